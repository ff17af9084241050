"""Write a channel series from Sionna's CDL model, which no shipped model was trained on.

Its users have `city`'s mean SINRs and speeds, evenly spread. Pass the file as `--channels`.
"""

import argparse

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel.tr38901 import CDL, Antenna

from ofdm_gym import get_scenario

SLOTS = 4000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=list("ABCDE"))
    parser.add_argument("out", help="a .npy file")
    options = parser.parse_args()

    city, rng = get_scenario("city"), np.random.default_rng(0)
    config.seed = 0
    antenna = Antenna("single", "V", "omni", city.carrier_hz)
    frequencies_hz = city.subchannel_spacing_hz * np.arange(city.num_subchannels)
    (lowest_db, highest_db), (slowest, fastest) = city.sinr_range_db, city.speed_range_kmh
    sinrs_db = rng.permutation(np.linspace(lowest_db, highest_db, city.num_users))
    speeds = rng.permutation(np.geomspace(slowest, fastest, city.num_users)) / 3.6
    series = []
    for sinr_db, speed in zip(sinrs_db, speeds.tolist(), strict=True):
        model = CDL(
            options.model,
            1e-9 * city.delay_spread_ns,
            city.carrier_hz,
            antenna,
            antenna,
            "downlink",
            min_speed=speed,
            max_speed=speed,
        )
        with torch.no_grad():
            paths, delays = model(1, SLOTS, 1000 / city.slot_ms)
        steering = np.exp(-2j * np.pi * np.outer(delays.numpy().ravel(), frequencies_hz))
        gains = abs(paths.numpy().reshape(-1, SLOTS).T @ steering) ** 2
        series.append(gains / gains.mean() * 10 ** (sinr_db / 10))
    np.save(options.out, np.stack(series, axis=1))


if __name__ == "__main__":
    main()

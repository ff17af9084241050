"""Benchmarks of both environments on channels from Sionna. Needs `sionna-no-rt`."""

import argparse

import numpy as np
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.channel.tr38901 import TDL

import ofdm_agents

SPACING_HZ, SLOTS_A_SECOND, CARRIER_HZ, SPEED_M_S = 720e3, 1000, 3.5e9, 3.0


def sionna_gains(slots: int, users: int, subchannels: int) -> np.ndarray:
    """(slots, users, subchannels) power gains with a mean of 1, from TDL-A at 300 ns."""
    model = TDL("A", 300e-9, CARRIER_HZ, min_speed=SPEED_M_S, max_speed=SPEED_M_S)
    paths = model(batch_size=users, num_time_steps=slots, sampling_frequency=SLOTS_A_SECOND)
    response = cir_to_ofdm_channel(subcarrier_frequencies(subchannels, SPACING_HZ), *paths)
    # Sionna's axes: batch, receiver, its antenna, transmitter, its antenna, time, frequency.
    return response[:, 0, 0, 0, 0].abs().square().permute(1, 0, 2).cpu().numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=100)
    count = parser.parse_args().problems
    config.seed = 0
    mean_sinrs = 10 ** (np.linspace(20, 8, 4)[:, None] / 10)
    sinrs = mean_sinrs * sionna_gains(slots=2000, users=4, subchannels=13)

    # OFDMScheduler-v0 takes the series as it is: SINRs at equal power, one snapshot a slot.
    print(ofdm_agents.benchmark(["edf"], "city", num_problems=count, channels=sinrs))
    # OFDM-v0 takes SNRs at 1 W, so equal power is 1 W a subchannel.
    print(ofdm_agents.benchmark(["dual"], num_problems=count, channels=sinrs, power_budget=13))


if __name__ == "__main__":
    main()

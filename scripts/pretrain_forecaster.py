"""Train a forecaster on the wide random mix of cells and channels.

`make pretrained-forecast` has the call that made the shipped one.
"""

import argparse
from pathlib import Path

from ofdm_agents.common.storage import check_writable
from ofdm_agents.scheduling.forecasting.fitting import fit_network
from ofdm_agents.scheduling.forecasting.forecaster import WEIGHTS, LearnedForecaster
from ofdm_agents.scheduling.forecasting.mix import random_scenario


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder to write it to")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    def note(step: int, loss: float) -> None:
        print(f"step {step}: loss {loss:.4f}", flush=True)

    check_writable([options.out / WEIGHTS], overwrite=False)
    network = fit_network(random_scenario, options.steps, options.seed, note)
    LearnedForecaster(network).save(options.out)


if __name__ == "__main__":
    main()

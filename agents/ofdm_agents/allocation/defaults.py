"""How `OFDM-v0` is trained unless told otherwise. This module is a `training.settings.Defaults`."""

from ofdm_gym import Scenario

ALGORITHMS = ("ppo", "bc", "dagger")

DEFAULTS = {
    "steps": 1_000_000,
    "learning_rate": 2e-3,
    "round_steps": 8192,
    "batch_size": 1024,
    "epochs": 2,
    "potential": "bound",
    "gamma": 1.0,
    "gae_lambda": 0.6,
    "width": 64,
    "depth": 2,
    "validations": 20,
    "validation_problems": 1000,
    "test_problems": 10_000,
}

_PAIRS_A_ROUND = 2**26  # keeps a round's observations to about 1 GB at any problem size


def episodes_a_round(scenario: Scenario, round_steps: int) -> int:
    steps = min(round_steps, _PAIRS_A_ROUND // (scenario.num_users * scenario.num_subchannels))
    return max(2, steps // scenario.num_subchannels)

"""How schedulers are trained by default. This module is a `training.settings.Defaults`."""

ALGORITHMS = ("ppo", "bc")

DEFAULTS = {
    "steps": 6_000_000,
    "learning_rate": 2e-3,
    "round_steps": 12_800,
    "batch_size": 800,
    "epochs": 1,
    "gamma": 0.99,  # A loss is charged at its deadline, up to 50 slots after its cause.
    "gae_lambda": 0.95,
    "width": 64,
    "depth": 2,
    "validations": 10,
    "validation_problems": 128,
    "test_problems": 512,
}

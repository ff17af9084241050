"""How `OFDMScheduler-v0` is trained unless told otherwise: a `training.settings.Defaults`."""

ALGORITHMS = ("ppo", "bc")

DEFAULTS = {
    "steps": 3_000_000,
    "learning_rate": 3e-3,
    "round_steps": 25_600,
    "batch_size": 1024,
    "epochs": 1,
    "gamma": 0.999,  # A loss is charged at its deadline, up to 50 slots after the choice.
    "gae_lambda": 0.985,
    "width": 64,
    "depth": 1,
    "validations": 4,
    "validation_problems": 256,
    "test_problems": 500,
}

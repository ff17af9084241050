"""How `OFDMScheduler-v0` is trained unless told otherwise: a `training.settings.Defaults`."""

ALGORITHMS = ("ppo", "bc")

DEFAULTS = {
    "steps": 4_000_000,
    "learning_rate": 4e-3,
    "round_steps": 9600,
    "batch_size": 1024,
    "epochs": 1,
    "gamma": 0.99,
    "gae_lambda": 0.96,  # A window of 25 slots: a video packet's loss is charged after 20.
    "exploration": 0.8,
    "width": 64,
    "depth": 1,
    "validations": 4,
    "validation_problems": 256,
    "test_problems": 500,
}

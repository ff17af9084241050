"""`OFDMScheduler-v0`: many slots, with late reports, block errors and deadlines.

The model is in `trace`, `traffic`, `scenarios` and `model/`. The environment is `env` and `vector`,
which run `simulation/` and `rendering/`. The baselines are in `schedulers/`, and `forecasting/`
predicts the channel from its reports.
"""

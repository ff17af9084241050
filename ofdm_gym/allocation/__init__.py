"""`OFDM-v0`: one slot, with perfect channel knowledge.

The model is in `problem` and `scenarios`. The environment is `env` and `vector`, which run
`simulation/` and `rendering/`. The baselines and the bounds are in `solvers/`.
"""

"""`OFDM-v0`, as `ofdm_agents` sees it."""

from ofdm_gym._compile import inline, kernel, routine
from ofdm_gym.allocation.draw import draw_problems
from ofdm_gym.allocation.episodes import Episodes
from ofdm_gym.allocation.observation import (
    KEYS,
    LOG_LIMIT,
    MAX_SHOWN_RATE,
    NATS_PER_UNIT,
    Observation,
    View,
    observation_space,
)
from ofdm_gym.allocation.problem import as_batch, concatenate
from ofdm_gym.allocation.render import as_text, picture_of
from ofdm_gym.allocation.solvers.instance import LN2
from ofdm_gym.allocation.solvers.methods import EXPERT
from ofdm_gym.allocation.solvers.partial_bound import PartialBound

__all__ = [
    "EXPERT",
    "KEYS",
    "LN2",
    "LOG_LIMIT",
    "MAX_SHOWN_RATE",
    "NATS_PER_UNIT",
    "Episodes",
    "Observation",
    "PartialBound",
    "View",
    "as_batch",
    "as_text",
    "concatenate",
    "draw_problems",
    "inline",
    "kernel",
    "observation_space",
    "picture_of",
    "routine",
]

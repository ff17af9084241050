"""`OFDMScheduler-v0`, as `ofdm_agents` sees it."""

from ofdm_gym.scheduling.actions import action_space, checked_grants, checked_weights, mode_of
from ofdm_gym.scheduling.episodes import Episodes
from ofdm_gym.scheduling.link import CQI_THRESHOLD
from ofdm_gym.scheduling.observation import KEYS, Observation, observation_space
from ofdm_gym.scheduling.play import Scheduler, play
from ofdm_gym.scheduling.schedulers.catalogue import PAPER, PREDICTIVE, RULES, TEXTBOOK
from ofdm_gym.scheduling.step import ACTION_MODES
from ofdm_gym.scheduling.tables import CQI_VALUE_DB
from ofdm_gym.scheduling.trace import as_batch, concatenate

__all__ = [
    "ACTION_MODES",
    "CQI_THRESHOLD",
    "CQI_VALUE_DB",
    "KEYS",
    "PAPER",
    "PREDICTIVE",
    "RULES",
    "TEXTBOOK",
    "Episodes",
    "Observation",
    "Scheduler",
    "action_space",
    "as_batch",
    "checked_grants",
    "checked_weights",
    "concatenate",
    "mode_of",
    "observation_space",
    "play",
]

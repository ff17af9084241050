"""Pickles and SB3 models from version 0.1 name this class by this module."""

from ofdm_agents.allocation.sb3 import SharedPolicy  # noqa: F401

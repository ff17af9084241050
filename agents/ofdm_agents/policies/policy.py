"""Pickles from version 0.1 name this class by this module."""

from ofdm_agents.allocation.policy import Policy  # noqa: F401

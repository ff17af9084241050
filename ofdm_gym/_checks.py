"""Pickles from versions 0.1 and 0.2 name this class by this module."""

from ofdm_gym.common.checks import InputError  # noqa: F401

"""Pickles from version 0.1 name these classes by this module."""

from ofdm_gym.allocation.problem import Allocation, CertifiedAllocation, Problem  # noqa: F401

"""Compiled allocators and bounds.

Inside this package power is a share of the budget (so gains are multiplied by it, and the budget
is 1) and rates are in nats. `batch.py` converts on the way in and out.
"""

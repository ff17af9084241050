"""Benchmarks, datasets and training for `OFDMScheduler-v0`.

`tools` registers them, and `policy` has the learned scheduler.
"""

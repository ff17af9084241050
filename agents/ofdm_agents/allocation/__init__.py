"""Benchmarks, datasets and training for `OFDM-v0`.

`tools` registers them, and `policy` has the learned allocator.
"""

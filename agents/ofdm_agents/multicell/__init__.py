"""`OFDMMultiCell-v0` in the benchmark, datasets and training. `tools` registers it."""

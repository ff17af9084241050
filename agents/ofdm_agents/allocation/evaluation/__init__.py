"""This environment in the benchmark."""

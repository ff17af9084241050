"""The benchmark: the same problems for every method, scored by one independent referee."""

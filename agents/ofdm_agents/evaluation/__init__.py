"""The benchmark: every method runs on the same problems, and is scored in the same way."""

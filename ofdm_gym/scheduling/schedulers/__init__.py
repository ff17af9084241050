"""The built-in schedulers. Each works from observations alone, a batch at a time."""

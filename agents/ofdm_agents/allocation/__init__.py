"""`OFDM-v0`'s side of the tools: its scoring, its demonstrations and its policy."""

"""`OFDM-v0` in the shared tools. Start at `tools`; the learned allocator is `policy`."""

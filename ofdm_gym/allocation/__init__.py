"""`OFDM-v0`: one slot, with perfect channel knowledge."""

"""The learned allocator: its inputs, its network, and its forms for users and for SB3."""

"""The sizes that a network may have. A damaged file cannot then ask for all the memory."""

from ofdm_gym import InputError


def checked_shape(width: int, depth: int) -> tuple[int, int]:
    if not (1 <= width <= 1024 and 1 <= depth <= 16):
        raise InputError(f"width must be 1 to 1024 and depth 1 to 16, got {width} and {depth}")
    return width, depth

"""Where sites and users stand. Positions are complex numbers, in metres.

Each layout gives (B, C, K, C) distances: `[b, c, k, j]` is from user k of cell c to site j.
"""

import functools
import math

import numpy as np

from ofdm_gym.common.checks import Array

_SIXTH_TURN = np.exp(1j * np.pi / 3)
_IMAGES = 7  # of a site in the wrapped grid; the nearest to a user is always among these


def scattered_distances(
    rng: np.random.Generator,
    size: tuple[int, int, int],
    side_m: float,
    min_distance_m: float,
    max_distance_m: float,
) -> Array:
    """Sites are uniform in a square, and users uniform over a ring around their own site."""
    count, cells, _ = size
    sites = side_m * (rng.random((count, cells)) + 1j * rng.random((count, cells)))
    radii = np.sqrt(rng.uniform(min_distance_m**2, max_distance_m**2, size))
    users = sites[..., None] + radii * np.exp(2j * np.pi * rng.random(size))
    return np.maximum(abs(users[..., None] - sites[:, None, None]), min_distance_m)


def hexagonal_distances(
    rng: np.random.Generator, size: tuple[int, int, int], spacing_m: float, min_distance_m: float
) -> Array:
    """Users are uniform over a wrapped hexagonal grid. `attach_to_strongest` gives them cells."""
    images = spacing_m * _site_images(size[1])
    distances = np.zeros((*size, size[1]))
    redraw = np.ones(size, np.bool_)
    while redraw.any():
        along, across = rng.uniform(-0.5, 0.5, (2, np.count_nonzero(redraw)))
        users = spacing_m * (along + across * _SIXTH_TURN)  # This rhombus tiles the grid.
        distances[redraw] = abs(users[:, None, None] - images).min(axis=2)
        redraw = distances.min(axis=3) < min_distance_m
    return distances


def attach_to_strongest(gains: Array) -> Array:
    """Move each user of a hexagonal grid so that its strongest site is that of its own cell.

    Adding one number to all sites' numbers, modulo C, is a translation of the wrapped grid. So this
    has the distribution of dropping users until each cell is the strongest for K of them.
    """
    cells = np.arange(gains.shape[1])
    shifts = gains.argmax(axis=3) - cells[:, None]
    return np.take_along_axis(gains, (cells + shifts[..., None]) % len(cells), axis=3)


@functools.cache
def _site_images(cells: int) -> Array:
    """(C, images) the copies of each site that are nearest the origin, at a spacing of 1.

    Grid point (x, y) is a copy of site `(x + stride * y) % C`. The stride that keeps copies
    farthest apart gives the usual wrap-around for 3, 7, 19 or 37 cells.
    """
    reach = 3 * math.isqrt(cells) + 3
    x, y = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    order = np.argsort(x * x + x * y + y * y, kind="stable")
    x, y = x[order], y[order]
    points = x + y * _SIXTH_TURN
    stride = max(range(cells), key=lambda step: abs(points[(x + step * y) % cells == 0][1]))
    sites = (x + stride * y) % cells
    return np.array([points[sites == site][:_IMAGES] for site in range(cells)])

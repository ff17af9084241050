"""The page and the colours of all environments' pictures."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ofdm_gym.common.checks import Array

PAGE: dict[str, Any] = {"figsize": (11.2, 6.4), "dpi": 100}

# tab20's strong colours, then its pale ones, without the greys, which stand for no user.
_COLOURS = matplotlib.colormaps["tab20"](
    [shade + 2 * hue for shade in (0, 1) for hue in range(10) if hue != 7]
)


def blank(figure: Figure | None = None) -> Figure:
    """The given figure, cleared, or a new one."""
    figure = figure or Figure(**PAGE)
    figure.clear()
    return figure


def user_colours(users: Any) -> Array:
    return _COLOURS[users % len(_COLOURS)]


def as_pixels(figure: Figure) -> Array:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()

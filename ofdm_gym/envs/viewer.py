"""Render a picture as pixels or in a window. Matplotlib is imported only then, as it is slow."""

import logging
from collections.abc import Callable
from typing import Any

from ofdm_gym.common.checks import Array

RENDER_MODES = ("human", "rgb_array", "ansi")


class Viewer:
    def __init__(self) -> None:
        self._window: Any = None

    def show(self, mode: str, fps: int, paint: Callable[[Any], object]) -> Array | None:
        """`paint` draws on the figure that it is given."""
        from ofdm_gym.envs import canvas

        if mode == "rgb_array":
            paint(figure := canvas.blank())
            return canvas.as_pixels(figure)
        import matplotlib.pyplot as plt

        if self._window is None:
            self._window = plt.figure("ofdm-gym", **canvas.PAGE)
            if not self._window.canvas.required_interactive_framework:
                logging.getLogger("ofdm_gym").warning("no display; use render_mode='rgb_array'")
        if self._window.canvas.required_interactive_framework:
            paint(self._window)
            plt.pause(1 / fps)
        return None

    def close(self) -> None:
        if self._window is not None:
            import matplotlib.pyplot as plt

            plt.close(self._window)
            self._window = None

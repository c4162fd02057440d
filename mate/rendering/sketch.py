"""Lines, circles, polygons and text in map coordinates, unchecked. Users get a `Canvas` around this."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mate.rendering.surface import RGB, Surface
from mate.rendering.viewport import PrintViewport, Viewport

_MEASURING_SIZE = 16  # tiny letters are wider than they should be


class Sketch:
    """Draws on a `Surface`, with locations and radii in map units, and with widths and sizes in points.

    Attributes:
        point: The length of a point in map units.
        corners: The picture's top left and bottom right corners, in map coordinates.
        is_for_print: Whether the picture has to be read at the width of a column, and perhaps in grey.
    """

    def __init__(self, surface: Surface, viewport: Viewport) -> None:
        self._surface = surface
        self._viewport = viewport
        self.point = viewport.point
        self.corners = viewport.to_map([(0, 0), (viewport.width, viewport.height)])
        self.is_for_print = isinstance(viewport, PrintViewport)

    def line(self, points: ArrayLike, *, color: RGB, width: float, opacity: float = 1) -> None:
        pixels = self._viewport.to_pixels(points)
        if len(pixels) > 1:
            self._surface.stroke(pixels, color, opacity, width * self._viewport.pixels_per_point, closed=False)

    def broken_line(self, points: np.ndarray, *, color: RGB, width: float, opacity: float = 1) -> None:
        """Draw several lines at once. A point of NaN comes before each of them."""
        if len(points):
            pixels = self._viewport.to_pixels(points)
            self._surface.stroke_pieces(pixels, color, opacity, width * self._viewport.pixels_per_point)

    def polygon(
        self,
        points: ArrayLike,
        *,
        color: RGB | None = None,
        fill: RGB | None = None,
        width: float = 1,
        opacity: float = 1,
    ) -> None:
        pixels = self._viewport.to_pixels(points)
        if fill and len(pixels) > 2:
            self._surface.fill(pixels, fill, opacity)
        if color and len(pixels) > 1:
            self._surface.stroke(pixels, color, opacity, width * self._viewport.pixels_per_point, len(pixels) > 2)

    def circle(
        self,
        center: ArrayLike,
        radius: float,
        *,
        color: RGB | None = None,
        fill: RGB | None = None,
        width: float = 1,
        opacity: float = 1,
    ) -> None:
        # These are within a twentieth of a pixel of the true circle.
        corners = unit_circle(8 * math.ceil(1 + math.sqrt(radius * self._viewport.pixels_per_unit)))
        self.polygon(np.add(center, radius * corners), color=color, fill=fill, width=width, opacity=opacity)

    def text(
        self, location: ArrayLike, text: object, *, color: RGB, size: float, align: str = "center", bold: bool = False
    ) -> None:
        x, y = self._viewport.to_pixels(location).tolist()
        height = size * self._viewport.pixels_per_point
        for number, line in enumerate(str(text).splitlines()):
            self._surface.write(x, y + 1.25 * height * number, line, color, height, align, bold)

    def text_width(self, text: str, size: float, bold: bool = False) -> float:
        """The length of a line of text, in map units."""
        return self._surface.text_width(text, _MEASURING_SIZE, bold) * size / _MEASURING_SIZE * self.point


Drawing = Callable[[Sketch], None]  # draws a whole picture, on whichever surface


@lru_cache(maxsize=64)
def unit_circle(corners: int) -> np.ndarray:
    """Evenly spaced points on a circle of radius 1. The array is shared."""
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])

"""Lines, circles, polygons and text in map coordinates, unchecked. Users get a `Canvas` around this."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mate.rendering.surface import RGB, Surface
from mate.rendering.viewport import Viewport


class Sketch:
    """Locations and radii are in map units; widths and sizes are in points, of which one is `point` units."""

    def __init__(self, surface: Surface, viewport: Viewport) -> None:
        self._surface = surface
        self._viewport = viewport
        self.point = viewport.point

    def line(self, points: ArrayLike, *, color: RGB, width: float, opacity: float = 1) -> None:
        pixels = self._viewport.to_pixels(points)
        if len(pixels) > 1:
            self._surface.stroke(pixels, color, opacity, width * self._viewport.pixels_per_point, closed=False)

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


@lru_cache(maxsize=64)
def unit_circle(corners: int) -> np.ndarray:
    """Evenly spaced points on a circle of radius 1. The array is shared."""
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])

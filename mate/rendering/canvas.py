"""Lines, circles, polygons and text, in map coordinates."""

import math
import operator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from PIL import ImageColor

from mate.errors import MateError, real_number, unknown
from mate.rendering.checks import finite_array
from mate.rendering.surface import ALIGNMENTS, RGB, Surface
from mate.rendering.viewport import Viewport

Color = str | RGB
MAX_COORDINATE = 100_000  # not far past this, the rasteriser's integers overflow
MAX_POINT_SIZE = 200
MAX_TEXT_LENGTH = 1000


class Canvas:
    """What a render callback draws on. Later shapes cover earlier ones.

    Locations and radii are in map units. Line widths and text sizes are in points: a point is one pixel
    of an 800 × 800 picture, and scales with it. A colour is a CSS name, ``"#rrggbb"``, or red, green and
    blue from 0 to 255. Opacity runs from 0 to 1.

    Attributes:
        env_index: Which world of a vector environment is being drawn.
    """

    env_index = 0

    def __init__(self, surface: Surface, viewport: Viewport) -> None:
        self._surface = surface
        self._viewport = viewport

    @property
    def point(self) -> float:
        """The length of a point in map units, for markers that should keep pace with the text."""
        return self._viewport.point

    def line(self, points: ArrayLike, *, color: Color = "black", width: float = 1.5, opacity: float = 1) -> None:
        """Draw a line through (n, 2) points."""
        pixels = self._pixels("a line's points", points, (-1, 2))
        pen = _rgb(color), _opacity(opacity), self._length("width", width)
        if len(pixels) > 1:
            self._surface.stroke(pixels, *pen, closed=False)

    def polygon(
        self,
        points: ArrayLike,
        *,
        color: Color | None = None,
        fill: Color | None = None,
        width: float = 1.5,
        opacity: float = 1,
    ) -> None:
        """Draw a polygon with (n, 2) corners, outlined in `color` and filled with `fill`.

        With neither, it gets a black outline.
        """
        self._shape(self._pixels("a polygon's points", points, (-1, 2)), color, fill, width, opacity)

    def circle(
        self,
        center: ArrayLike,
        radius: float,
        *,
        color: Color | None = None,
        fill: Color | None = None,
        width: float = 1.5,
        opacity: float = 1,
    ) -> None:
        """Draw a circle. The options are those of `polygon`."""
        middle = self._pixels("a circle's center", center, (2,))
        pixels = real_number("a circle's radius", radius, 0, MAX_COORDINATE) * self._viewport.pixels_per_unit
        corners = 8 * math.ceil(1 + math.sqrt(pixels))  # within a twentieth of a pixel of the true circle
        self._shape(middle + pixels * unit_circle(corners), color, fill, width, opacity)

    def text(
        self,
        location: ArrayLike,
        text: object,
        *,
        color: Color = "black",
        size: float = 14,
        align: str = "center",
        bold: bool = False,
    ) -> None:
        """Write ASCII text, with its ``"left"``, ``"center"`` or ``"right"`` at `location`."""
        x, y = self._pixels("a text's location", location, (2,)).tolist()
        ink, height = _rgb(color), self._length("size", size)
        if align not in ALIGNMENTS:
            raise unknown("alignment", align, ALIGNMENTS)
        if len(str(text)) > MAX_TEXT_LENGTH:
            raise MateError(f"a text may have {MAX_TEXT_LENGTH} characters, not {len(str(text))}")
        for number, line in enumerate(str(text).splitlines()):
            self._surface.write(x, y + 1.25 * height * number, line, ink, height, align, bold)

    def _shape(self, pixels: np.ndarray, color: Color | None, fill: Color | None, width: float, opacity: float) -> None:
        if color is None and fill is None:
            color = "black"
        outline, inside = (None if each is None else _rgb(each) for each in (color, fill))
        opacity, width = _opacity(opacity), self._length("width", width)
        if inside and len(pixels) > 2:
            self._surface.fill(pixels, inside, opacity)
        if outline and len(pixels) > 1:
            self._surface.stroke(pixels, outline, opacity, width, closed=len(pixels) > 2)

    def _pixels(self, name: str, locations: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
        array = finite_array(name, locations, shape)
        if np.abs(array).max(initial=0) > MAX_COORDINATE:
            raise MateError(f"{name} must lie within {MAX_COORDINATE} of the map's centre on both axes")
        return self._viewport.to_pixels(array)

    def _length(self, name: str, points: float) -> float:
        return real_number(name, points, 0, MAX_POINT_SIZE) * self._viewport.pixels_per_point


def _opacity(value: float) -> float:
    return real_number("opacity", value, 0, 1)


def _rgb(color: Color) -> RGB:
    try:
        red, green, blue = map(operator.index, ImageColor.getrgb(color) if isinstance(color, str) else color)
        if min(red, green, blue) >= 0 and max(red, green, blue) <= 255:
            return red, green, blue
    except (TypeError, ValueError):
        pass
    raise MateError(f"a colour is a name, '#rrggbb' or three whole numbers from 0 to 255, not {color!r}")


@lru_cache(maxsize=64)
def unit_circle(corners: int) -> np.ndarray:
    """Evenly spaced points on a circle of radius 1. The array is shared."""
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])

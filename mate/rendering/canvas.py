"""What users draw on: a `Sketch` that checks its arguments."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import ImageColor

from mate.errors import MateError, boolean, real_number, shown, unknown
from mate.rendering.sketch import Sketch
from mate.rendering.surface import ALIGNMENTS, RGB

Color = str | RGB
_MAX_COORDINATE = 100_000  # not far past this, the rasteriser's integers overflow
_MAX_POINT_SIZE = 200
_MAX_TEXT_LENGTH = 1000


class Canvas:
    """What a render callback draws on. Later shapes cover earlier ones.

    Locations and radii are in map units. Line widths and text sizes are in points: a point is one pixel
    of an 800 × 800 picture, and scales with it. A colour is a CSS name, ``"#rrggbb"``, or red, green and
    blue from 0 to 255. Opacity runs from 0 to 1.

    Attributes:
        env_index: Which world of a vector environment is being drawn.
    """

    env_index = 0

    def __init__(self, sketch: Sketch) -> None:
        self._sketch = sketch

    @property
    def point(self) -> float:
        """The length of a point in map units, for markers that should keep pace with the text."""
        return self._sketch.point

    def line(self, points: ArrayLike, *, color: Color = "black", width: float = 1.5, opacity: float = 1) -> None:
        """Draw a line through (n, 2) points."""
        points = _places("a line's points", points, (-1, 2))
        self._sketch.line(points, color=_rgb(color), width=_length("width", width), opacity=_opacity(opacity))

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
        self._sketch.polygon(_places("a polygon's points", points, (-1, 2)), **_style(color, fill, width, opacity))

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
        center = _places("a circle's center", center, (2,))
        radius = real_number("a circle's radius", radius, 0, _MAX_COORDINATE)
        self._sketch.circle(center, radius, **_style(color, fill, width, opacity))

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
        location = _places("a text's location", location, (2,))
        if align not in ALIGNMENTS:
            raise unknown("alignment", align, ALIGNMENTS)
        if len(str(text)) > _MAX_TEXT_LENGTH:
            raise MateError(f"a text may have {_MAX_TEXT_LENGTH} characters, not {len(str(text))}")
        self._sketch.text(
            location, text, color=_rgb(color), size=_length("size", size), align=align, bold=boolean("bold", bold)
        )


def _style(color: Color | None, fill: Color | None, width: float, opacity: float) -> dict[str, Any]:
    if color is None and fill is None:
        color = "black"
    outline, inside = (None if each is None else _rgb(each) for each in (color, fill))
    return {"color": outline, "fill": inside, "width": _length("width", width), "opacity": _opacity(opacity)}


def _places(name: str, locations: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """Check coordinates that have to be of this shape, in which a first length of -1 stands for any."""
    try:
        array = np.array(locations, dtype=float)
    except (TypeError, ValueError) as error:
        raise MateError(f"{name} must be an array of numbers") from error
    if array.shape == (0,) and shape[0] == -1:  # an empty list cannot show the rest of its shape
        return array.reshape(0, *shape[1:])
    if array.ndim != len(shape) or array.shape[1:] != shape[1:] or shape[0] not in (-1, len(array)):
        raise MateError(f"{name} must have shape {str(shape).replace('-1', 'n')}, not {array.shape}")
    if not np.isfinite(array).all():
        raise MateError(f"{name} must be finite")
    if np.abs(array).max(initial=0) > _MAX_COORDINATE:
        raise MateError(f"{name} must lie within {_MAX_COORDINATE} of the map's centre on both axes")
    return array


def _length(name: str, points: float) -> float:
    return real_number(name, points, 0, _MAX_POINT_SIZE)


def _opacity(value: float) -> float:
    return real_number("opacity", value, 0, 1)


def _rgb(color: Color) -> RGB:
    try:
        red, green, blue = map(operator.index, ImageColor.getrgb(color) if isinstance(color, str) else color)
        if min(red, green, blue) >= 0 and max(red, green, blue) <= 255:
            return red, green, blue
    except (TypeError, ValueError):
        pass
    raise MateError(f"a colour is a name, '#rrggbb' or three whole numbers from 0 to 255, not {shown(color)}")

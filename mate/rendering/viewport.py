"""Where the map lies in a picture."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import MAP_WIDTH
from mate.utils.picture_size import DEFAULT_SIZE, Size, as_size

TOP_MARGIN, BOTTOM_MARGIN = 36, 30  # points, for the status line and the key to the symbols
KEY_ROWS_IN_PRINT = 21, 43  # points under the map, which leaves room for a target on its edge
_TRIMMED = 8  # points of the top margin, which a page has no room for
_SIDE_MARGIN = 10  # points, in print; a target on the map's edge reaches that far out


@dataclass(frozen=True)
class Viewport:
    """Converts between map coordinates and pixels, which count right and down from the top left corner.

    >>> Viewport.of(800).to_pixels([(-1000, 1000), (1000, -1000)]).round().tolist()
    [[33.0, 36.0], [767.0, 770.0]]
    """

    width: int
    height: int

    @classmethod
    def of(cls, size: Size) -> "Viewport":
        """The viewport of a picture whose size is one side, or (width, height)."""
        return cls(*as_size(size))

    @cached_property
    def pixels_per_point(self) -> float:
        """Lines and text are measured in points. They shrink less than the map does, to stay legible."""
        zoom = min(self.width, self.height) / DEFAULT_SIZE
        return min(max(zoom, zoom**0.5), 1.4 * zoom)

    @cached_property
    def pixels_per_unit(self) -> float:
        """The scale of the map."""
        return self._map_side / MAP_WIDTH

    @cached_property
    def point(self) -> float:
        """The length of a point in map units."""
        return self.pixels_per_point / self.pixels_per_unit

    def to_pixels(self, locations: ArrayLike) -> np.ndarray:
        """Where map locations (..., 2) are in the picture. Rounding down gives column and row."""
        return self._centre + np.multiply(locations, self._scale)

    def to_map(self, pixels: ArrayLike) -> np.ndarray:
        """The inverse of `to_pixels`."""
        return np.subtract(pixels, self._centre) / self._scale

    @cached_property
    def _scale(self) -> np.ndarray:
        return np.array([self.pixels_per_unit, -self.pixels_per_unit])

    @cached_property
    def _map_side(self) -> int:
        return min(self.width, self.height) - round((TOP_MARGIN + BOTTOM_MARGIN) * self.pixels_per_point)

    @cached_property
    def _centre(self) -> np.ndarray:
        # The map's edges fall between pixels, so they are sharp.
        left = (self.width - self._map_side) // 2
        top = (self.height - self._map_side + round((TOP_MARGIN - BOTTOM_MARGIN) * self.pixels_per_point)) // 2
        return np.array([left, top]) + self._map_side / 2


@dataclass(frozen=True)
class PrintViewport(Viewport):
    """The viewport of a vector figure. A pixel is one map unit, and the margins are narrow."""

    units_per_point: float

    @classmethod
    def with_point(cls, units: float) -> Self:
        """The viewport in which a point is this many map units long."""
        margins = (TOP_MARGIN - _TRIMMED + KEY_ROWS_IN_PRINT[-1] + BOTTOM_MARGIN / 2) * units
        return cls(round(MAP_WIDTH + 2 * _SIDE_MARGIN * units), round(MAP_WIDTH + margins), units)

    @cached_property
    def pixels_per_point(self) -> float:
        return self.units_per_point

    @cached_property
    def _map_side(self) -> int:
        return round(MAP_WIDTH)

    @cached_property
    def _centre(self) -> np.ndarray:
        return np.array([self.width / 2, (TOP_MARGIN - _TRIMMED) * self.units_per_point + MAP_WIDTH / 2])

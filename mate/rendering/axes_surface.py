"""The surface that draws vectors on a matplotlib `Axes`, for print. It needs the ``plot`` extra."""

import functools

import numpy as np

from mate.constants import MAP_LIMIT
from mate.errors import needing
from mate.rendering.surface import ALIGNMENTS, DIGIT_MIDDLE, RGB
from mate.rendering.viewport import PrintViewport

with needing("matplotlib", "plot"):
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.collections import PathCollection
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

_RGBA = tuple[float, float, float, float]
_CLEAR: _RGBA = (0, 0, 0, 0)


class AxesSurface:
    """A `Surface` that collects vector shapes, and then adds them to an `Axes` whose data are map coordinates.

    Text becomes outlines. So it shrinks and grows with the map, and no font is embedded, however the figure is saved.
    """

    def __init__(self, viewport: PrintViewport) -> None:
        self._viewport = viewport
        self._shapes: list[tuple[Path, _RGBA, _RGBA, float]] = []  # with the fill, and the line's colour and width

    def fill(self, points: np.ndarray, color: RGB, opacity: float) -> None:
        self._shapes.append((self._path(points, closed=True), _rgba(color, opacity), _CLEAR, 0))

    def stroke(self, points: np.ndarray, color: RGB, opacity: float, width: float, closed: bool) -> None:
        self._shapes.append((self._path(points, closed), _CLEAR, _rgba(color, opacity), width))

    def stroke_pieces(self, points: np.ndarray, color: RGB, opacity: float, width: float) -> None:
        self.stroke(points, color, opacity, width, closed=False)  # matplotlib lifts the pen at a NaN

    def write(self, x: float, y: float, text: str, color: RGB, size: float, align: str, bold: bool) -> None:
        vertices, codes = _lettering(text, _font(bold))
        start = self._viewport.to_map((x - ALIGNMENTS[align] * self.text_width(text, size, bold), y))
        outline = Path(start + size * (vertices - (0, DIGIT_MIDDLE)), codes)
        self._shapes.append((outline, _rgba(color, 1), _CLEAR, 0))

    def text_width(self, text: str, size: float, bold: bool = False) -> float:
        return size * float(_lettering(text, _font(bold))[0][:, 0].max())

    def add_to(self, ax: Axes) -> None:
        """End the drawing, and let it fill `ax`."""
        ax.add_collection(_Drawing(*zip(*self._shapes, strict=True)), autolim=False)
        (left, top), (right, bottom) = self._viewport.to_map([(0, 0), (self._viewport.width, self._viewport.height)])
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        ax.set_axis_off()

    def _path(self, points: np.ndarray, closed: bool) -> Path:
        return Path(self._viewport.to_map(np.vstack([points, points[:1]]) if closed else points), closed=closed)


class _Drawing(PathCollection):
    """Shapes whose line widths are in map units, so that they too follow the size of the figure."""

    def __init__(
        self, paths: tuple[Path, ...], fills: tuple[_RGBA, ...], colors: tuple[_RGBA, ...], widths: tuple[float, ...]
    ) -> None:
        super().__init__(paths, facecolors=fills, edgecolors=colors, joinstyle="round", zorder=0, snap=False)
        self._widths = np.array(widths)

    def draw(self, renderer: RendererBase) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (MAP_LIMIT, 0)])
        self.set_linewidth(self._widths * abs(right - left) / MAP_LIMIT / renderer.points_to_pixels(1))
        super().draw(renderer)


def _rgba(color: RGB, opacity: float) -> _RGBA:
    return color[0] / 255, color[1] / 255, color[2] / 255, opacity


def _font(bold: bool) -> FontProperties:
    """The font that the user has chosen for matplotlib."""
    return FontProperties(weight="bold" if bold else "normal")


@functools.lru_cache(maxsize=256)
def _lettering(text: str, font: FontProperties) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and codes of the outline of a text of size 1, with its left edge at 0."""
    letters = TextPath((0, 0), text, size=1, prop=font)
    vertices, codes = np.array(letters.vertices), np.array(letters.codes)
    is_drawn = codes != Path.CLOSEPOLY  # the vertex that closes a shape means nothing
    vertices[is_drawn, 0] -= vertices[is_drawn, 0].min()
    vertices[~is_drawn] = 0
    return vertices, codes

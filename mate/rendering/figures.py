"""The painter's pictures on a matplotlib `Axes`, sized for a column of a paper. They need the ``plot`` extra."""

import functools

import numpy as np

from mate.constants import MAP_LIMIT
from mate.errors import MateError, needing, shown
from mate.rendering.sketch import Drawing, Sketch
from mate.rendering.surface import ALIGNMENTS, DIGIT_MIDDLE, RGB
from mate.rendering.viewport import PrintViewport, Viewport
from mate.utils.figures import new_figure
from mate.utils.files import FilePath, replacing
from mate.utils.picture_size import DEFAULT_SIZE

with needing("matplotlib", "plot"):
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.collections import PathCollection
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

_RGBA = tuple[float, float, float, float]
_CLEAR: _RGBA = (0, 0, 0, 0)
COLUMN_WIDTH = 8 / 2.54  # inches
_DPI = 220  # a notebook shows the figure about as large as a frame
_POINT_IN_A_COLUMN = 5.0  # map units; the text of the key then has a size of nearly 7 typographic points
_IN_A_COLUMN = PrintViewport.with_point(_POINT_IN_A_COLUMN)
_MAP_INCHES = COLUMN_WIDTH, COLUMN_WIDTH * _IN_A_COLUMN.height / _IN_A_COLUMN.width


def plot_drawing(drawing: Drawing, ax: Axes | None) -> Axes:
    """Put a drawing on `ax`, or on axes that fill a new figure."""
    ax = _filling_axes(pyplot_figure(_MAP_INCHES)) if ax is None else checked_axes(ax)
    _draw_on_axes(ax, drawing)
    return ax


def save_drawing(drawing: Drawing, path: FilePath, width: int) -> None:
    """Write a drawing to a file, whole or not at all. `width` is in pixels, for a format that has them."""
    figure = new_figure(_MAP_INCHES)
    _draw_on_axes(_filling_axes(figure), drawing)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=width / COLUMN_WIDTH)


def checked_axes(ax: object) -> Axes:
    """`ax`, if it is matplotlib's."""
    if not isinstance(ax, Axes):
        raise MateError(f"ax must be one matplotlib Axes, not {shown(ax)}")
    return ax


def pyplot_figure(inches: tuple[float, float], layout: str | None = None) -> Figure:
    """A new figure of pyplot's, so that a notebook, ``plt.show`` and ``plt.savefig`` all find it."""
    from matplotlib import pyplot as plt

    return plt.figure(figsize=inches, dpi=_DPI, layout=layout)


def _filling_axes(figure: Figure) -> Axes:
    figure.set_layout_engine("none")
    return figure.add_axes((0, 0, 1, 1))


def _draw_on_axes(ax: Axes, drawing: Drawing) -> None:
    """Let a drawing fill `ax`. On axes wider than a column, symbols and text take less of the map."""
    columns = min(np.divide(ax.bbox.size, _MAP_INCHES) / ax.figure.dpi)
    point = np.clip(_POINT_IN_A_COLUMN / columns, Viewport.of(DEFAULT_SIZE).point, _POINT_IN_A_COLUMN)
    viewport = PrintViewport.with_point(float(point))
    surface = AxesSurface(viewport)
    drawing(Sketch(surface, viewport))
    surface.add_to(ax)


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
        ax.add_collection(_Shapes(*zip(*self._shapes, strict=True)), autolim=False)
        (left, top), (right, bottom) = self._viewport.to_map([(0, 0), (self._viewport.width, self._viewport.height)])
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        ax.set_axis_off()

    def _path(self, points: np.ndarray, closed: bool) -> Path:
        return Path(self._viewport.to_map(np.vstack([points, points[:1]]) if closed else points), closed=closed)


class _Shapes(PathCollection):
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

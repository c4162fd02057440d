"""The painter's pictures on a matplotlib `Axes`, sized for a column of a paper. They need the ``plot`` extra."""

from typing import TYPE_CHECKING

import numpy as np

from mate.errors import MateError, import_extra, shown
from mate.rendering.sketch import Drawing, Sketch
from mate.rendering.viewport import PrintViewport, Viewport
from mate.utils.figures import new_figure
from mate.utils.files import FilePath, replacing
from mate.utils.picture_size import DEFAULT_SIZE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMN_WIDTH = 8 / 2.54  # inches
_DPI = 220  # a notebook shows the figure about as large as a frame
_POINT_IN_A_COLUMN = 5.0  # map units; the text of the key then has a size of nearly 7 typographic points
_IN_A_COLUMN = PrintViewport.with_point(_POINT_IN_A_COLUMN)
_MAP_INCHES = COLUMN_WIDTH, COLUMN_WIDTH * _IN_A_COLUMN.height / _IN_A_COLUMN.width


def plot_drawing(drawing: Drawing, ax: "Axes | None") -> "Axes":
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


def checked_axes(ax: object) -> "Axes":
    """`ax`, if it is matplotlib's."""
    if not isinstance(ax, import_extra("matplotlib.axes", "plot").Axes):
        raise MateError(f"ax must be one matplotlib Axes, not {shown(ax)}")
    return ax


def pyplot_figure(inches: tuple[float, float], layout: str | None = None) -> "Figure":
    """A new figure of pyplot's, so that a notebook, ``plt.show`` and ``plt.savefig`` all find it."""
    return import_extra("matplotlib.pyplot", "plot").figure(figsize=inches, dpi=_DPI, layout=layout)


def _filling_axes(figure: "Figure") -> "Axes":
    figure.set_layout_engine("none")
    return figure.add_axes((0, 0, 1, 1))


def _draw_on_axes(ax: "Axes", drawing: Drawing) -> None:
    """On axes wider than a column, symbols and text take less of the map."""
    from mate.rendering.axes_surface import AxesSurface

    columns = min(np.divide(ax.bbox.size, _MAP_INCHES) / ax.figure.dpi)
    point = np.clip(_POINT_IN_A_COLUMN / columns, Viewport.of(DEFAULT_SIZE).point, _POINT_IN_A_COLUMN)
    viewport = PrintViewport.with_point(float(point))
    surface = AxesSurface(viewport)
    drawing(Sketch(surface, viewport))
    surface.add_to(ax)

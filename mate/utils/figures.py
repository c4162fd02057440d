"""What the plots of maps, tournaments and training runs share. They need matplotlib."""

from typing import TYPE_CHECKING

from mate.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(inches: tuple[float, float], dpi: int = 120) -> "Figure":
    """A figure made without pyplot, so that it needs no backend and no screen."""
    return import_extra("matplotlib.figure", "plot").Figure(figsize=inches, dpi=dpi, layout="constrained")

"""A picture of a generated map."""

from typing import TYPE_CHECKING

from mate.config import Config
from mate.config.sections import values_of
from mate.constants import MAP_LIMIT, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.errors import import_extra
from mate.utils.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_map(config: Config) -> "Figure":
    """Draw the cameras with the discs that cover the map, the warehouses and the targets' start."""
    patches = import_extra("matplotlib.patches", "plot")
    figure = new_figure((7, 7.6))
    camera, reach = config.camera, min(values_of(config.camera.max_sight_range)) / 2
    x_low, x_high, y_low, y_high = config.target.ranges[0]
    side = 2 * WAREHOUSE_HALF_WIDTH
    layers = {
        f"within {reach:.0f} of a camera": [
            patches.Circle(centre, reach, facecolor="#1f77b41c", edgecolor="#1f77b480", linewidth=0.6)
            for centre in camera.location
        ],
        "warehouse": [
            patches.Rectangle(corner, side, side, facecolor="#f2b134") for corner in WAREHOUSES - WAREHOUSE_HALF_WIDTH
        ],
        "targets start": [
            patches.Rectangle((x_low, y_low), x_high - x_low, y_high - y_low, fill=False, color="C3", ls="--")
        ],
        "camera": [patches.Circle(centre, camera.radius, facecolor="#123c5a") for centre in camera.location],
    }
    axes = figure.subplots()
    for label, shapes in layers.items():
        for index, shape in enumerate(shapes):
            axes.add_artist(shape).set_label(label if index == 0 else "")
    limits = (-MAP_LIMIT, MAP_LIMIT)
    note = "\nObstacles are placed anew at each reset" if config.num_obstacles else ""
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set_title(config.name + note, parse_math=False, usetex=False)  # a name may hold dollar signs
    figure.legend(loc="outside lower center", ncols=len(layers), frameon=False)
    return figure

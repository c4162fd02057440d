"""A tournament as a picture."""

from typing import TYPE_CHECKING

import numpy as np

from mate.constants import Team
from mate.evaluation.tournament import RANKED_BY, Standings
from mate.utils.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {Team.CAMERA: "Blues", Team.TARGET: "Oranges"}
_CELL, _LETTER, _MARGIN = 0.66, 0.075, 0.8  # inches


def heat_map(sides: list[Standings], title: str) -> "Figure":
    """A panel for each team, with its agents as the rows, best first. Darker is better for that team."""
    names = [name for side in sides for name in side.scores]
    cells, margin = max(3, *(len(side.scores) for side in sides)), _MARGIN + _LETTER * max(map(len, names))
    size = (len(sides) * (_CELL * cells + margin), _CELL * cells + 0.6 * margin + _MARGIN)
    figure = new_figure(size, dpi=130)
    for axes, side in zip(figure.subplots(1, len(sides), squeeze=False)[0], sides, strict=True):
        _draw(axes, side)
    figure.suptitle(title, parse_math=False, wrap=True)
    return figure


def _draw(axes: "Axes", side: Standings) -> None:
    cells = [list(row.values()) for row in side.scores.values()]
    means = np.array([[cell.mean for cell in row] for row in cells])
    axes.imshow(means, _COLOURS[side.team], vmin=0, vmax=1)
    for (row, column), mean in np.ndenumerate(means):
        colour = "white" if mean > 0.6 else "black"
        axes.text(column, row - 0.06, f"{mean:.3f}", color=colour, ha="center", va="center")
        axes.text(column, row + 0.22, f"± {cells[row][column].se:.3f}", color=colour, ha="center", va="center", size=7)
    axes.set_xticks(range(means.shape[1]), side.opponents, rotation=30, ha="right", parse_math=False)
    axes.set_yticks(range(means.shape[0]), list(side.scores), parse_math=False)
    axes.set(xlabel=f"against these {side.team.opponent.label}s", ylabel=f"{side.team.label}s")
    axes.set_title(RANKED_BY[side.team].replace("_", " "), size=11)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)

"""A tournament as a picture."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from mate.constants import Team
from mate.errors import MateError, import_extra
from mate.evaluation.tournament import grids
from mate.evaluation.tournament.standings import Outcome, Standings
from mate.evaluation.tournament.tables import NOT_PLAYED
from mate.utils.figures import PLOT_SUFFIXES, new_figure
from mate.utils.files import FilePath, as_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {Team.CAMERA: "Blues", Team.TARGET: "Oranges"}
_SCALED_COLOURS = "RdYlBu"  # red at the lower baseline, and blue at the upper
_SHARES = ("coverage_rate", "normalized_target_reward")  # these are coloured from 0 to 1, and others by their range
_CELL, _LETTER, _MARGIN = 0.66, 0.075, 0.8  # inches
_WIDE_CELL = (0.95, 0.42)  # with conditions as the rows


def check_plot_name(path: FilePath) -> None:
    import_extra("matplotlib", "plot")
    if as_path("a plot's name", path).suffix.lower() not in PLOT_SUFFIXES:
        raise MateError(f"cannot write {path}: the name of a heat map ends in .png, .svg or .pdf")


def heat_map(outcome: Outcome) -> "Figure":
    """A panel for each team that is compared, with its best agent first."""
    sides = grids.plain_sides(outcome) if outcome.is_plain else outcome.standings()
    names = [name for side in sides for name in (*side.agents, *grids.row_labels(side) * (not outcome.is_plain))]
    margin, agents = _MARGIN + _LETTER * max(map(len, names)), max(3, *(len(side.agents) for side in sides))
    draw: Callable[[Axes, Standings], None]
    if outcome.is_plain:
        cells = max(agents, *(len(side.rows) for side in sides))
        draw, width, height = _draw_opponents, _CELL * cells, _CELL * cells + 0.6 * margin
    else:
        draw = _draw_scaled if outcome.baselines else _draw_conditions
        width, height = _WIDE_CELL[0] * agents + _MARGIN, _WIDE_CELL[1] * max(len(s.rows) for s in sides) + 2 * _MARGIN
    figure = new_figure((len(sides) * (width + margin), height + _MARGIN), dpi=130)
    for axes, side in zip(figure.subplots(1, len(sides), squeeze=False)[0], sides, strict=True):
        draw(axes, side)
    figure.suptitle(outcome.title, parse_math=False, wrap=True)
    return figure


def _draw_opponents(axes: "Axes", side: Standings) -> None:
    grid = grids.opponents_grid(side)
    _draw(axes, grid._replace(columns=grid.columns[:-1], entries=[row[:-1] for row in grid.entries]))
    axes.set(xlabel=f"against these {side.team.opponent.label}s", ylabel=f"{side.team.label}s", aspect="equal")
    axes.set_title(grid.metric.replace("_", " "), size=11)


def _draw_conditions(axes: "Axes", side: Standings) -> None:
    grid = grids.conditions_grid(side)
    _draw(axes, grid)
    axes.set_title(f"{side.team.label}s: {grid.metric.replace('_', ' ')}", size=11)


def _draw_scaled(axes: "Axes", side: Standings) -> None:
    """The plain score goes under each scaled one, and the 95% interval under the mean."""
    plain, scaled = grids.conditions_grid(side), grids.scaled_grid(side)
    notes = [[f"{entry.estimate.mean:z.3f}" for entry in row] for row in plain.entries]
    notes.append(
        [f"± {entry.estimate.margin:.2f}" + f", {entry.remark}" * bool(entry.remark) for entry in scaled.entries[-1]]
    )
    _draw(axes, scaled, notes)
    axes.axhline(len(plain.rows) - 0.5, color="white", linewidth=5)
    axes.get_yticklabels()[-1].set_fontweight("bold")
    scale = "{} = 0, {} = 1".format(*side.baselines or ())
    axes.set_title(f"{side.team.label}s, scaled: {scale}", size=11, parse_math=False)
    axes.set_xlabel(f"in small: {plain.metric.replace('_', ' ')}, and the mean's 95% interval", size=8)


def _draw(axes: "Axes", grid: grids.Grid, scaled_notes: list[list[str]] | None = None) -> None:
    means = np.array([[entry.estimate.mean for entry in row] for row in grid.entries])
    is_scaled = scaled_notes is not None
    limits = (0, 1) if is_scaled or grid.metric in _SHARES else (None, None)
    colours = _SCALED_COLOURS if is_scaled else _COLOURS[grid.team]
    image = axes.imshow(means, colours, vmin=limits[0], vmax=limits[1], aspect="auto")
    axes.set_facecolor("0.85")  # shows where there is no figure
    for (row, column), mean in np.ndenumerate(means):
        entry = grid.entries[row][column]
        if not entry.estimate.is_known:
            axes.text(column, row, NOT_PLAYED if entry.has_failed else "-", ha="center", va="center", size=8)
            continue
        is_dark = np.dot(image.cmap(image.norm(mean))[:3], (0.3, 0.6, 0.1)) < 0.52
        note = scaled_notes[row][column] if scaled_notes else f"± {entry.estimate.se:.3f}"
        for shift, text, size in ((-0.1, f"{mean:z.{2 if is_scaled else 3}f}", 10), (0.26, note, 7)):
            axes.text(
                column, row + shift, text, color="white" if is_dark else "black", ha="center", va="center", size=size
            )
    axes.set_xticks(range(len(grid.columns)), grid.columns, rotation=30, ha="right", parse_math=False)
    axes.set_yticks(range(len(grid.rows)), grid.rows, parse_math=False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)

"""A tournament as a picture. It is as wide as a paper's column if its table allows that, with type of that size."""

import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mate.constants import Team
from mate.errors import MateError, import_extra, shortened
from mate.evaluation.tournament import grids
from mate.evaluation.tournament.standings import Outcome, Standings
from mate.utils.figures import PLOT_SUFFIXES, new_figure
from mate.utils.files import FilePath, as_path, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {Team.CAMERA: "Blues", Team.TARGET: "Oranges"}  # each darkens steadily, and so reads in grey too
_SIZE, _SMALL = 7, 6  # points
_STYLE = {"font.size": _SIZE, "axes.titlesize": _SIZE + 1, "pdf.fonttype": 42}
_STYLE |= {"text.parse_math": False, "text.usetex": False}  # labels are text
_COLUMN, _ROW, _LINE, _PAD = 8 / 2.54, 0.3, 0.125, 0.08  # inches
_SCALED_RANGE = (-0.5, 1.5)  # the widest that the colours of scaled scores span
_LABEL_WIDTH = 15  # characters in a line
_MOST_FIGURES = 400  # a larger table has its colours only
_LARGEST_SIDE = 16  # inches, of a table


class _Panel(NamedTuple):
    """One team's table, with the two lines of text in each of its places."""

    grid: grids.Grid
    title: list[str]  # as phrases
    key: list[str]  # what the texts are, as phrases
    texts: list[list[tuple[str, str]]]
    is_scaled: bool = False  # its last row is then the mean


def check_plot_name(path: FilePath) -> None:
    import_extra("matplotlib", "plot")
    if as_path("a plot's name", path).suffix.lower() not in PLOT_SUFFIXES:
        raise MateError(f"cannot write {path}: the name of a heat map ends in .png, .svg or .pdf")


def save_heat_map(outcome: Outcome, path: FilePath) -> None:
    """Draw a panel for each team that is compared, one under the other, with the best agent first."""
    check_plot_name(path)
    with import_extra("matplotlib", "plot").rc_context(_STYLE), replacing(path) as draft:
        _figure(outcome).savefig(draft)


def _figure(outcome: Outcome) -> "Figure":
    panel_of = _opponents_panel if outcome.is_plain else _scaled_panel if outcome.baselines else _conditions_panel
    panels = [panel_of(side) for side in outcome.sides]
    width = max(_COLUMN, *map(_width_needed, panels))
    heights = [_height_needed(panel, width) for panel in panels]
    has_runs = any(cell.runs != (1, 1) for cell in outcome.cells)
    title = _broken_between(outcome.title + ["one run of each agent"] * (not has_runs), width, _SIZE)

    figure = new_figure((width, sum(heights) + _LINE * len(title.splitlines()) + _PAD), dpi=300)
    figure.suptitle(title, size=_SIZE, color="0.25")
    parts = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for part, panel in zip(parts, panels, strict=True):
        part.suptitle(_broken_between(panel.title, width, _SIZE + 1), size=_SIZE + 1)
        part.supxlabel(_broken_between(panel.key, width, _SMALL), size=_SMALL)
        _draw(part.subplots(), panel, _is_slanted(panel, width))
    return figure


def _opponents_panel(side: Standings) -> _Panel:
    grid = grids.opponents_grid(side)
    grid = grid._replace(columns=grid.columns[:-1], entries=[row[:-1] for row in grid.entries])
    return _plain_panel(grid, f"against the {side.team.opponent.label}s in each column")


def _conditions_panel(side: Standings) -> _Panel:
    return _plain_panel(grids.conditions_grid(side), grids.against_whom(side))


def _plain_panel(grid: grids.Grid, opponents: str) -> _Panel:
    largest = max(
        (abs(entry.estimate.mean) for row in grid.entries for entry in row if entry.estimate.is_known), default=0
    )
    digits = 3 if largest < 10 else 1
    texts = [
        [(f"{entry.estimate.mean:z.{digits}f}", f"±{entry.estimate.se:.{digits}f}") for entry in row]
        for row in grid.entries
    ]
    title = [f"{grid.team.label.title()}s: {grid.metric.replace('_', ' ')}"]
    return _Panel(grid, title, ["mean ± standard error", opponents], texts)


def _scaled_panel(side: Standings) -> _Panel:
    """The plain score goes under each scaled one, and the 95% interval under the mean."""
    plain, scaled = grids.conditions_grid(side), grids.scaled_grid(side)
    notes = [[f"{entry.estimate.mean:z.3f}" for entry in row] for row in plain.entries]
    notes.append([f"±{entry.estimate.margin:.2f}" for entry in scaled.entries[-1]])
    texts = [
        [(f"{entry.estimate.mean:z.2f}", note) for entry, note in zip(row, own, strict=True)]
        for row, own in zip(scaled.entries, notes, strict=True)
    ]
    if remark := scaled.entries[-1][0].remark:
        scaled = scaled._replace(rows=[*plain.rows, f"mean ({remark})"])
    title = [f"{side.team.label.title()}s", "scaled: {} = 0, {} = 1".format(*side.baselines or ())]
    key = [f"in small: {plain.metric.replace('_', ' ')}", "and the mean's 95% interval", grids.against_whom(side)]
    return _Panel(scaled, title, key, texts, is_scaled=True)


# Sizes, in inches


def _inches(text: str, size: int = _SIZE) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size)
    return max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n")) / 72


def _has_figures(panel: _Panel) -> bool:
    return len(panel.grid.rows) * len(panel.grid.columns) <= _MOST_FIGURES


def _margin(panel: _Panel) -> float:
    return max(map(_inches, _labels(panel, panel.grid.rows))) + 2 * _PAD


def _width_needed(panel: _Panel) -> float:
    if not _has_figures(panel):
        return _margin(panel) + _LINE * 1.5 * len(panel.grid.columns) + _PAD
    longest = max((mean for row in panel.texts for mean, _ in row), key=len)
    return _margin(panel) + len(panel.grid.columns) * (max(_inches(longest), 0.3) + _PAD / 2) + _PAD


def _is_slanted(panel: _Panel, width: float) -> bool:
    """Whether the columns' labels are too wide to lie flat."""
    column = (width - _margin(panel) - _PAD) / len(panel.grid.columns)
    return max(map(_inches, _labels(panel, panel.grid.columns))) > column - _PAD / 2


def _height_needed(panel: _Panel, width: float) -> float:
    rows, columns = _labels(panel, panel.grid.rows), _labels(panel, panel.grid.columns)
    row = max(_ROW * _has_figures(panel), _LINE * _most_lines(rows))
    heads = _LINE * _most_lines(columns) + 0.7 * max(map(_inches, columns)) * _is_slanted(panel, width)
    texts = _broken_between(panel.title, width, _SIZE + 1), _broken_between(panel.key, width, _SMALL)
    colour_bar = 0.3
    return (
        min(row * len(rows), _LARGEST_SIDE)
        + heads
        + colour_bar
        + sum(_LINE * _most_lines([each]) + _PAD for each in texts)
    )


def _most_lines(texts: list[str]) -> int:
    return 1 + max(text.count("\n") for text in texts)


# Text


def _labels(panel: _Panel, names: list[str]) -> list[str]:
    """The names on a few lines each. What stands in brackets at the end, such as "(3 runs)", stays together."""
    if not _has_figures(panel):
        return [shortened(name, 2 * _LABEL_WIDTH) for name in names]
    labels = []
    for name in names:
        start, bracket, rest = shortened(name, 4 * _LABEL_WIDTH).rpartition(" (")
        parts = (start, f"({rest}") if bracket else (rest,)
        labels.append("\n".join(textwrap.fill(part, _LABEL_WIDTH, break_on_hyphens=False) for part in parts))
    return labels


def _broken_between(phrases: list[str], width: float, size: int) -> str:
    """The phrases, with commas between. A line ends within one only if that is longer than a whole line."""
    lines: list[str] = []
    room = width - 2 * _PAD
    for phrase in map(shortened, phrases):
        if lines and _inches(f"{lines[-1]} {phrase},", size) <= room:
            lines[-1] += f" {phrase},"
        elif (needed := _inches(f"{phrase},", size)) <= room:
            lines.append(f"{phrase},")
        else:
            lines += textwrap.wrap(f"{phrase},", int(0.9 * len(phrase) * room / needed))
    return "\n".join(lines).removesuffix(",")


# Drawing


def _draw(axes: "Axes", panel: _Panel, is_slanted: bool) -> None:
    grid = panel.grid
    means = np.ma.masked_invalid([[entry.estimate.mean for entry in row] for row in grid.entries])
    # The colours span the scores. Where the baselines nearly tie, a scaled score is huge, and would flatten the rest.
    shades = means.clip(*_SCALED_RANGE) if panel.is_scaled else means
    image = axes.imshow(shades, _COLOURS[grid.team], aspect="auto", interpolation="none")
    axes.set_facecolor("0.85")  # shows where there is no figure
    bar = axes.figure.colorbar(image, ax=axes, location="bottom", aspect=45, pad=0.03, fraction=0.1)
    bar.ax.tick_params(labelsize=_SMALL, length=2, width=0.5, pad=1)
    bar.ax.locator_params(nbins=5)
    bar.ax.spines[:].set_linewidth(0.5)

    for row, column in np.ndindex(means.shape) if _has_figures(panel) else ():
        entry = grid.entries[row][column]
        if not entry.estimate.is_known:
            axes.text(column, row, entry.blank.replace(" ", "\n"), ha="center", va="center", size=_SMALL)
            continue
        is_dark = np.dot(image.cmap(image.norm(shades[row, column]))[:3], (0.3, 0.6, 0.1)) < 0.5
        for shift, text, size in zip((-0.15, 0.24), panel.texts[row][column], (_SIZE, _SMALL), strict=True):
            colour = "white" if is_dark else "black"
            text = text.replace("-", "−")
            axes.text(column, row + shift, text, color=colour, ha="center", va="center", size=size, in_layout=False)

    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    step = -(-len(grid.rows) // int(_LARGEST_SIDE / _LINE))  # too many rows can't all have a label
    axes.set_xticks(range(len(grid.columns)), _labels(panel, grid.columns), **slant)
    axes.set_yticks(range(0, len(grid.rows), step), _labels(panel, grid.rows[::step]))
    axes.tick_params(length=0, pad=2, labelsize=_SIZE)
    axes.spines[:].set_visible(False)
    if panel.is_scaled:
        axes.axhline(len(grid.rows) - 1.5, color="white", linewidth=2)

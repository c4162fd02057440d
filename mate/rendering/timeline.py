"""The chart of which camera saw which target over time, under the coverage. It needs the ``plot`` extra."""

import math

import numpy as np

from mate.errors import needing
from mate.rendering.figures import COLUMN_WIDTH, checked_axes, pyplot_figure
from mate.rendering.palette import GRID, INK, MUTED, OBSTACLE, mix

with needing("matplotlib", "plot"):
    from matplotlib import colormaps, patheffects
    from matplotlib.axes import Axes
    from matplotlib.colors import to_hex
    from matplotlib.patches import Patch, PathPatch
    from matplotlib.path import Path
    from matplotlib.text import Text
    from matplotlib.ticker import MaxNLocator
    from matplotlib.transforms import Affine2D, ScaledTranslation

MAX_BARS = 100_000
_TEXT_SIZE = 7  # points
_ROW = 0.8  # the share of a target's row that its bars fill
_CHART, _GAP = 0.25, 0.2  # the coverage's height as a share of all rows, and the space under it as a share of that
_LEAST_CHART = 2.5  # rows
_MOST_LABELS = 16
_MOST_LANES = 8  # the lanes of more cameras overlap, and the key names only some of them
_LONG_EPISODE = 400  # steps
_SMOOTHING = 0.03  # the share of a long episode that the running mean spans
_INK, _MUTED, _PALE, _GRID, _SEEN_BY_ANY = (
    to_hex(np.divide(color, 255).tolist()) for color in (INK, MUTED, OBSTACLE, GRID, mix(GRID, OBSTACLE, 0.12))
)


def plot_timeline(sees: np.ndarray, coverage: np.ndarray, first_step: int, ax: Axes | None) -> Axes:
    """Draw a row for each target, with a lane in it for each camera, on `ax` or in a new figure.

    Args:
        sees: (N, C, T), which camera saw which target after each step.
        coverage: (N,), after each step.
        first_step: The number of steps that the episode had played before these.
    """
    steps, cameras, targets = sees.shape
    inches = COLUMN_WIDTH, min(1.5 + 0.15 * targets, 4.4)
    ax = pyplot_figure(inches, "constrained").subplots() if ax is None else checked_axes(ax)
    colors = colormaps["inferno"](np.linspace(0.08, 0.78, cameras))  # their order survives in grey
    stride = _stride(sees)
    edges = first_step + np.append(np.arange(0, steps, stride), steps)
    shown = sees[::stride]

    _draw_bars(ax, np.any(shown, axis=1), edges, -_ROW / 2, _ROW, _SEEN_BY_ANY)
    lane = _ROW / np.clip(cameras, 1, _MOST_LANES)
    for camera, top in enumerate(np.linspace(-_ROW / 2, _ROW / 2 - lane, cameras)):
        _draw_bars(ax, shown[:, camera], edges, top, lane, to_hex(colors[camera]))
    if targets <= _MOST_LABELS:
        ax.hlines(np.arange(targets) - 0.5, edges[0], edges[-1], color=_GRID, linewidth=0.4)

    height = max(_CHART * targets, _LEAST_CHART)
    floor = -0.5 - _GAP * height
    _draw_coverage(ax, coverage, first_step, floor, height)

    rows = range(0, targets, math.ceil(targets / _MOST_LABELS))
    ax.set_yticks([floor - height, floor - height / 2, floor, *rows], ["100%", "50%", "0%", *map(str, rows)])
    ax.set(xlim=(edges[0], edges[-1]), ylim=(targets - 0.5, floor - 1.04 * height))
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5], integer=True))
    ax.set_xlabel("step" if stride == 1 else f"step (the bars show one in {stride})", size=_TEXT_SIZE, labelpad=2)
    for name, middle in (("coverage", floor - height / 2), ("target", (targets - 1) / 2)):
        label = ax.annotate(name, (0, middle), (-28, 0), ("axes fraction", "data"), "offset points")
        label.set(size=_TEXT_SIZE, rotation=90, ha="center", va="center")
    ax.tick_params(labelsize=_TEXT_SIZE, length=2, width=0.5, pad=1.5, color=_MUTED)
    ax.grid(False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(linewidth=0.5, color=_MUTED)
    if cameras:
        _draw_key(ax, colors)

    # Text with a path effect is saved as outlines, so no font is embedded, however the figure is saved.
    for text in ax.findobj(Text):
        text.set(path_effects=[patheffects.Normal()], usetex=False)  # LaTeX would choke on the percent signs
    return ax


def _stride(sees: np.ndarray) -> int:
    """The least power of 2 at which the steps make at most `MAX_BARS` bars, or a single column."""
    stride = 1
    while stride < len(sees):
        shown = sees[::stride]
        if np.count_nonzero(shown[0]) + np.count_nonzero(shown[1:] > shown[:-1]) <= MAX_BARS:
            break
        stride *= 2
    return stride


def _draw_bars(ax: Axes, is_on: np.ndarray, edges: np.ndarray, top: float, height: float, color: str) -> None:
    """A bar for each run of True in a column of `is_on`, (steps, targets), at `top` from the middle of its row."""
    rows, changes = np.nonzero(np.diff(is_on.T, prepend=False, append=False))
    left, right, top_edge = edges[changes[::2]], edges[changes[1::2]], rows[::2] + top
    xs, ys = [left, right, right, left], [top_edge, top_edge, top_edge + height, top_edge + height]
    if len(rows):
        bars = Path.make_compound_path_from_polys(np.transpose([xs, ys]))
        ax.add_artist(PathPatch(bars, facecolor=color, linewidth=0, snap=False))


def _draw_coverage(ax: Axes, coverage: np.ndarray, first_step: int, floor: float, height: float) -> None:
    """The coverage of each step. That of a long episode is pale, under its running mean."""
    steps = first_step + 1 + np.arange(len(coverage))
    chart = Affine2D().scale(1, -height).translate(0, floor) + ax.transData
    ax.hlines([floor - height, floor - height / 2, floor], first_step, steps[-1], color=_GRID, linewidth=0.4, zorder=1)
    stairs = np.append(first_step, steps), np.append(coverage[0], coverage)
    if len(coverage) < _LONG_EPISODE:
        ax.plot(*stairs, drawstyle="steps-pre", color=_INK, linewidth=0.8, transform=chart)
        return
    ax.plot(*stairs, drawstyle="steps-pre", color=_PALE, linewidth=0.3, alpha=0.7, transform=chart)
    reach = int(_SMOOTHING * len(coverage) / 2)
    totals, places = np.append(0, coverage.cumsum()), np.arange(len(coverage))
    low, high = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(coverage))
    ax.plot(steps, (totals[high] - totals[low]) / (high - low), color=_INK, linewidth=0.8, transform=chart)
    note = f"dark line: mean over {2 * reach + 1:,} steps"
    ax.annotate(note, (1, 1), (0, 2), "axes fraction", "offset points", size=_TEXT_SIZE, color=_MUTED, ha="right")


def _draw_key(ax: Axes, colors: np.ndarray) -> None:
    """The cameras' colours, under the chart. Of many cameras it shows a few, evenly spaced."""
    numbers = np.linspace(0, len(colors) - 1, len(colors) if len(colors) <= _MOST_LANES else 5).round().astype(int)
    handles = [Patch(facecolor=colors[number], label=str(number)) for number in numbers]
    if len(colors) > 1:
        handles.append(Patch(facecolor=_SEEN_BY_ANY, label="any"))
    ax.legend(
        handles=handles,
        title="seen by camera",
        ncols=len(handles),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -1 / 3, ax.figure.dpi_scale_trans),
        borderaxespad=0,
        borderpad=0,
        labelspacing=0.25,
        columnspacing=0.7,
        handlelength=0.9,
        handletextpad=0.25,
        fontsize=_TEXT_SIZE,
        title_fontsize=_TEXT_SIZE,
        frameon=False,
    )

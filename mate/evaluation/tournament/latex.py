"""A tournament as LaTeX tables, which need no package."""

from mate.evaluation.tournament import grids
from mate.evaluation.tournament.standings import Outcome
from mate.version import __version__

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "*": "{*}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
)


def as_latex(outcome: Outcome) -> str:
    """A ``tabular`` for each table of scores, under a comment that says what it holds."""
    tables = []
    for side in grids.plain_sides(outcome) if outcome.is_plain else outcome.standings():
        grid = grids.opponents_grid(side) if outcome.is_plain else grids.conditions_grid(side)
        caption = f"% {side.team.label.title()}s: mean {grid.metric} and its standard error"
        tables.append(f"{caption}\n{_tabular(grid, agents_are_rows=outcome.is_plain)}")
        if side.baselines:
            caption = "% The same, scaled so that {} is 0 and {} is 1".format(*side.baselines)
            tables.append(f"{caption}\n{_tabular(grids.scaled_grid(side), agents_are_rows=False)}")
    return f"% {' '.join(outcome.title.split())}; mate-tracking {__version__}\n" + "\n\n".join(tables) + "\n"


def _tabular(grid: grids.Grid, agents_are_rows: bool) -> str:
    """The best agent's mean is in bold."""
    lines = [[name.translate(_ESCAPES) for name in (grid.corner, *grid.columns)]]
    for name, entries in zip(grid.rows, grid.entries, strict=True):
        rivals = list(zip(*grid.entries, strict=True)) if agents_are_rows else [tuple(entries)] * len(entries)
        lines.append([name.translate(_ESCAPES), *map(_figure, entries, rivals)])
    head, *body = (" & ".join(line) + r" \\" for line in lines)
    begin = rf"\begin{{tabular}}{{l{'r' * len(grid.columns)}}}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _figure(entry: grids.Entry, rivals: tuple[grids.Entry, ...]) -> str:
    if not entry.estimate.is_known:
        return "--"
    mean = f"{entry.estimate.mean:z.3f}"
    if len(rivals) > 1 and not any(rival.estimate.mean > entry.estimate.mean for rival in rivals):
        mean = rf"\mathbf{{{mean}}}"
    return rf"${mean} \pm {entry.estimate.se:.3f}$" + f" ({entry.remark})" * bool(entry.remark)

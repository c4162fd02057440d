"""A tournament in Markdown, padded so that it reads well on a terminal too."""

from mate.evaluation.tournament import grids
from mate.evaluation.tournament.estimates import Estimate
from mate.evaluation.tournament.standings import Outcome, Standings
from mate.version import __version__

NOT_PLAYED = "not played"


def as_markdown(outcome: Outcome) -> str:
    blocks = [f"{outcome.title}; mate-tracking {__version__}."]
    errors = "standard error" + " (over the runs, where there are several)" * any(c.runs > 1 for c in outcome.cells)
    blocks_of = _plain_blocks if outcome.is_plain else _scaled_blocks if outcome.baselines else _condition_blocks
    for side in grids.plain_sides(outcome) if outcome.is_plain else outcome.standings():
        blocks += [f"## {side.team.label.title()}s", *blocks_of(side, errors)]
    return "\n\n".join([*blocks, *_failures(outcome)]) + "\n"


def _plain_blocks(side: Standings, errors: str) -> list[str]:
    grid, foes = grids.opponents_grid(side), f"{side.team.opponent.label}s"
    caption = f"Mean `{grid.metric}` ± {errors}, best first, against the {foes} in each column:"
    leads = [[f"{agent} − {other}", *_lead(side.lead(agent, other, side.rows))] for agent, other in side.pairs()]
    return [caption, _grid(grid), *_differences(f"Paired differences, against all {foes}:", grid.corner, leads)]


def _condition_blocks(side: Standings, errors: str) -> list[str]:
    grid = grids.conditions_grid(side)
    best, *others = side.agents
    leads = [
        [f"{label}: {best} − {other}", *_lead(side.lead(best, other, [row]))]
        for label, row in zip(grid.rows, side.rows, strict=True)
        for other in others
    ]
    differences = _differences("Paired differences from the best:", grid.corner, leads)
    return [_caption(side, grid, errors), _grid(grid), *differences]


def _caption(side: Standings, grid: grids.Grid, errors: str) -> str:
    foes = f"{grids.usual_opponent(side)} {side.team.opponent.label}s"
    others = " unless a row names others" * (len({opponent for _, opponent in side.rows}) > 1)
    return f"Mean `{grid.metric}` ± {errors}, best first, against {foes}{others}:"


def _scaled_blocks(side: Standings, errors: str) -> list[str]:
    plain, scaled = grids.conditions_grid(side), grids.scaled_grid(side)
    intervals = [
        "{:.3f} to {:.3f}".format(*entry.estimate.interval) if entry.estimate.is_known else "-"
        for entry in scaled.entries[-1]
    ]
    return [
        _caption(side, plain, errors),
        _grid(plain),
        "The same, scaled so that {} is 0 and {} is 1:".format(*side.baselines or ()),
        _grid(scaled, ["95% interval", *intervals]),
    ]


def _failures(outcome: Outcome) -> list[str]:
    lines = [
        "- {}, {} cameras against {} targets: {}".format(cell.condition, *cell.agents, cell.error)
        for cell in outcome.cells
        if cell.error
    ]
    return [f"{NOT_PLAYED.capitalize()}:", "\n".join(lines)] if lines else []


def _lead(lead: Estimate) -> list[str]:
    return [f"{lead.mean:+.3f}", "{:+.3f} to {:+.3f}".format(*lead.interval)] if lead.is_known else ["-", "-"]


def _differences(caption: str, corner: str, rows: list[list[str]]) -> list[str]:
    return [caption, _table([corner, "difference", "95% interval"], rows)] if rows else []


def _grid(grid: grids.Grid, *more: list[str]) -> str:
    rows = [[name, *map(_figure, entries)] for name, entries in zip(grid.rows, grid.entries, strict=True)]
    return _table([grid.corner, *grid.columns], [*rows, *more])


def _figure(entry: grids.Entry) -> str:
    if not entry.estimate.is_known:
        return NOT_PLAYED if entry.has_failed else "-"
    return f"{entry.estimate.mean:z.3f} ± {entry.estimate.se:.3f}" + f" ({entry.remark})" * bool(entry.remark)


def _table(head: list[str], rows: list[list[str]]) -> str:
    """Names go to the left, and figures to the right."""
    lines = [[cell.replace("|", r"\|") for cell in row] for row in (head, *rows)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    lines = [[name.ljust(first), *map(str.rjust, figures, widths)] for name, *figures in lines]
    lines.insert(1, ["-" * first, *(":".rjust(width, "-") for width in widths)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)

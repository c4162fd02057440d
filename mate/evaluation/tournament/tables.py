"""A tournament's tables: those that are printed and displayed, and those for LaTeX."""

from mate.evaluation.estimates import Sample
from mate.evaluation.markup import Block, Bullets, Heading, Table, latex_text
from mate.evaluation.tournament import grids
from mate.evaluation.tournament.standings import Outcome, Standings
from mate.version import __version__


def report_of(outcome: Outcome) -> list[Block]:
    """Each team's means and paired differences, and then the matches that failed."""
    blocks: list[Block] = [f"{_title(outcome)}.", outcome.about_errors()]
    blocks_of = _plain_blocks if outcome.is_plain else _scaled_blocks if outcome.baselines else _condition_blocks
    for side in outcome.sides:
        blocks += [Heading(f"{side.team.label.title()}s"), *blocks_of(side)]
    failures = [
        "{}, {} cameras against {} targets: {}".format(cell.condition, *cell.agents, cell.error)
        for cell in outcome.cells
        if cell.error
    ]
    return [*blocks, f"{grids.NOT_PLAYED.capitalize()}:", Bullets(failures)] if failures else blocks


def _title(outcome: Outcome) -> str:
    return f"{', '.join(outcome.title)}; mate-tracking {__version__}"


def _plain_blocks(side: Standings) -> list[Block]:
    grid, foes = grids.opponents_grid(side), f"{side.team.opponent.label}s"
    caption = f"Mean {grid.metric} ± standard error, best first, against the {foes} in each column:"
    means = {agent: side.score(agent, side.rows) for agent in side.agents}
    leads = [_lead(f"{agent} − {other}", means[agent] - means[other]) for agent, other in side.pairs()]
    return [caption, _table(grid), *_differences(f"Paired differences, against all {foes}:", grid.corner, leads)]


def _condition_blocks(side: Standings) -> list[Block]:
    grid = grids.conditions_grid(side)
    best, *others = side.agents
    leads = [
        _lead(f"{label}: {best} − {other}", side.score(best, [row]) - side.score(other, [row]))
        for label, row in zip(grid.rows, side.rows, strict=True)
        for other in others
    ]
    return [_caption(side, grid), _table(grid), *_differences("Paired differences from the best:", grid.corner, leads)]


def _scaled_blocks(side: Standings) -> list[Block]:
    plain, scaled = grids.conditions_grid(side), grids.scaled_grid(side)
    intervals = [
        "{:.3f} to {:.3f}".format(*entry.estimate.interval) if entry.estimate.is_known else "-"
        for entry in scaled.entries[-1]
    ]
    return [
        _caption(side, plain),
        _table(plain),
        "The same, scaled so that {} is 0 and {} is 1:".format(*side.baselines or ()),
        _table(scaled, ["95% interval", *intervals]),
    ]


def _caption(side: Standings, grid: grids.Grid) -> str:
    return f"Mean {grid.metric} ± standard error, best first, {grids.against_whom(side)}:"


def _lead(name: str, difference: Sample) -> list[str]:
    lead = difference.estimate()
    if not lead.is_known:
        return [name, "-", "-"]
    return [name, f"{lead.mean:+.3f}", "{:+.3f} to {:+.3f}".format(*lead.interval)]


def _differences(caption: str, corner: str, rows: list[list[str]]) -> list[Block]:
    return [caption, Table([corner, "difference", "95% interval"], rows)] if rows else []


def _table(grid: grids.Grid, *more: list[str]) -> Table:
    rows = [[name, *map(_figure, entries)] for name, entries in zip(grid.rows, grid.entries, strict=True)]
    return Table([grid.corner, *grid.columns], [*rows, *more])


def _figure(entry: grids.Entry) -> str:
    if not entry.estimate.is_known:
        return entry.blank
    return f"{entry.estimate.mean:z.3f} ± {entry.estimate.se:.3f}" + f" ({entry.remark})" * bool(entry.remark)


def as_latex(outcome: Outcome) -> str:
    """A ``tabular`` for each table of scores, under a comment that says what it holds."""
    tables = []
    for side in outcome.sides:
        grid = grids.opponents_grid(side) if outcome.is_plain else grids.conditions_grid(side)
        caption = f"% {side.team.label.title()}s: mean {grid.metric} and its standard error"
        caption += "" if outcome.is_plain else f", {grids.against_whom(side)}"
        tables.append(f"{caption}\n{_tabular(grid, agents_are_rows=outcome.is_plain)}")
        if side.baselines:
            caption = "% The same, scaled so that {} is 0 and {} is 1".format(*side.baselines)
            tables.append(f"{caption}\n{_tabular(grids.scaled_grid(side), agents_are_rows=False)}")
    return f"% {_title(outcome)}\n% {outcome.about_errors()}\n" + "\n\n".join(tables) + "\n"


def _tabular(grid: grids.Grid, agents_are_rows: bool) -> str:
    """The best agent's mean is in bold."""
    best_in_columns = [_best(list(column)) for column in zip(*grid.entries, strict=True)]
    lines = [list(map(latex_text, (grid.corner, *grid.columns)))]
    for name, entries in zip(grid.rows, grid.entries, strict=True):
        best = best_in_columns if agents_are_rows else [_best(entries)] * len(entries)
        lines.append([latex_text(name), *map(_latex_figure, entries, best)])
    head, *body = (" & ".join(line) + r" \\" for line in lines)
    begin = rf"\begin{{tabular}}{{l{'r' * len(grid.columns)}}}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _best(rivals: list[grids.Entry]) -> float | None:
    means = [entry.estimate.mean for entry in rivals if entry.estimate.is_known]
    return max(means, default=None) if len(rivals) > 1 else None


def _latex_figure(entry: grids.Entry, best: float | None) -> str:
    if not entry.estimate.is_known:
        return "--"
    mean = f"{entry.estimate.mean:z.3f}"
    if entry.estimate.mean == best:
        mean = rf"\mathbf{{{mean}}}"
    return rf"${mean} \pm {entry.estimate.se:.3f}$" + f" ({entry.remark})" * bool(entry.remark)

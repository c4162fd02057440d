"""A tournament in Markdown, padded so that it reads well on a terminal too."""

from mate.evaluation.tournament import RANKED_BY, Standings


def as_markdown(sides: list[Standings]) -> str:
    return "\n\n".join(block for side in sides for block in _blocks_of(side))


def _blocks_of(side: Standings) -> list[str]:
    team, foes = f"{side.team.label}s", f"{side.team.opponent.label}s"
    columns = [*side.opponents, None]
    scores = [
        [agent, *(f"{own.mean:.3f} ± {own.se:.3f}" for own in (side.score(agent, foe) for foe in columns))]
        for agent in side.scores
    ]
    leads = [
        [f"{agent} − {other}", f"{lead.mean:+.3f}", "{:+.3f} to {:+.3f}".format(*lead.interval)]
        for agent, other in side.pairs()
        for lead in [side.lead(agent, other)]
    ]
    blocks = [
        f"## {team.title()}",
        f"Mean `{RANKED_BY[side.team]}` ± standard error, best first, against the {foes} in each column:",
        _table([team, *side.opponents, "all"], scores),
    ]
    if leads:
        blocks += [f"Paired differences, against all {foes}:", _table([team, "difference", "95% interval"], leads)]
    return blocks


def _table(head: list[str], rows: list[list[str]]) -> str:
    """Names go to the left, and figures to the right."""
    lines = [[cell.replace("|", r"\|") for cell in row] for row in (head, *rows)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    lines = [[name.ljust(first), *map(str.rjust, figures, widths)] for name, *figures in lines]
    lines.insert(1, ["-" * first, *(":".rjust(width, "-") for width in widths)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)

"""The names by which a user picks one agent."""

from mate.constants import Team
from mate.errors import MateError
from mate.layout import Counts

Member = tuple[Team, int]


def members_by_name(counts: Counts) -> dict[str, Member]:
    """All cameras, and then all targets."""
    return {f"{team.label}_{index}": (team, index) for team in Team for index in range(counts[team])}


def find_member(name: object, counts: Counts) -> Member:
    members = members_by_name(counts)
    if isinstance(name, str) and name in members:
        return members[name]
    spans = [f"{team.label}_0" + f" to {team.label}_{counts[team] - 1}" * (counts[team] > 1) for team in Team]
    raise MateError(f"there is no agent {name!r}; this map has {' and '.join(spans[not counts.cameras :])}")

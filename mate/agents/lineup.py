"""Players of a whole team: `Lineup`, with an agent for each member, and the base class of policies."""

from collections.abc import Callable, Iterable, Mapping
from typing import ClassVar

from mate.errors import MateError, shown


class Lineup:
    """A team with one agent for each member. It goes wherever an agent does.

    Members whose entries are equal, or the same object, are run together. Built-in agents stay compiled, and
    a policy gets the rows of its own members.

    Args:
        agents: One for each member, in order, and in any form: a name, a path, an agent object or a policy.

    >>> cameras = mate.Lineup(["heuristic", "greedy", "greedy", "random"])
    >>> envs = mate.MultiTarget(mate.make_vec("MATE-4v8-9-v0", num_envs=64), cameras)
    """

    def __init__(self, agents: Iterable[object]) -> None:
        if isinstance(agents, str | Mapping | set | frozenset) or not isinstance(agents, Iterable):
            raise MateError(f"a Lineup takes a list with an agent for each member, not {shown(agents)}")
        self.agents = tuple(agents)
        if not self.agents:
            raise MateError("a Lineup needs an agent for each member, and this one is empty")

    def __repr__(self) -> str:
        return f"Lineup({list(self.agents)!r})"


def grouped(lineup: Lineup) -> list[tuple[object, list[int]]]:
    """Each distinct entry, with the members that have it."""
    groups: list[tuple[object, list[int]]] = []
    for member, agent in enumerate(lineup.agents):
        members = next((members for other, members in groups if other is agent or (other == agent) is True), None)
        if members is None:
            groups.append((agent, [member]))
        else:
            members.append(member)
    return groups


class TeamPolicy:
    """A player that brings its own runner. It stands for `mate.Policy`, which this layer can't import."""

    of_callable: ClassVar[Callable[[Callable[..., object]], "TeamPolicy"]]  # `mate.policies` sets this
    _make_runner: Callable[..., object]  # takes the game, team and subteam of `make_runner`

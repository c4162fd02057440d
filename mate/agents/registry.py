"""Finds the agent that a name, ``module:Name``, ``file.py:Name``, path or class stands for."""

import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from mate.agents.base import AgentBase
from mate.agents.expert.cameras.agent import ExpertCameraAgent
from mate.agents.expert.targets.agent import ExpertTargetAgent
from mate.agents.greedy_camera import GreedyCameraAgent
from mate.agents.greedy_target import GreedyTargetAgent
from mate.agents.heuristic.camera import HeuristicCameraAgent
from mate.agents.heuristic.target import HeuristicTargetAgent
from mate.agents.lineup import Lineup, TeamPolicy, grouped
from mate.agents.naive import NaiveCameraAgent, NaiveTargetAgent
from mate.agents.random import RandomCameraAgent, RandomTargetAgent
from mate.agents.saved.agent import read_saved_agent
from mate.agents.waypoint import WaypointTargetAgent
from mate.constants import Team
from mate.errors import MateError, shortened, shown, unknown
from mate.layout import as_team
from mate.utils.files import FilePath, is_file
from mate.utils.json_arguments import split_arguments
from mate.utils.user_code import import_attribute, is_python_file, source_named_by

Player: TypeAlias = AgentBase | TeamPolicy | Lineup | Callable[..., object]  # a lineup's entries are players too
AgentLike: TypeAlias = Player | FilePath

BUILT_IN: dict[str, tuple[type[AgentBase], type[AgentBase]]] = {
    "random": (RandomCameraAgent, RandomTargetAgent),
    "naive": (NaiveCameraAgent, NaiveTargetAgent),
    "greedy": (GreedyCameraAgent, GreedyTargetAgent),
    "heuristic": (HeuristicCameraAgent, HeuristicTargetAgent),
    "expert": (ExpertCameraAgent, ExpertTargetAgent),
}
TARGETS_ONLY: dict[str, type[AgentBase]] = {"waypoint": WaypointTargetAgent}
TRAINED = ("learned-v1",)  # the package holds a saved agent of each team for each of these
NAMES = (*BUILT_IN, *TARGETS_ONLY, *TRAINED)
_OLD_MODULES = ("mate.agents", "mate.agents.greedy", "mate.agents.heuristic")  # in shell lines for the original


def load_agent(text_or_path: FilePath, team: Team | str) -> Player:
    """The agent or policy for anything that the command line takes as one.

    Args:
        text_or_path: A built-in agent's name, ``path/to/file.py:Name``, ``module:Name`` or a saved agent's path. A
            JSON object after a name holds its arguments. Modules are also looked for in the current folder.
        team: Whom it is to play: ``"camera"`` or ``"target"``.

    >>> mate.load_agent('greedy{"noise_scale": 0.2}', "target").noise_scale
    0.2
    """
    source = source_named_by(text_or_path)
    if source is not None and not is_python_file(source) and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return find_player(text_or_path, as_team(team))


def find_player(agent: object, team: Team, /, **settings: object) -> Player:
    """The player that `agent` stands for. A class is called with `settings`."""
    if isinstance(agent, str) and not is_file(agent):
        agent, settings = _without_arguments(agent, settings)
    found = agent
    if isinstance(agent, str | os.PathLike):
        found = (
            _look_up(agent, team) if isinstance(agent, str) and not _is_path(agent) else read_saved_agent(agent, team)
        )
    if inspect.isclass(found):
        found = _make(found, settings)
    elif settings:
        raise MateError(f"{shown(agent)} is not a class, so it cannot take the arguments {shown(settings)}")

    if isinstance(found, Lineup):
        players: dict[int, Player] = {}
        for entry, members in grouped(found):
            players |= dict.fromkeys(members, find_player(entry, team))
        return Lineup(players[member] for member in sorted(players))
    if isinstance(found, AgentBase) and found.TEAM is not team:
        raise MateError(f"{type(found).__name__} plays a {found.TEAM.label}, but a {team.label} agent is needed")
    if not (callable(found) or isinstance(found, TeamPolicy)):
        hint = "; for one agent for each member, use mate.Lineup" if isinstance(found, list | tuple) else ""
        raise MateError(
            f"a {team.label} agent is a name, an agent object or a callable policy, not {shown(found)}{hint}"
        )
    return found


def _without_arguments(text: str, settings: dict[str, object]) -> tuple[str, dict[str, object]]:
    """The name in ``name{JSON}``, and its arguments with `settings`."""
    name, arguments = split_arguments(text)
    if twice := sorted(arguments.keys() & settings.keys()):
        raise MateError(f"the argument {shown(twice[0])} of the agent {shown(name)} is given twice")
    return name, arguments | settings


def _make(kind: type, settings: dict[str, object]) -> object:
    if not (issubclass(kind, TeamPolicy | Lineup) or "__call__" in dir(kind)):
        raise MateError(f"{kind.__name__} is not an agent, a policy or a class of callables")
    if inspect.isabstract(kind):
        raise MateError(f"{kind.__name__} is abstract: an agent needs an act method")
    try:
        inspect.signature(kind).bind(**settings)
    except TypeError as error:
        raise MateError(f"cannot make a {kind.__name__}: {shortened(error)}") from None
    return kind(**settings)


def _is_path(name: str) -> bool:
    """A built-in name wins over a file. A missing file is known by its suffix or its folder."""
    if name.lower() in NAMES or is_python_file(name):
        return False
    looks_like_one = name.endswith(".npz") or (":" not in name and Path(name).name != name)
    return looks_like_one or is_file(name)


def _built_in(name: str, team: Team) -> type[AgentBase] | AgentBase:
    if name.lower() in TRAINED:
        return read_saved_agent(Path(__file__).with_name("trained") / f"{name.lower()}-{team.label}s.npz", team)
    kinds = {known: pair[team] for known, pair in BUILT_IN.items()} | (TARGETS_ONLY if team is Team.TARGET else {})
    if name.lower() in kinds:
        return kinds[name.lower()]
    if name.lower() in TARGETS_ONLY:
        raise MateError(
            f"the agent {name!r} plays only targets; for cameras, choose from {', '.join([*kinds, *TRAINED])}"
        )
    raise unknown(f"{team.label} agent", name, [*kinds, *TRAINED, "FILE.py:Name", "module:Name", "FILE.npz"])


def _look_up(name: str, team: Team) -> object:
    if "(" in name.rpartition(":")[2]:
        raise MateError(f"""the agent {shown(name)}: write its arguments in JSON, as in 'NAME{{"key": 0.5}}'""")
    module, colon, attribute = name.partition(":")
    if not (colon or is_python_file(name)):
        return _built_in(name, team)
    return import_attribute("agent", f"mate:{attribute}" if module in _OLD_MODULES else name)

"""Finds the agent that a name, ``module:attribute``, path or class stands for."""

import importlib
import inspect
import operator
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from mate.agents.base import AgentBase
from mate.agents.expert.cameras.agent import ExpertCameraAgent
from mate.agents.expert.targets.agent import ExpertTargetAgent
from mate.agents.greedy_camera import GreedyCameraAgent
from mate.agents.greedy_target import GreedyTargetAgent
from mate.agents.heuristic.camera import HeuristicCameraAgent
from mate.agents.heuristic.target import HeuristicTargetAgent
from mate.agents.naive import NaiveCameraAgent, NaiveTargetAgent
from mate.agents.random import RandomCameraAgent, RandomTargetAgent
from mate.agents.saved.agent import read_saved_agent
from mate.constants import Team
from mate.errors import MateError, unknown
from mate.utils.files import FilePath, is_file

Player: TypeAlias = AgentBase | Callable[..., Any]  # an agent object, or a team policy
AgentLike: TypeAlias = Player | FilePath

BUILT_IN: dict[str, tuple[type[AgentBase], type[AgentBase]]] = {
    "random": (RandomCameraAgent, RandomTargetAgent),
    "naive": (NaiveCameraAgent, NaiveTargetAgent),
    "greedy": (GreedyCameraAgent, GreedyTargetAgent),
    "heuristic": (HeuristicCameraAgent, HeuristicTargetAgent),
    "expert": (ExpertCameraAgent, ExpertTargetAgent),
}
_OLD_MODULES = ("mate.agents", "mate.agents.greedy", "mate.agents.heuristic")  # in shell lines for the original


def find_player(agent: AgentLike, team: Team, /, **settings: Any) -> Player:
    """The agent object or team policy that `agent` stands for. A class is called with `settings`."""
    found: Any = agent
    if isinstance(agent, str | os.PathLike):
        found = (
            _look_up(agent, team) if isinstance(agent, str) and not _is_path(agent) else read_saved_agent(agent, team)
        )
    if inspect.isclass(found):
        if inspect.isabstract(found):
            raise MateError(f"{found.__name__} is abstract: an agent needs an act method")
        try:
            inspect.signature(found).bind(**settings)
        except TypeError as error:
            raise MateError(f"cannot make a {found.__name__}: {error}") from None
        found = found(**settings)
    elif settings:
        raise MateError(f"{agent!r} is not a class, so it cannot take the arguments {settings}")
    if isinstance(found, AgentBase) and found.TEAM is not team:
        raise MateError(f"{type(found).__name__} plays a {found.TEAM.label}, but a {team.label} agent is needed")
    if not callable(found):
        raise MateError(f"a {team.label} agent is a name, an agent object or a callable policy, not {found!r}")
    return found


def _is_path(name: str) -> bool:
    """A built-in name wins over a file. A missing file is known by its suffix or its folder."""
    if name.lower() in BUILT_IN:
        return False
    looks_like_one = name.endswith(".npz") or (":" not in name and Path(name).name != name)
    return looks_like_one or is_file(name)


def _look_up(name: str, team: Team) -> Any:
    module, colon, attribute = name.partition(":")
    if not colon:
        if name.lower() not in BUILT_IN:
            raise unknown(f"{team.label} agent", name, [*BUILT_IN, "module:Class", "FILE.npz"])
        return BUILT_IN[name.lower()][team]
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise MateError(f"cannot load the agent {name!r}: write it as module:Class, with no path or .py")
    try:
        return operator.attrgetter(attribute)(importlib.import_module("mate" if module in _OLD_MODULES else module))
    except (ImportError, AttributeError) as error:
        raise MateError(f"cannot load the agent {name!r}: {error}") from error

"""Finds the agent that a name, ``module:attribute`` or class stands for."""

import importlib
import inspect
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from mate.agents.base import AgentBase
from mate.agents.expert.cameras.agent import ExpertCameraAgent
from mate.agents.expert.targets.agent import ExpertTargetAgent
from mate.agents.greedy_camera import GreedyCameraAgent
from mate.agents.greedy_target import GreedyTargetAgent
from mate.agents.heuristic_camera import HeuristicCameraAgent
from mate.agents.heuristic_target import HeuristicTargetAgent
from mate.agents.naive import NaiveCameraAgent, NaiveTargetAgent
from mate.agents.random import RandomCameraAgent, RandomTargetAgent
from mate.constants import Team
from mate.errors import MateError, unknown

Player: TypeAlias = AgentBase | Callable[..., Any]  # an agent object, or a team policy
AgentLike: TypeAlias = Player | str

BUILT_IN: dict[str, tuple[type[AgentBase], type[AgentBase]]] = {
    "random": (RandomCameraAgent, RandomTargetAgent),
    "naive": (NaiveCameraAgent, NaiveTargetAgent),
    "greedy": (GreedyCameraAgent, GreedyTargetAgent),
    "heuristic": (HeuristicCameraAgent, HeuristicTargetAgent),
    "expert": (ExpertCameraAgent, ExpertTargetAgent),
}


def find_player(agent: AgentLike, team: Team, /, **settings: Any) -> Player:
    """The agent object or team policy that `agent` stands for. A class is called with `settings`."""
    found = _look_up(agent, team) if isinstance(agent, str) else agent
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


def _look_up(name: str, team: Team) -> Any:
    module, colon, attribute = name.partition(":")
    if not colon:
        if name.lower() not in BUILT_IN:
            raise unknown(f"{team.label} agent", name, [*BUILT_IN, "module:Class"])
        return BUILT_IN[name.lower()][team]
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise MateError(f"cannot load the agent {name!r}: write it as module:Class, with no path or .py")
    try:
        return operator.attrgetter(attribute)(importlib.import_module(module))
    except (ImportError, AttributeError) as error:
        raise MateError(f"cannot load the agent {name!r}: {error}") from error

"""The wrappers of a policy. They go around a view of the game that nobody else plays through."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from gymnasium.vector import AutoresetMode

from mate.constants import Team
from mate.engine.game import Actions, Game
from mate.engine.programs import add_copy_into
from mate.envs.base import BaseEnv, game_of
from mate.envs.specs import PUBLIC_WRAPPERS, WrapperSpec
from mate.envs.vector import VectorEnv
from mate.errors import MateError, shown
from mate.jit.program import Program
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.layer import INTERFACE_HOOKS, HookLayer
from mate.wrappers.order import Effect

AnyWrapper: TypeAlias = Callable[..., object]

_ALLOWED = (
    "RelativeCoordinates",
    "RescaledObservation",
    "EntityObservation",
    "OpponentTracks",
    "FlatEntities",
    "RescaledAction",
    "DiscreteCamera",
    "DiscreteTarget",
    "GoalControl",
    "TargetSelection",
)
_ONLY_FOR_TRAINING = (
    *("AuxiliaryCameraRewards", "AuxiliaryTargetRewards"),
    *("MultiCamera", "MultiTarget", "SingleCamera", "SingleTarget"),
)


class TeamView(GameWrapper):
    """One team's side of a game, as under `MultiCamera`. A step only notes the actions that have come through."""

    def __init__(self, inner: Game, team: Team, dtype: np.dtype) -> None:
        super().__init__(inner, "none", Effect.TAKES_OVER, "Policy")
        self.teams = (team,)
        self.formats[team] = replace(self.formats[team], dtype=dtype)
        self.actions = inner.new_actions_of(team)

    def add_step(self, program: Program, actions: Actions) -> None:
        add_copy_into(program, actions[self.teams[0]], self.actions)


def wrapped(view: TeamView, wrappers: Sequence[AnyWrapper], policy: str) -> Game:
    """The view inside the wrappers of the policy with this name."""
    game: Game = view
    for wrapper in wrappers:
        try:
            game = _apply(wrapper, game, policy)
        except MateError:
            _require_own_team(view, wrapper, policy)
            raise
    for layer in game.layers[len(view.layers) :]:
        if not isinstance(layer, HookLayer):
            _require_allowed(layer.name, policy)
        elif others := sorted(layer.written - INTERFACE_HOOKS):
            raise MateError(
                f"{layer.name} can't be among the wrappers of {policy}, as it has the hook {others[0]}, and those may "
                "only have hooks for observations and actions; put it among the wrappers of the match or environment"
            )
        else:
            layer.hide_worlds()
    return game


def is_allowed(layer: GameWrapper) -> bool:
    """Whether a policy may have this layer."""
    return layer.written <= INTERFACE_HOOKS if isinstance(layer, HookLayer) else layer.name in _ALLOWED


def check_wrapper(wrapper: object, policy: str) -> None:
    """Refuse what can be told from a wrapper before it is applied."""
    if not callable(wrapper):
        raise MateError(f"the wrappers of {policy} are callables that take an environment, not {shown(wrapper)}")
    if PUBLIC_WRAPPERS.get(name := _name_of(wrapper)) is _unbound(wrapper):
        _require_allowed(name, policy)


def _apply(wrapper: AnyWrapper, game: Game, policy: str) -> Game:
    env = wrapper(VectorEnv(game, AutoresetMode.NEXT_STEP, copy=True))
    if not isinstance(env, BaseEnv):
        raise MateError(
            f"{policy} can't have the wrapper {_name_of(wrapper)}, which returns a {type(env).__name__} and not one "
            "of our environments; write it as a mate.Wrapper, or do its work in act"
        )
    return game_of(env)


def _require_own_team(view: TeamView, wrapper: AnyWrapper, policy: str) -> None:
    """Say so if a wrapper failed because it is for the other team."""
    (team,) = view.teams

    def fits(side: Team) -> bool:
        probe = TeamView(view.inner, side, view.formats[team].dtype)
        probe.layers = (probe,)  # without those that it may have clashed with
        try:
            _apply(wrapper, probe, policy)
        except MateError:
            return False
        return True

    if fits(team.opponent) and not fits(team):
        raise MateError(
            f"{policy} is to play the {team.label}s, but its wrapper {_name_of(wrapper)} is for {team.opponent.label}s"
        ) from None


def _require_allowed(name: str, policy: str) -> None:
    if name in _ALLOWED:
        return
    if name == "FrameSkip":
        advice = "set its frame_skip instead"
    elif name in _ONLY_FOR_TRAINING:
        advice = "it belongs to the training loop, so leave it out"
    else:
        advice = "it is a condition of play, so put it among the wrappers of the match or the environment"
    raise MateError(
        f"{name} can't be among the wrappers of {policy}, which may only re-express what its team has; {advice}"
    )


def _unbound(wrapper: object) -> object:
    while isinstance(wrapper, WrapperSpec | functools.partial):
        wrapper = wrapper.wrapper if isinstance(wrapper, WrapperSpec) else wrapper.func
    return wrapper


def _name_of(wrapper: object) -> str:
    return getattr(_unbound(wrapper), "__name__", type(wrapper).__name__)

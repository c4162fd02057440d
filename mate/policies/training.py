"""Reads a policy's settings from the environment that it was trained in, for ``Policy(like=envs)``."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.game import Game
from mate.envs.aec import AECEnv
from mate.envs.base import BaseEnv, game_of
from mate.envs.specs import WrapperSpec
from mate.errors import MateError
from mate.layout import Counts
from mate.policies.stack import is_allowed
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.layer import INTERFACE_HOOKS, HookLayer
from mate.wrappers.order import Effect

_CHOOSES_PLAYERS = Effect.TAKES_OVER | Effect.POSES_TASK
_CHANGES_SIGHT = Effect.REVEALS | Effect.DEGRADES
_STEERS_IN_EACH_STEP = ("GoalControl", "TargetSelection")

Shapes = dict[str, tuple[int, ...]]  # of one member's observation, by key; a plain vector has the key ""


class Training(NamedTuple):
    """What a policy keeps of the environment that it was trained in."""

    team: Team
    wrappers: tuple[WrapperSpec, ...]  # outside the layer that plays the opponents
    inner_wrappers: tuple[WrapperSpec, ...]  # inside that layer, and such as a policy may have
    frame_skip: int
    dtype: np.dtype
    counts: Counts
    shapes: Shapes
    action_space: spaces.Space
    conditions: tuple[str, ...]  # the names of the other inner layers that shape observations or actions

    @classmethod
    def of(cls, env: object) -> "Training":
        game = _game_of(env)
        (team,) = game.teams
        last = max(index for index, layer in enumerate(game.layers) if layer.effect & _CHOOSES_PLAYERS)
        inside, outside = game.layers[: last + 1], game.layers[last + 1 :]
        for layer in outside:
            _check_outer_layer(layer, team, inside[-1])
        inner = [layer for layer in inside if team in layer.applies_to and _is_built_in_interface(layer)]
        return cls(
            team=team,
            wrappers=tuple(_spec_of(layer) for layer in outside if _is_interface(layer, team)),
            inner_wrappers=tuple(map(_spec_of, inner)),
            frame_skip=game.action_repeat // inside[-1].action_repeat,
            dtype=game.formats[team].dtype,
            counts=game.worlds.counts,
            shapes=_shapes_of(game, team),
            action_space=game.action_spaces[team],
            conditions=tuple(layer.name for layer in inside if layer not in inner and _changes_spaces(layer, team)),
        )

    def missing_wrappers(self, game: Game, team: Team) -> list[WrapperSpec]:
        """The inner wrappers that this game lacks, which the policy then applies itself."""
        if team is not self.team:
            raise MateError(f"this Policy is like an environment of {self.team.label}s, so it can't play {team.label}s")
        present = {layer.name for layer in game.layers if team in layer.applies_to}
        return [spec for spec in self.inner_wrappers if spec.wrapper.__name__ not in present]

    def check(self, stack: Game) -> None:
        """Refuse a game under the policy's wrappers unless the network can read it and act in it."""
        shapes, is_same_map = _shapes_of(stack, self.team), stack.worlds.counts == self.counts
        if not (shapes == self.shapes or (not is_same_map and _widths(shapes) == _widths(self.shapes))):
            difference = f"observations of shape {_described(self.shapes)}, and would get {_described(shapes)}"
        elif _form_of(space := stack.action_spaces[self.team]) != _form_of(self.action_space):
            difference = f"actions in {self.action_space}, and would have to act in {space}"
        else:
            return
        raise MateError(f"this Policy was trained with {difference}; {self._remedy(stack, is_same_map)}")

    def _remedy(self, stack: Game, is_same_map: bool) -> str:
        present = [layer.name for layer in stack.layers]
        if missing := [name for name in self.conditions if name not in present]:
            return f"it was trained under {' and '.join(missing)}, so give that to the match or the environment too"
        if not is_same_map:
            cameras, targets, obstacles = self.counts
            return (
                f"play it on a map with {cameras} cameras, {targets} targets and {obstacles} obstacles, "
                "or train it under FlatEntities, whose size is the same on all maps"
            )
        known = {*self.conditions, *(spec.wrapper.__name__ for spec in (*self.inner_wrappers, *self.wrappers))}
        if added := [each.name for each in stack.layers if each.name not in known and _changes_spaces(each, self.team)]:
            return f"leave out {' and '.join(added)}, which it was not trained under"
        return "give the wrappers of the match the arguments that they had in training"


def _game_of(env: object) -> Game:
    env = env.env if isinstance(env, AECEnv) else env
    if not isinstance(env, BaseEnv):
        raise MateError(
            f"like must be one of our environments, not a {type(env).__name__}; pass the one inside any adapter or "
            "foreign wrapper, and let the function do what that wrapper does to observations and actions"
        )
    if len((game := game_of(env)).teams) > 1:
        raise MateError("like needs an environment of one team, under MultiCamera, MultiTarget or a task")
    return game


def _check_outer_layer(layer: GameWrapper, team: Team, boundary: GameWrapper) -> None:
    if not _is_interface(layer, team):
        return
    if not is_allowed(layer):
        raise MateError(
            f"a Policy can't be like this environment: {layer.name} changes what the {team.label}s observe or do, and "
            f"is not a wrapper that a Policy may have; put it inside {boundary.name}, and give it to the match too"
        )
    acts_in_each_step = layer.name in _STEERS_IN_EACH_STEP or "action" in getattr(layer, "written", ())
    if acts_in_each_step and layer.action_repeat > boundary.action_repeat:
        raise MateError(
            f"a Policy can't be like this environment, as it would apply {layer.name} in every step of the game; "
            f"put FrameSkip outside {layer.name}"
        )


def _is_interface(layer: GameWrapper, team: Team) -> bool:
    """Whether a layer changes a team's observations or actions."""
    if team not in layer.applies_to:
        return False
    if isinstance(layer, HookLayer):
        return bool(layer.appended) or not INTERFACE_HOOKS.isdisjoint(layer.written)
    changes_sight = bool(layer.effect & _CHANGES_SIGHT) or layer.name == "SharedFieldOfView"
    return changes_sight or is_allowed(layer) or _changes_spaces(layer, team)


def _is_built_in_interface(layer: GameWrapper) -> bool:
    return is_allowed(layer) and not isinstance(layer, HookLayer)


def _changes_spaces(layer: GameWrapper, team: Team) -> bool:
    inner = layer.inner
    return _shapes_of(layer, team) != _shapes_of(inner, team) or layer.action_spaces[team] != inner.action_spaces[team]


def _spec_of(layer: GameWrapper) -> WrapperSpec:
    """What makes this layer again, with the present values of its parameters."""
    spec = cast(WrapperSpec, layer.applied_as)
    if not isinstance(layer, HookLayer):
        return spec
    return WrapperSpec(spec.wrapper, **spec.kwargs | {name: layer.get_parameter(name) for name in layer.parameters})


def _shapes_of(game: Game, team: Team) -> Shapes:
    space = game.observation_space(team)
    parts = dict(space) if isinstance(space, spaces.Dict) else {"": space}
    return {key: part.shape or () for key, part in parts.items()}


def _widths(shapes: Shapes) -> dict[str, Sequence[int]]:
    """The width of each kind of row. An entity network doesn't depend on the numbers of entities."""
    return {key: shape[-1:] for key, shape in shapes.items() if not key.endswith("_mask")}


def _form_of(space: spaces.Space) -> tuple[object, ...]:
    """What a network's output depends on. The limits of continuous actions are the map's."""
    return type(space), math.prod(space.shape or ()), getattr(space, "n", None)


def _described(shapes: Shapes) -> str:
    return ", ".join(f"{key} {shape}".strip() for key, shape in shapes.items())

"""Builds the `Scene` of one world of a game."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.worlds import Sight, Worlds
from mate.engine.game import Game
from mate.engine.states import flatten
from mate.layout import state_parts
from mate.rendering import Arrow, Observer, Scene
from mate.viewer.history import History, RenderCommunication


def scene_of(game: Game, world: int, observer: tuple[Team, int] | None = None) -> Scene:
    """The scene of one world, whole or as one member observes it. Without a `History` it has no trails or reward."""
    alone = game.worlds.copy(slice(world, world + 1))
    state = flatten(alone)[0]
    history = next(iter(game.layers_of(History)), None)
    return scene_of_world(
        alone,
        state if observer is None else _as_measured(state, game, world, *observer),
        trails=history.trails(world) if history else None,
        arrows=_arrows(game, history, world) if history else (),
        reward=history.reward(world) if history else None,
        observer=None if observer is None else observer_in(game.perceive(observer[0]).sight(), world, *observer),
    )


def scene_of_world(alone: Worlds, state: np.ndarray, **context: Any) -> Scene:
    """The scene of a batch of one world. `context` has further arguments for `Scene.from_state`, such as trails."""
    record = alone.records[0]
    return Scene.from_state(
        state,
        sees=alone.sight(Team.CAMERA).opponents[0],
        active=record["cameras"]["is_active"],
        velocities=np.column_stack([record["targets"]["velocity_x"], record["targets"]["velocity_y"]]),
        transmittance=float(record["transmittance"]),
        step=int(record["step"]),
        coverage=float(record["coverage_rate"]) if alone.counts.cameras else None,
        delivered=int(record["num_delivered_cargoes"]),
        **context,
    )


def _arrows(game: Game, history: History, world: int) -> Iterator[Arrow]:
    for layer in game.layers_of(RenderCommunication)[-1:]:
        for team in Team:
            opacity = 1 - history.message_ages(team, world) / layer.duration
            for sender, recipient in np.argwhere(opacity > 0).tolist():
                yield Arrow(team, sender, recipient, float(opacity[sender, recipient]))


def observer_in(sight: Sight, world: int, team: Team, member: int) -> Observer:
    """One member of one world, with the masks of what it sees."""
    opponents, obstacles, teammates = (table[world, member] for table in sight)
    cameras, targets = (teammates, opponents) if team is Team.CAMERA else (opponents, teammates)
    return Observer(team, member, cameras, targets, obstacles)


def _as_measured(state: np.ndarray, game: Game, world: int, team: Team, member: int) -> np.ndarray:
    """Move the opponents to where this member's noisy senses put them."""
    if (noise := game.perceive(team).noise) is not None:
        state_parts(game.worlds.counts)[f"{team.opponent.label}s"].of(state)[:, :2] += noise[world, member]
    return state

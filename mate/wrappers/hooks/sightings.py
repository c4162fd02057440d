"""Reads back which opponents a team sees, and where, from observations that a user's hook has edited."""

import itertools
from dataclasses import replace

import numpy as np

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.observations import Percept
from mate.layout import observation_parts
from mate.wrappers.order import Effect


def cameras_percept(game: Game) -> Percept:
    return observed_percept(game, game.perceive(Team.CAMERA), Team.CAMERA)


def observed_percept(game: Game, percept: Percept, team: Team) -> Percept:
    """A team's percept, with the opponents in sight and their places as hooks on the plain vector have left them."""
    plain = itertools.takewhile(
        lambda layer: Effect.LISTS_ENTITIES not in layer.effect or team not in layer.applies_to, game.layers
    )
    if not (hooks := [layer for layer in plain if team in layer.rewritten_teams]):
        return percept
    obs_format = replace(hooks[-1].formats[team], dtype=np.dtype(np.float64), is_for_script=True)
    observations = hooks[-1].present(percept, obs_format)
    vectors = observations["state"] if isinstance(observations, dict) else observations

    part, worlds = observation_parts(team, obs_format.counts)["opponent"], percept.worlds.copy()
    slots = part.of(vectors)
    places = slots[..., :2] / (1.0 if obs_format.scaling is None else obs_format.scaling[0, part.start])
    if obs_format.relative:
        places += worlds.private_rows(team)[:, :, None, :2]
    worlds.sight(team).opponents[:] = slots[..., -1] > 0.5
    return Percept(worlds, places - worlds.private_rows(team.opponent)[:, None, :, :2], percept.rows)

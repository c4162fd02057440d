"""Reads back which opponents a team sees, and where, from observations that a user's hook has edited."""

import itertools
from dataclasses import replace

import numpy as np

from mate.engine.game import Game
from mate.engine.observations import ObservationFormat
from mate.engine.percepts import Percept
from mate.jit.stages import Stages
from mate.layout import observation_parts
from mate.wrappers.order import Effect


def add_sightings(stages: Stages, game: Game, percept: Percept) -> Percept:
    """The percept, with the opponents in sight and their places as hooks on the plain vector have left them."""
    team, counts = percept.team, game.worlds.counts
    plain = itertools.takewhile(
        lambda layer: Effect.LISTS_ENTITIES not in layer.effect or team not in layer.applies_to, game.layers
    )
    if not (hooks := [layer for layer in plain if team in layer.rewritten_teams]):
        return percept
    obs_format = replace(hooks[-1].formats[team], dtype=np.dtype(np.float64), is_for_script=True)
    observations = hooks[-1].add_written(stages, percept, obs_format)
    vectors = observations["state"] if isinstance(observations, dict) else observations
    noise = np.zeros((len(game.worlds), counts[team], counts[team.opponent], 2))
    percept = percept.with_own_masks(stages)._replace(noise=noise)
    stages.call(_read_back, vectors, obs_format, percept, noise)
    return percept


def _read_back(vectors: np.ndarray, obs_format: ObservationFormat, percept: Percept, noise: np.ndarray) -> None:
    team, worlds = percept.team, percept.worlds
    slots = observation_parts(team, worlds.counts)["opponent"].of(vectors)
    places = slots[..., :2] / obs_format.opponent_slots[2]
    if obs_format.relative:
        places += worlds.private_rows(team)[:, :, None, :2]
    percept.sight().opponents[:] = slots[..., -1] > 0.5
    noise[:] = places - worlds.private_rows(team.opponent)[:, None, :, :2]

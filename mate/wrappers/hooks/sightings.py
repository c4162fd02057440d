"""Reads back whom cameras see from observations that a user's hook has edited."""

from dataclasses import replace

import numpy as np

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.observations import Percept
from mate.layout import observation_parts


def cameras_percept(game: Game) -> Percept:
    """What the cameras of a game perceive, with the targets in sight and their places as its hooks have left them."""
    percept, team = game.perceive(Team.CAMERA), Team.CAMERA
    if not game.rewrites_observations(team):
        return percept
    layer = next(layer for layer in reversed(game.layers) if team in layer.rewritten_teams)
    obs_format = replace(layer.formats[team], dtype=np.dtype(np.float64), is_for_script=True)
    observations = layer.present(percept, obs_format)
    vectors = observations.get("state") if isinstance(observations, dict) else observations
    if vectors is None:  # the hook edits entities, which have no places on the map
        return percept

    part, worlds = observation_parts(team, obs_format.counts)["opponent"], percept.worlds.copy()
    slots = part.of(vectors)
    places = slots[..., :2] / (1.0 if obs_format.scaling is None else obs_format.scaling[0, part.start])
    if obs_format.relative:
        places += worlds.private_rows(team)[:, :, None, :2]
    worlds.sight(team).opponents[:] = slots[..., -1] != 0
    return Percept(worlds, places - worlds.private_rows(Team.TARGET)[:, None, :, :2])

"""`OpponentTracks`: each member's memory of where the opponents are."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.game import Actions, Game
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.spaces import box
from mate.errors import MateError, boolean, whole_number
from mate.jit.program import Program
from mate.jit.stages import PerThread, Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.observation.entity_features import FEATURES, LIMIT
from mate.wrappers.observation.track_features import COLUMNS
from mate.wrappers.observation.track_sharing import TrackSharing
from mate.wrappers.observation.tracking import TRACK, describe_tracks, note_sightings
from mate.wrappers.order import Effect, require_entities
from mate.wrappers.sightings import add_sightings

_TRACK_COST = 8  # nanoseconds to describe one track


class OpponentTracks(GameWrapper):
    """Let each member remember where it last saw each opponent, how that opponent was moving, and when.

    It goes outside :func:`EntityObservation`. Each row of ``"opponents"`` gains the values that
    :doc:`/observations` lists, and the mask then says which opponents are seen or remembered.

    Args:
        share: Whether each member broadcasts its sightings over the team's channel, whose rules apply to them.
        period: The number of steps of the game from one broadcast to the next.

    >>> env = mate.OpponentTracks(mate.EntityObservation(mate.MultiCamera(mate.make("MATE-4v8-9-v0"))))
    >>> env.reset(seed=0)[0]["opponents"].shape
    (4, 8, 24)
    """

    def __init__(self, env: Game, team: Team | str = "both", share: bool = False, period: int = 5) -> None:
        super().__init__(env, team, Effect.TRACKS)
        is_shared, period = boolean("share", share), whole_number("period", period, 1, 2**31)
        counts = self.worlds.counts
        self._sharing: dict[Team, TrackSharing] = {}
        for side in self.applies_to:
            self._require_unedited_entities(side)
            self.remember(f"{side.label} tracks", TRACK, counts[side], counts[side.opponent])
        for side in self.applies_to:
            if is_shared and counts[side] > 1 and counts[side.opponent]:
                tracks = self.memory[f"{side.label} tracks"]
                self._sharing[side] = TrackSharing(self.worlds, self.channels[side], tracks, period)

    def _require_unedited_entities(self, team: Team) -> None:
        """Sightings are read from under `EntityObservation`, so they would miss an edit of its rows."""
        for layer in require_entities(self.inner.layers, self.name, team):
            if isinstance(layer, HookLayer) and team in layer.applies_to and "observation" in layer.written:
                raise MateError(
                    f"OpponentTracks can't go outside {layer.name}: tracks would keep what it hides from the "
                    f"entities; put {layer.name} outside OpponentTracks, or inside EntityObservation"
                )

    def add_step(self, program: Program, actions: Actions) -> None:
        for team in self.applies_to:
            percept = add_sightings(program, self.inner, self.inner.add_percept(program, team))
            tracks = self.memory[f"{team.label} tracks"]
            program.add(note_sightings, self.worlds.raw, percept.masks, percept.noise, team is Team.CAMERA, tracks)
            if team in self._sharing:
                self._sharing[team].add_talk(program)
        self.inner.add_step(program, actions)

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        if (team := obs_format.team) not in self.applies_to:
            self.inner.add_observation(stages, percept, obs_format, out)
            return
        # The entities' own values go straight to the start of these wider rows, and appended values to their end.
        self.inner.add_observation(stages, percept, replace(obs_format, is_for_tracks=True), out)
        tracks, percept = self.memory[f"{team.label} tracks"], add_sightings(stages, self.inner, percept)
        first = len(FEATURES[team]["opponents"])
        stages.add(
            describe_tracks,
            *(self.worlds.raw, percept.masks, percept.noise, team is Team.CAMERA),
            *(tracks, PerThread(functools.partial(np.empty, tracks.shape[1:], TRACK))),
            *(out["self"], (first, first + len(COLUMNS[team])), out["opponents"], out["opponents_mask"]),
            cost=_TRACK_COST * tracks[0].size,
        )

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        space: Any = self.inner.presented_space(obs_format)
        if obs_format.team not in self.applies_to:
            return space
        places = [len(FEATURES[obs_format.team]["opponents"])] * len(COLUMNS[obs_format.team])
        high = np.insert(space["opponents"].high, places, LIMIT, axis=1)
        rows = box(-high, high, obs_format.dtype)
        return spaces.Dict([(key, rows if key == "opponents" else part) for key, part in space.items()])

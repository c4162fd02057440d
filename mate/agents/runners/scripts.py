"""Runs a built-in agent's script for a whole batch."""

from dataclasses import replace

import numpy as np

from mate.agents.runners.base import TeamRunner, Turns, finish
from mate.agents.script import BatchContext, ScriptedAgent
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.memory import Saved
from mate.engine.messaging.messages import EVERYONE, PHASES, MessageBatch
from mate.engine.observations import ObservationFormat


class ScriptRunner(TeamRunner):
    """A built-in agent, compiled. Only the parts of observations that it reads are written, if any."""

    def __init__(self, game: Game, team: Team, agent: ScriptedAgent) -> None:
        super().__init__(game, team)
        counts = game.worlds.counts
        self._script = agent._script(BatchContext(counts, *self.shape, game.threads, self.memory))
        obs_format = ObservationFormat(team, counts, np.dtype(np.float64), self._script.READS)
        self._format = None if obs_format.last_part == "own" else obs_format.reusing(self.shape[0])
        self._is_rewritten = game.rewrites_observations(team)
        if self._is_rewritten:
            self._format = replace(game.formats[team], dtype=np.dtype(np.float64), is_for_script=True)
        self._motion = np.zeros((*self.shape, 2))
        self._state_id = agent._STATE_ID  # one agent's memory means nothing to another
        self.channel.codecs.extend(self._script.language(phase) for phase in self._script.TALKS_IN)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        self._script.restart(rows, self._member_seeds(rows))

    def save(self, rows: np.ndarray) -> Saved:
        return {self._state_id: super().save(rows)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray | None) -> None:
        super().load(rows, saved.get(self._state_id, {}), playing)

    def reseed(self, rows: np.ndarray) -> None:
        self._script.agent_states["stream"][rows] = self._member_seeds(rows)

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        return finish(self.take_turns(active, playing))

    def take_turns(self, active: np.ndarray, playing: np.ndarray | None) -> Turns:
        script, game = self._script, self.game
        percept = game.perceive(self.team)
        if self._format is None:
            observations = percept.worlds.private_rows(self.team)
        elif self._is_rewritten:
            observations = _as_plain(game.present(percept, self._format), self._format)
        else:
            observations = self._format.write(percept, game.threads, wanted=active)
        script.observe(observations, active)
        for phase in PHASES:
            talks = phase in script.TALKS_IN
            if talks and (batch := script.send(phase, observations)) is not None:
                self._post(batch, phase, playing)
            yield
            for arrived in self.channel.collect(phase, playing) if self.channel.unread else ():
                if talks and len(understood := arrived.in_language(script.language(phase))):
                    script.receive(phase, understood)
        script.act(observations, active, self._motion)
        if self._is_rewritten:  # a script divides by its own limits, which a hook may have blanked
            self._motion[~np.isfinite(self._motion)] = 0.0
        return game.from_motion(self.team, self._motion)

    def _post(self, batch: MessageBatch, phase: int, playing: np.ndarray | None) -> None:
        if playing is not None:
            batch = batch[playing[batch.envelopes["world"], batch.envelopes["sender"]]]
        if len(batch) and batch.envelopes["recipient"][0] == EVERYONE:
            batch = batch.copied_for_all(self.shape[1])
        self.channel.post(batch, phase)


def _as_plain(observations: np.ndarray | dict[str, np.ndarray], obs_format: ObservationFormat) -> np.ndarray:
    """The plain vectors in what a stack presents. Kernels trust the counts and the index, so those stay true."""
    members, width = obs_format.shape
    vectors = observations["state"] if isinstance(observations, dict) else observations
    plain = np.ascontiguousarray(vectors[..., :width], np.float64)
    plain[..., :3], plain[..., 3] = obs_format.counts, np.arange(members)
    return plain

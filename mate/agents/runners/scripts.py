"""Runs a built-in agent's script for a whole batch."""

from dataclasses import replace

import numpy as np

from mate.agents.runners.base import TeamRunner, Turns, finish
from mate.agents.script import BatchContext, ScriptedAgent
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.memory import Saved
from mate.engine.messaging.channel import Traffic
from mate.engine.messaging.mailbox import Delivery
from mate.engine.messaging.messages import EVERYONE, PHASES
from mate.engine.observations import ObservationFormat
from mate.engine.programs import add_zeroing
from mate.jit.program import Program
from mate.jit.rng import branch_for_members
from mate.jit.stages import Stages


class ScriptRunner(TeamRunner):
    """A built-in agent, compiled. Only the parts of observations that it reads are written, if any.

    Its stages are part of the step's program, unless its messages or observations have to pass through Python.
    """

    def __init__(self, game: Game, team: Team, agent: ScriptedAgent) -> None:
        super().__init__(game, team)
        counts = game.worlds.counts
        self._script = agent._script(BatchContext(counts, *self.shape, self.memory))
        obs_format = ObservationFormat(team, counts, np.dtype(np.float64), self._script.READS)
        self._format = None if obs_format.last_part == "own" else obs_format
        self._observations = np.zeros((self.shape[0] * (self._format is not None), *obs_format.shape))
        self._is_rewritten = game.rewrites_observations(team)
        if self._is_rewritten:
            self._format = replace(game.formats[team], dtype=np.dtype(np.float64), is_for_script=True)
        self._motion = np.zeros((*self.shape, 2))
        self._deliveries: dict[int, Delivery] = {}  # by phase
        self._state_id = agent._STATE_ID  # one agent's memory means nothing to another
        self.channel.codecs.extend(self._script.codecs.values())

    def add_restart(self, program: Program, due: np.ndarray) -> None:
        add_zeroing(program, due, self.memory.values())
        keys, streams = self.game.worlds["key"], self._script.agent_states["stream"]
        program.add_where(due, branch_for_members, keys, self._label, streams)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        self._script.restart(rows, self._member_seeds(rows))

    def save(self, rows: np.ndarray) -> Saved:
        return {self._state_id: super().save(rows)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray | None) -> None:
        super().load(rows, saved.get(self._state_id, {}), playing)

    def reseed(self, rows: np.ndarray) -> None:
        self._script.agent_states["stream"][rows] = self._member_seeds(rows)

    def add_act(self, program: Program, active: np.ndarray, actions: np.ndarray) -> None:
        script, game, team = self._script, self.game, self.team
        if self.channel.traffic is Traffic.LIVE or self._is_rewritten:
            super().add_act(program, active, actions)
            return
        with program.where(active):
            observations = self._add_observations(program)
        script.add_observe(program, observations, active)
        for phase, outbox in script.outboxes.items():
            script.add_send(program, phase, observations, active)
            if phase not in self._deliveries:
                self._deliveries[phase] = self.channel.new_delivery(outbox, script.codecs[phase], phase)
            self._deliveries[phase].add_to(program, active)
            script.add_receive(program, phase, self._deliveries[phase].inbox)
        if team in game.action_forms:
            script.add_act(program, observations, active, self._motion)
            game.action_forms[team].add_actions(program, team, self._motion, actions)
        else:
            script.add_act(program, observations, active, actions)

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        return finish(self.take_turns(active, playing))

    def take_turns(self, active: np.ndarray, playing: np.ndarray | None) -> Turns:
        """The same stages, run at once, with messages that go through the channel."""
        script, game, stages = self._script, self.game, self.game.eager()
        observations = self._add_observations(stages)
        script.add_observe(stages, observations, active)
        for phase in PHASES:
            if phase in script.outboxes:
                script.add_send(stages, phase, observations, active)
                self._post(phase, playing)
            yield
            for arrived in self.channel.collect(phase, playing) if self.channel.unread else ():
                script.receive(phase, arrived)
        script.add_act(stages, observations, active, self._motion)
        if self._is_rewritten:  # a script divides by its own limits, which a hook may have blanked
            self._motion[~np.isfinite(self._motion)] = 0.0
        return game.from_motion(self.team, self._motion)

    def _add_observations(self, stages: Stages) -> np.ndarray:
        percept = self.game.add_percept(stages, self.team, with_sight=self._format is not None)
        if self._format is None:
            return percept.own_rows
        if self._is_rewritten:
            return _as_plain(self.game.add_written(stages, percept, self._format), self._format)
        self._format.add_write(stages, percept, self._observations)
        return self._observations

    def _post(self, phase: int, playing: np.ndarray | None) -> None:
        if (batch := self._script.outboxes[phase].batch(self._script.codecs[phase])) is None:
            return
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

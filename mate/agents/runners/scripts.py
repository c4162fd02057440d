"""Runs a built-in agent's script for a whole batch."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mate.agents.runners.base import Subteam, TeamRunner
from mate.agents.script import BatchContext, ScriptedAgent
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.memory import Saved
from mate.engine.messaging.channel import Voice
from mate.engine.messaging.lines import Line
from mate.engine.messaging.mailbox import Mailbox
from mate.engine.messaging.messages import PHASES
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.programs import add_zeroing
from mate.jit.program import Program
from mate.jit.rng import branch_for_members
from mate.jit.stages import Stages


class ScriptRunner(TeamRunner):
    """A built-in agent, compiled. Only the parts of observations that it reads are written, if any."""

    def __init__(self, game: Game, team: Team, agent: ScriptedAgent, subteam: Subteam | None) -> None:
        super().__init__(game, team)
        counts = game.worlds.counts
        self._script = script = agent._script(BatchContext(counts, *self.shape, self.memory))
        self._format = ObservationFormat(team, counts, np.dtype(np.float64), script.READS)
        self._is_rewritten = game.rewrites_observations(team)
        if self._is_rewritten:
            self._format = replace(game.formats[team], dtype=np.dtype(np.float64), is_for_script=True)
        self._needs_sight = self._format.last_part != "own"
        self._observations = np.zeros((self.shape[0] * self._needs_sight, *self._format.shape))
        self._state_id = agent._STATE_ID  # one agent's memory means nothing to another

        self._lines = {
            phase: Line(self.channel, outbox, script.codecs[phase], phase) for phase, outbox in script.outboxes.items()
        }
        self._subteam = subteam
        if self._lines and subteam is not None:
            subteam.languages.add(frozenset(script.codecs.values()))

    def add_restart(self, program: Program, due: np.ndarray, playing: np.ndarray) -> None:
        add_zeroing(program, due, self.memory.values())
        keys, streams = self.game.worlds["key"], self._script.agent_states["stream"]
        program.add_where(due, branch_for_members, keys, self._label, streams)

    def add_turns(
        self, program: Program, active: np.ndarray, playing: np.ndarray, actions: np.ndarray
    ) -> Iterator[None]:
        script, form = self._script, self.game.action_forms.get(self.team)
        with program.where(active):
            observations = self._add_observations(program)
        script.add_observe(program, observations, active)

        voice = Voice(playing, self.channel.voice.patience * self.game.action_repeat)
        for phase in PHASES:
            line, add_read = self._lines.get(phase), functools.partial(self._add_read, phase)
            if line:
                script.add_send(program, phase, observations, active)
                with self.channel.speaking(voice):
                    if self._subteam is None:
                        line.add_round(program, add_read)
                    else:
                        line.add_send(program)
            yield
            if line and self._subteam is not None:
                with self.channel.speaking(voice):
                    line.add_receive(program, add_read, translates=len(self._subteam.languages) > 1)

        motion = actions if form is None else np.zeros((*self.shape, 2))
        script.add_act(program, observations, active, motion)
        if self._is_rewritten:
            program.call(_stop_where_undefined, motion)
        if form is not None:
            form.add_actions(program, self.team, motion, actions)

    def _add_read(self, phase: int, stages: Stages, inbox: Mailbox) -> None:
        self._script.add_receive(stages, phase, inbox)

    def _add_observations(self, stages: Stages) -> np.ndarray:
        percept = self.game.add_percept(stages, self.team, self._needs_sight)
        if not self._needs_sight:
            return percept.own_rows
        if self._is_rewritten:
            stages.call(self._take_plain, self.game.add_written(stages, percept, self._format))
        else:
            self._format.add_write(stages, percept, self._observations)
        return self._observations

    def _take_plain(self, presented: Observations) -> None:
        """Take the plain vectors in what the stack presents. Kernels trust the counts and index, so those stay true."""
        plain, (members, width) = self._observations, self._format.shape
        plain[...] = (presented["state"] if isinstance(presented, dict) else presented)[..., :width]
        plain[..., :3], plain[..., 3] = self._format.counts, np.arange(members)

    def save(self, rows: np.ndarray) -> Saved:
        return {self._state_id: super().save(rows)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray) -> None:
        super().load(rows, saved.get(self._state_id, {}), playing)

    def reseed(self, rows: np.ndarray) -> None:
        self._script.agent_states["stream"][rows] = self._member_seeds(rows)


def _stop_where_undefined(motion: np.ndarray) -> None:
    """A script divides by its own limits, which a hook may have blanked."""
    motion[~np.isfinite(motion)] = 0.0

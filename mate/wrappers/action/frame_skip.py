"""`FrameSkip`: plays several steps of the game for one action."""

import contextlib

import numpy as np

from mate.core.rules import find_worlds
from mate.engine.game import Actions, Game
from mate.engine.programs import add_zeroing
from mate.engine.reports import Report
from mate.errors import whole_number
from mate.jit.program import Program
from mate.jit.stages import Stages
from mate.wrappers.action.totals import Totals
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect


class FrameSkip(GameWrapper):
    """Repeat each action for `frame_skip` steps of the game, or until the episode ends.

    It returns the last observation and the total reward; :doc:`/actions` says how the info is combined.
    Agents and wrappers inside this one act on every step, and messages that reach you in between
    wait in your inbox.

    >>> env = mate.FrameSkip(mate.MultiCamera(mate.make("MATE-4v8-9-v0")), frame_skip=5)
    >>> _ = env.reset(seed=0)
    >>> _ = env.step(np.zeros((4, 2)))
    >>> env.episode_step
    5
    """

    REPEATABLE = True

    def __init__(self, env: Game, frame_skip: int) -> None:
        super().__init__(env, effect=Effect.SKIPS)
        self._frame_skip = whole_number("frame_skip", frame_skip, 1)
        self.action_repeat *= self._frame_skip
        self._totals = Totals(env)

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        add_zeroing(program, due, [self._totals.counts])

    def add_step(self, program: Program, actions: Actions) -> None:
        talking = [self.channels[team] for team in self.teams if self.channels[team].is_in_use]
        users = {channel: self.controlled.add_mask(program, channel.everybody) for channel in talking}
        self._totals.add_begin(program)
        with program.repeat(self._frame_skip, find_worlds, self.worlds.raw, False, np.zeros(len(self.worlds), bool)):
            with contextlib.ExitStack() as voices:
                for channel in talking:
                    patience = channel.voice.patience * self._frame_skip
                    voices.enter_context(channel.speaking(channel.voice._replace(patience=patience)))
                self.inner.add_step(program, actions)
            self._totals.add_counting(program)
            for channel, listeners in users.items():
                channel.add_keeping(program, listeners)
        for channel, listeners in users.items():  # now the user gets to read
            channel.add_keeping(program, listeners, is_kept=False)

    def add_report(self, stages: Stages) -> Report:
        return self._totals.add_combined(stages, self.inner.add_report(stages))

"""`FrameSkip`: plays several steps of the game for one action."""

import numpy as np

from mate.core.rules import find_worlds
from mate.engine.game import Actions, Game
from mate.engine.messaging.channel import Channel, Traffic
from mate.engine.messaging.messages import MessageBatch
from mate.engine.programs import add_zeroing
from mate.engine.reports import Report
from mate.errors import whole_number
from mate.jit.program import Program
from mate.jit.stages import Stages
from mate.wrappers.action.totals import Totals
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect

_Kept = list[tuple[Channel, dict[str, list[MessageBatch]]]]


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
        kept: _Kept = []
        self._totals.add_begin(program)
        with program.repeat(self._frame_skip, find_worlds, self.worlds.raw, False, np.zeros(len(self.worlds), bool)):
            self.inner.add_step(program, actions)
            has_messages = program.has_python_stages  # stages deliver their own at once
            self._totals.add_counting(program)
            if has_messages:
                program.call(self._keep_messages, kept)
        if has_messages:
            program.call(_put_back, kept)

    def _keep_messages(self, kept: _Kept) -> None:
        """Take out of the next step's way what waits for the user, and all messages of worlds that are over."""
        busy = [channel for channel in self.channels if channel.traffic is not Traffic.NONE]
        if not (busy and (running := self.worlds.running).any()):
            return
        for channel in busy:
            if not running.all():
                kept.append((channel, channel.withdraw(~running)))
            if channel.unread and channel.team in self.teams:
                kept.append((channel, {"unread": channel.take_unread(self.controlled.mask(channel.team))}))

    def add_report(self, stages: Stages) -> Report:
        return self._totals.add_combined(stages, self.inner.add_report(stages))


def _put_back(kept: _Kept) -> None:
    while kept:
        channel, queues = kept.pop()
        channel.put_back(queues)

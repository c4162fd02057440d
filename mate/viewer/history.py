"""What a picture shows of the past: trails, recent messages and the episode's reward."""

import math

import numpy as np

from mate.constants import Team
from mate.core.records import Score
from mate.engine.game import Actions, Game
from mate.errors import whole_number
from mate.jit.program import Program
from mate.wrappers.base import GameWrapper

TRAIL_STEPS = 20
MAX_DURATION = 1_000_000
_NEVER = -MAX_DURATION - 1  # a step too long ago to be shown


class History(GameWrapper):
    """Takes notes on each step. Only a game that will be drawn has this layer, so no other pays for it.

    The notes are not in `memory`, so a saved state is the same whether or not its game is drawn.
    They are dropped when a world turns out not to be where they left it.
    """

    def __init__(self, inner: Game) -> None:
        super().__init__(inner, "none")
        count, targets = len(self.worlds), self.worlds.counts.targets
        self._key, self._step = np.zeros(count, np.uint64), np.full(count, _NEVER)
        self._places = np.zeros((count, targets, 2))
        self._reward = np.zeros(count)
        self._trails = np.zeros((count, TRAIL_STEPS, targets, 2))  # a ring
        self._trail_steps = np.full((count, TRAIL_STEPS), _NEVER)
        self._last_messages = [np.full((*channel.shape, channel.shape[1]), _NEVER) for channel in self.channels]

    def add_step(self, program: Program, actions: Actions) -> None:
        program.call(self._forget_what_was_undone)
        self.inner.add_step(program, actions)
        program.call(self._note_step, self.inner.add_report(program).scores)

    def _note_step(self, scores: np.ndarray) -> None:
        moved = self.worlds["step"] != self._step
        slots = np.flatnonzero(moved), self._step[moved] % TRAIL_STEPS
        self._trails[slots], self._trail_steps[slots] = self._places[moved], self._step[moved]
        self._reward[moved] += scores[moved, Score.target_team_reward]
        self._note_the_present()
        for channel, last in zip(self.channels, self._last_messages, strict=True):
            envelopes = channel.last_step.envelopes
            last[envelopes["world"], envelopes["sender"], envelopes["recipient"]] = self._step[envelopes["world"]]

    def trails(self, world: int) -> np.ndarray:
        """The targets' earlier locations, oldest first: (steps, targets, 2)."""
        self._forget_what_was_undone()
        steps = self._trail_steps[world]
        order = np.argsort(steps)
        return self._trails[world, order[steps[order] >= self._step[world] - TRAIL_STEPS]]

    def reward(self, world: int) -> float | None:
        """The targets' total in this episode, unless some of its steps were played elsewhere."""
        self._forget_what_was_undone()
        return None if math.isnan(self._reward[world]) else float(self._reward[world])

    def message_ages(self, team: Team, world: int) -> np.ndarray:
        """How many steps ago the last message went along each (sender, recipient)."""
        self._forget_what_was_undone()
        return self._step[world] - self._last_messages[team][world]

    def _forget_what_was_undone(self) -> None:
        """A reset or a saved state breaks the whole story. Moving a target by hand breaks only the trails."""
        step = self.worlds["step"]
        is_new = (self.worlds["key"] != self._key) | (step != self._step)
        is_edited = is_new | (self._current_places() != self._places).any(axis=(1, 2))
        if is_edited.any():
            self._trail_steps[is_edited] = _NEVER
            self._reward[is_new] = np.where(step[is_new] == 0, 0.0, math.nan)
            for last in self._last_messages:
                last[is_new] = _NEVER
            self._note_the_present()

    def _note_the_present(self) -> None:
        self._key[:], self._step[:], self._places[:] = self.worlds["key"], self.worlds["step"], self._current_places()

    def _current_places(self) -> np.ndarray:
        return self.worlds.private_rows(Team.TARGET)[..., :2]


class RenderCommunication(GameWrapper):
    """Draw an arrow for each message that arrives, from sender to recipient.

    It shows the talk of both teams and of all kinds of agent, wherever it stands among the wrappers.

    Args:
        duration: The number of steps over which an arrow fades.

    >>> env = mate.make("MATE-4v8-9-v0", render_mode="rgb_array")
    >>> env = mate.RenderCommunication(mate.MultiTarget(env), duration=10)
    >>> _ = env.reset(seed=0)
    >>> _ = env.step(np.zeros((8, 2)))
    >>> env.render().shape
    (800, 800, 3)
    """

    def __init__(self, env: Game, duration: int = 20) -> None:
        self.duration = whole_number("duration", duration, 1, MAX_DURATION)
        super().__init__(with_history(env), "none")


def with_history(game: Game) -> Game:
    """This game, inside a `History` unless it has one. That can be added in mid-episode."""
    return game if game.layers_of(History) else History(game)

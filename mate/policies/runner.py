"""Runs a `Policy`."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mate.agents.runners.base import Subteam, TeamRunner
from mate.constants import Team
from mate.engine.actions import ActionReader
from mate.engine.game import Game
from mate.engine.infos import Info, batch_info
from mate.engine.memory import Saved, forget, recall, take
from mate.engine.messaging.channel import Voice
from mate.engine.messaging.exchange import Round
from mate.engine.messaging.messages import VECTORS
from mate.engine.messaging.queues import Choice
from mate.engine.programs import add_copy_into
from mate.errors import MateError
from mate.jit.program import Program
from mate.jit.rng import branches, label
from mate.policies.context import Memory, PolicyContext
from mate.policies.schedule import Schedule
from mate.policies.stack import AnyWrapper, TeamView, wrapped
from mate.policies.training import Training
from mate.utils.nested import each_array

_STREAM = label("policy")


class PolicySettings(NamedTuple):
    """A policy's attributes, checked."""

    name: str
    act: Callable[[object, PolicyContext], object]
    wrappers: Sequence[AnyWrapper]
    training: Training | None
    frame_skip: int
    dtype: np.dtype
    memory: dict[str, np.ndarray]


class PolicyRunner(TeamRunner):
    """Asks a policy where its decision is due, and in every step passes the held actions through its wrappers."""

    def __init__(self, game: Game, team: Team, policy: PolicySettings, subteam: Subteam | None) -> None:
        super().__init__(game, team)
        self._policy, self._subteam = policy, subteam
        self._members = np.arange(self.shape[1]) if subteam is None else subteam.members
        self._view = TeamView(game, team, policy.dtype)
        missing = policy.training.missing_wrappers(game, team) if policy.training else []
        self._stack = wrapped(self._view, [*missing, *policy.wrappers], policy.name)
        if policy.training:
            policy.training.check(self._stack)
        self._layers = self._stack.layers[len(self._view.layers) :]
        self._schedule = Schedule(game, policy.frame_skip)

        self._held = self._stack.new_actions_of(team)
        self._actions = [self._held if side is team else None for side in Team]
        self._remembered = {
            name: np.zeros((self.shape[0], len(self._members), *value.shape), value.dtype)
            for name, value in policy.memory.items()
        }
        self.memory = {"actions": self._held} | self._schedule.memory
        self.memory |= {f"memory {name}": values for name, values in self._remembered.items()}
        # One policy's held actions mean nothing to another that acts in other terms.
        self._state_id = " ".join([policy.name, str(policy.frame_skip), *(layer.name for layer in self._layers)])
        self.channel.open()

    def add_restart(self, program: Program, due: np.ndarray, playing: np.ndarray) -> None:
        program.call(self._restart_where_due, due)

    def _restart_where_due(self, due: np.ndarray) -> None:
        if len(rows := due.nonzero()[0]):
            self._restart(rows)

    def _restart(self, rows: np.ndarray) -> None:
        forget(self.memory, rows)
        self._schedule.restart(rows)
        for name, value in self._policy.memory.items():
            self._remembered[name][rows] = value
        for layer in self._layers:
            layer.start_afresh(rows)

    def save(self, rows: np.ndarray) -> Saved:
        of_layers = {layer.state_id: saved for layer in self._layers if (saved := layer.save(rows))}
        return {self._state_id: super().save(rows) | self._schedule.save_details(rows) | of_layers}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray) -> None:
        own = saved.get(self._state_id, {})
        if not (recall(self.memory, rows, own) and self._holds_valid_actions(rows)):
            self._restart(rows)
            return
        self._schedule.load_details(rows, own)
        for layer in self._layers:
            layer.load(rows, own.get(layer.state_id, {}))

    def reseed(self, rows: np.ndarray) -> None:
        for layer in self._layers:
            layer.reseed(rows)

    def add_turns(
        self, program: Program, active: np.ndarray, playing: np.ndarray, actions: np.ndarray
    ) -> Iterator[None]:
        """A lineup's policies queue their decisions, so that one that is about to read can let the others send."""
        due = self._schedule.add_due(program, active)
        if self._subteam is None:
            program.call(self._decide, due, playing)
        else:
            program.call(self._subteam.queue, self, functools.partial(self._decide, due, playing))
            yield
            program.call(self._subteam.decide)
        # What has arrived between decisions waits for the next, as it does under `FrameSkip`.
        self.channel.add_keeping(program, playing, VECTORS)
        with self.channel.speaking(Voice(playing, self.channel.voice.patience * self.game.action_repeat)):
            self._stack.add_step(program, self._actions)
        add_copy_into(program, self._view.actions, actions)

    def _decide(self, due: np.ndarray, playing: np.ndarray) -> None:
        if not len(rows := due.nonzero()[0]):
            return
        talkers = None if playing is self.channel.everybody else playing[rows]
        first_round = Round(self.channel, 0, rows, self.game.worlds["step"][rows], talkers)
        memory = take(self._remembered, rows)
        context = PolicyContext(
            first_round,
            self._subteam,
            Memory(memory, self._policy.name),
            functools.partial(self._keys, rows),
            functools.partial(self._info, rows),
        )
        actions = self._reader(len(rows), len(self._members))(self._policy.act(self._observe(rows), context))

        self._held[rows if self._subteam is None else (rows[:, None], self._members)] = actions
        for name, values in memory.items():
            self._remembered[name][rows] = values
        self._schedule.note_decisions(rows)
        if VECTORS in self.channel.situation.parcel_topics:  # a loop's next step would drop what it has not read
            self.channel.take(Choice(VECTORS), first_round.listeners())

    def _observe(self, rows: np.ndarray) -> object:
        observations = self._stack.observe(self.team, None if len(rows) == self.shape[0] else rows)
        return observations if self._subteam is None else each_array(self._of_own_members, observations)

    def _keys(self, rows: np.ndarray) -> np.ndarray:
        return branches(self._team_seeds(rows), _STREAM, self._members[0], self.game.worlds["step"][rows])

    def _info(self, rows: np.ndarray) -> Info:
        info = take(batch_info(self._schedule.since_last_decision(self._stack.report()))[0], rows)
        if self.team.label in info:
            info[self.team.label] = each_array(self._of_own_members, info[self.team.label])
        return info

    def _of_own_members(self, values: np.ndarray) -> np.ndarray:
        return values.take(self._members, axis=1)

    def _reader(self, *leading: int) -> ActionReader:
        return ActionReader(f"{self._policy.name}'s", self._stack.action_spaces[self.team], leading, leading)

    def _holds_valid_actions(self, rows: np.ndarray) -> bool:
        try:
            self._reader(len(rows), self.shape[1])(self._held[rows])
        except MateError:
            return False
        return True

"""The innermost game of every stack: the rules, with no wrapper around them."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.core import rules
from mate.core.worlds import Worlds
from mate.engine.controlled import WholeTeams
from mate.engine.game import Actions, Game, Report, Start
from mate.engine.messaging.channel import Channel
from mate.engine.observations import ObservationFormat, Percept
from mate.engine.spaces import motion_space
from mate.engine.states import Snapshot
from mate.jit.rng import branches
from mate.jit.thread_pool import parallel_for
from mate.utils.array_pool import ArrayPool


class BareGame(Game):
    """The rules alone, with both teams played."""

    def __init__(self, config: Config, num_worlds: int, dtype: np.dtype, threads: int) -> None:
        self.worlds = Worlds.blank(config, num_worlds)
        counts = self.worlds.counts
        self.channels = tuple(Channel(team, self.worlds) for team in Team)
        self.threads = threads
        self.teams = tuple(Team)
        self.controlled = WholeTeams(counts)
        self.rules = ((), ())
        self.formats = {team: ObservationFormat(team, counts, dtype) for team in Team}
        self.action_spaces = {team: motion_space(config, team) for team in Team}
        self.layers = ()
        self.listeners: list[Callable[[Actions], None]] = []  # each is given the actions before a step
        self._has_warned = False
        self._truth, self._report = Percept(self.worlds), Report(self.worlds.scores, {})
        self._allocate: Callable[..., np.ndarray] = ArrayPool().empty if num_worlds > 1 else np.empty

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._report = Report(self.worlds.scores, {})  # a copy of a view is no longer one

    def reset(self, start: Start) -> None:
        if start.state is None:
            self._draw(start)
        else:
            self._resume(start, start.state)
        self.use_own_rules(only=True)
        for channel in self.channels:
            channel.clear(start.rows)
        for channel, channel_state in zip(self.channels, start.state.channels if start.state else (), strict=False):
            channel.load(start.rows, channel_state)

    def _draw(self, start: Start) -> None:
        fresh = self.worlds.successors(start.rows, start.seeds)
        if not fresh.draw_episodes(self.threads):
            self._warn_of_crowding()
        for edit in start.edits:
            edit(fresh)
        self.worlds.raw[start.rows] = fresh.raw  # only now, so that a failure changes nothing

    def _resume(self, start: Start, snapshot: Snapshot) -> None:
        """A state keeps its random streams, unless it has none or is given a seed."""
        worlds, saved = self.worlds, snapshot.worlds
        if not start.seeds and saved["episode"].all():
            worlds.raw[start.rows] = saved.raw
            return
        renewed = start.seeded() | (saved["episode"] == 0)
        fresh = worlds.successors(start.rows, start.seeds)
        worlds.raw[start.rows] = saved.raw
        rows = start.rows[renewed]
        for field in ("seed", "episode", "key"):
            worlds[field][rows] = fresh[field][renewed]
        worlds["stream"][rows] = branches(worlds["key"][rows], rules.CARGO_STREAM)

    def _warn_of_crowding(self) -> None:
        config = self.worlds.config
        # Navigation is crowded by design, and its users could do nothing about it.
        if not self._has_warned and config.obstacle != Config("MATE-Navigation").obstacle:
            warnings.warn(f"{config.name}: an obstacle found no room in its range, and has radius 0", stacklevel=1)
        self._has_warned = True

    def step(self, actions: Actions) -> None:
        for listener in self.listeners:
            listener(actions)
        raw = self.worlds.raw
        if self.threads == 1:  # as in `Lens.write`
            rules.step(0, len(raw), raw, actions[0], actions[1])
        else:
            parallel_for(rules.step, len(raw), self.threads, raw, actions[0], actions[1])
        for channel in self.channels:
            channel.next_step()

    def report(self) -> Report:
        return self._report

    def perceive(self, team: Team) -> Percept:
        return self._truth

    def present(self, percept: Percept, obs_format: ObservationFormat) -> np.ndarray:
        return obs_format.write(percept, self.threads, self._allocate)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        return obs_format.space(self.worlds.config)

    def from_motion(self, team: Team, motion: np.ndarray) -> np.ndarray:
        return motion

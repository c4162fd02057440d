"""`Game`: a batch of worlds being played. Wrappers are games around a game, and faces show one."""

import secrets
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from mate.channel import Channel
from mate.config import Config
from mate.constants import Team
from mate.core import rules
from mate.core.streams import branches
from mate.core.threads import spread
from mate.core.worlds import Worlds
from mate.perception import Lens, Percept
from mate.recycling import Recycler
from mate.spaces import motion_space
from mate.state import States

# Indexed by team: checked arrays of shape (worlds, members, ...), or None for a team that isn't played.
# They may be the caller's own memory, so nobody writes to them, or keeps them without a copy.
Actions = list[Any]


class Start(NamedTuple):
    """Which worlds begin a new episode, and how."""

    rows: np.ndarray
    seeds: Sequence[int | None] | None = None  # one for each row; None goes on from the last seed
    state: States | None = None  # settled, to go on from in place of a new episode: one for all rows, or one each
    edits: tuple[Callable[[Worlds], None], ...] = ()  # of new episodes, before they are in play; each may refuse

    def seeded(self) -> np.ndarray:
        """For each row, whether it is given a seed."""
        return np.array([seed is not None for seed in self.seeds], bool) if self.seeds else self.rows < 0


class Report(NamedTuple):
    """How the last step or reset went. It may share memory with the game: read it, never write it."""

    scores: np.ndarray  # (worlds, `Score`)
    details: dict[str, Any]  # arrays over worlds; under a team's label, a dict of (worlds, members) arrays

    def with_details(self, team: Team | None = None, /, **details: np.ndarray) -> "Report":
        """This report with more details: shared ones, or one team's."""
        added = details if team is None else {team.label: self.details.get(team.label, {}) | details}
        return Report(self.scores, self.details | added)


class Game(ABC):
    """All arrays have a leading axis over worlds, and teams are always whole.

    Only `reset` and `step` change anything. Observations and reports can be asked for at any time,
    any number of times.
    """

    # Shared by all layers of a stack
    worlds: Worlds
    channels: tuple[Channel, ...]
    threads: int

    # What this layer says about itself
    teams: tuple[Team, ...]  # those that its user plays
    seats: np.ndarray | None  # in each world, the one member that its user plays, if it is only one
    stride: int = 1  # how many steps of the rules one action is played for
    lenses: dict[Team, Lens]
    action_spaces: dict[Team, spaces.Space]  # of one member
    layers: tuple[Any, ...]  # its wrappers, innermost first

    @abstractmethod
    def reset(self, start: Start) -> None:
        """Begin new episodes, or go on from saved states. The other worlds are left alone."""

    @abstractmethod
    def step(self, actions: Actions) -> None:
        """Play one step in each world that is `running`."""

    @abstractmethod
    def report(self) -> Report: ...

    @abstractmethod
    def perceive(self, team: Team) -> Percept: ...

    @abstractmethod
    def present(self, percept: Percept, lens: Lens) -> Any:
        """Turn a percept, which may be of some worlds only, into observations."""

    @abstractmethod
    def presented_space(self, lens: Lens) -> spaces.Space:
        """The space of one member's part of what `present` returns."""

    @abstractmethod
    def from_motion(self, team: Team, motion: np.ndarray) -> np.ndarray:
        """The actions that come nearest to continuous ones in the rules' own units."""

    def observe(self, team: Team) -> Any:
        return self.present(self.perceive(team), self.lenses[team])

    def observation_space(self, team: Team) -> spaces.Space:
        return self.presented_space(self.lenses[team])

    def states(self, rows: np.ndarray) -> States:
        """A copy of these worlds, with all that this stack keeps for them."""
        saved = {layer.place: memory for layer in self.layers if (memory := layer.save(rows))}
        added = {name: values for layer in self.layers for name, values in layer.extras(rows).items()}
        return States(self.worlds.copy(rows), saved, [channel.save(rows) for channel in self.channels], added)

    def preview(self, start: Start) -> States:
        """The new episodes that the rules alone would begin."""
        fresh = self._next_episodes(start)
        fresh.draw_episodes(self.threads)
        return States(fresh)

    def _next_episodes(self, start: Start) -> Worlds:
        fresh = Worlds.blank(self.worlds.config, len(start.rows))
        fresh["seed"][:], fresh["episode"][:], fresh["key"][:] = self._next_keys(start)
        return fresh

    def _next_keys(self, start: Start) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The seed, number and key of each row's next episode."""
        seed, episode = self.worlds["seed"][start.rows], self.worlds["episode"][start.rows] + 1
        given = start.seeded()
        # Entropy is fetched at the first reset, so copies that were made before it differ.
        for row in np.flatnonzero((episode == 1) & ~given):
            seed[row] = secrets.randbits(64)
        if start.seeds:
            seed[given], episode[given] = np.array([each for each in start.seeds if each is not None], np.uint64), 1
        return seed, episode, branches(0, seed, episode)


class BareGame(Game):
    """The rules alone, with both teams played."""

    def __init__(self, config: Config, num_worlds: int, dtype: np.dtype, threads: int) -> None:
        self.worlds = Worlds.blank(config, num_worlds)
        counts = self.worlds.counts
        self.channels = tuple(Channel(team, num_worlds, counts[team]) for team in Team)
        self.threads = threads
        self.teams = tuple(Team)
        self.seats = None
        self.lenses = {team: Lens.plain(team, counts, dtype) for team in Team}
        self.action_spaces = {team: motion_space(config, team) for team in Team}
        self.layers = ()
        self.listeners: list[Callable[[Actions], None]] = []  # each is given the actions before a step
        self._has_warned = False
        self._truth, self._report = Percept(self.worlds), Report(self.worlds.scores, {})
        self._allocate: Callable[..., np.ndarray] = Recycler().empty if num_worlds > 1 else np.empty

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._report = Report(self.worlds.scores, {})  # a copy of a view is no longer one

    def reset(self, start: Start) -> None:
        if start.state is None:
            self._draw(start)
        else:
            self._resume(start, start.state)
        for channel in self.channels:
            channel.clear(start.rows)
        for channel, post in zip(self.channels, start.state._posts if start.state else (), strict=False):
            channel.load(start.rows, post)

    def _draw(self, start: Start) -> None:
        fresh = self._next_episodes(start)
        if not fresh.draw_episodes(self.threads):
            self._warn_of_crowding()
        for edit in start.edits:
            edit(fresh)
        self.worlds.raw[start.rows] = fresh.raw  # only now, so that a failure changes nothing

    def _resume(self, start: Start, states: States) -> None:
        """A state keeps its random streams, unless it has none or is given a seed."""
        worlds, saved = self.worlds, states._worlds
        if not start.seeds and saved["episode"].all():
            worlds.raw[start.rows] = saved.raw
            return
        renewed = start.seeded() | (saved["episode"] == 0)
        seed, episode, key = (values[renewed] for values in self._next_keys(start))
        worlds.raw[start.rows] = saved.raw
        rows = start.rows[renewed]
        worlds["seed"][rows], worlds["episode"][rows], worlds["key"][rows] = seed, episode, key
        worlds["stream"][rows] = branches(key, rules.CARGO_STREAM)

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
        spread(rules.step, len(raw), self.threads, raw, actions[0], actions[1])
        for channel in self.channels:
            channel.next_step()

    def report(self) -> Report:
        return self._report

    def perceive(self, team: Team) -> Percept:
        return self._truth

    def present(self, percept: Percept, lens: Lens) -> np.ndarray:
        return lens.write(percept, self.threads, self._allocate)

    def presented_space(self, lens: Lens) -> spaces.Space:
        return lens.space(self.worlds.config)

    def from_motion(self, team: Team, motion: np.ndarray) -> np.ndarray:
        return motion

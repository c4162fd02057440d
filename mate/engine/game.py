"""`Game`: a batch of worlds being played. Wrappers are games around a game, and environments show one."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.core.rules import CARGO_STREAM
from mate.core.worlds import Worlds
from mate.engine.controlled import WholeTeams
from mate.engine.episodes import Edit, NewEpisodes, Seeds, given_seeds
from mate.engine.messaging.channel import Channel, Rule
from mate.engine.observations import ObservationFormat, Observations, arrays_for
from mate.engine.percepts import Percept
from mate.engine.programs import MaskedPrograms, ProgramCache
from mate.engine.reports import Report
from mate.engine.states import Snapshot
from mate.jit.program import Pools, Program, resolved
from mate.jit.rng import branches
from mate.jit.stages import Eager, Stages
from mate.utils.nested import pick

# Indexed by team: checked arrays of shape (worlds, members, ...), or None for a team that isn't played.
# They may be the caller's own memory, so nobody writes to them, or keeps them without a copy.
Actions = list[Any]
Layer = TypeVar("Layer")
Result = TypeVar("Result")


class Start(NamedTuple):
    """Which worlds begin a new episode, and how."""

    rows: np.ndarray
    seeds: Seeds = None
    state: Snapshot | None = None  # settled, to go on from in place of a new episode: one for all rows, or one each
    edits: tuple[Edit, ...] = ()


class ActionForm(Protocol):
    """A wrapper that has given a team's actions another form than the rules' continuous moves."""

    def add_actions(self, stages: Stages, team: Team, motion: np.ndarray, actions: np.ndarray) -> None:
        """Add the stages that fill `actions` with those that come nearest to the moves in `motion`."""


@dataclass
class Insertions:
    """Functions by which a layer adds stages to a step elsewhere than at its own place in the stack."""

    before_rules: list[Callable[[Program, Actions], None]] = field(default_factory=list)
    before_edits: list[Callable[[Program], None]] = field(default_factory=list)  # by a `before_step` hook


class Game(ABC):
    """A batch of worlds under some wrappers. All arrays have a leading axis over worlds, and teams are always whole.

    A layer does its work by adding stages to a program, in the five ``add_*`` methods that are abstract here. The
    other methods build and run such programs. Only a reset and a step change anything, so observations and reports
    can be asked for at any time.
    """

    # Shared by all layers of a stack
    worlds: Worlds
    channels: tuple[Channel, ...]  # one for each team. An `Advisor` adds its own after those
    threads: int
    new_episodes: NewEpisodes
    insertions: Insertions
    pools: Pools

    # What this layer says about itself, which is what the layer inside says unless this one changes it
    teams: tuple[Team, ...]  # those that its user plays
    controlled: WholeTeams  # which of their members
    action_repeat: int = 1  # how many steps of the rules one action is played for
    formats: dict[Team, ObservationFormat]
    action_spaces: dict[Team, spaces.Space]  # of one member
    action_forms: dict[Team, ActionForm]  # only of the teams whose actions aren't moves
    message_rules: tuple[tuple[Rule, ...], ...]  # for each team
    episode_edits: tuple[Edit, ...] = ()  # of each new episode, before any agent sees it
    layers: tuple[Any, ...]  # its wrappers, innermost first
    applied_as: object = None  # the `WrapperSpec` of the call that added this layer to an environment

    is_half_reset = False  # whether its last reset failed after the worlds had changed

    def __init__(self, count: int, threads: int) -> None:
        self._programs: ProgramCache[Hashable, tuple[Program, Any]] = ProgramCache()
        self._masked_programs = MaskedPrograms(count, threads)

    # What a layer adds to programs

    @abstractmethod
    def add_reset(self, program: Program, due: np.ndarray) -> None:
        """Reset this layer's own memory in the `due` worlds, whose new episodes have just begun.

        Unlike the other four, it doesn't call the layer inside. Each layer is asked in turn, from the inside out.
        """

    @abstractmethod
    def add_step(self, program: Program, actions: Actions) -> None:
        """Play one step in each world that is running. The `actions` are filled before a run gets this far."""

    @abstractmethod
    def add_report(self, stages: Stages) -> Report:
        """Fill a report on the last step."""

    @abstractmethod
    def add_percept(self, stages: Stages, team: Team, with_sight: bool = True) -> Percept:
        """Work out what a team perceives. Without `with_sight`, only the members' own rows will be read."""

    @abstractmethod
    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        """Write a percept into `out`, whose arrays fit `presented_space`."""

    @abstractmethod
    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        """The space of one member's observation in a format."""

    # Parts of programs

    def new_program(self) -> Program:
        return Program(len(self.worlds), self.threads, self.pools)

    def eager(self) -> Eager:
        return Eager(len(self.worlds), self.threads)

    def new_actions(self) -> Actions:
        """Arrays for the actions of the teams that its user plays."""
        return [self.new_actions_of(team) if team in self.teams else None for team in Team]

    def new_actions_of(self, team: Team) -> np.ndarray:
        space = self.action_spaces[team]
        dtype = np.float64 if isinstance(space, spaces.Box) else np.int64
        return np.zeros((len(self.worlds), self.worlds.counts[team], *(space.shape or ())), dtype)

    def add_written(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, new: Callable[..., Any] = np.zeros
    ) -> Observations:
        """`add_observation`, into arrays from ``new(shape, dtype)``. Returns those arrays."""
        out = arrays_for(self.presented_space(obs_format), (len(self.worlds), obs_format.shape[0]), new)
        self.add_observation(stages, percept, obs_format, out)
        return out

    def add_observe(self, stages: Stages, team: Team, new: Callable[..., Any] = np.zeros) -> Observations:
        """Write a team's observations into arrays from ``new(shape, dtype)``. Returns those arrays."""
        return self.add_written(stages, self.add_percept(stages, team), self.formats[team], new)

    def add_auto_reset(self, program: Program, due: np.ndarray) -> None:
        """Begin the next episodes of the `due` worlds."""
        self.new_episodes.add_draw(program, due, is_rare=True)
        if self.episode_edits:
            program.call(self._edit_new_episodes, due)
        self._add_beginning(program, due)

    def _edit_new_episodes(self, due: np.ndarray) -> None:
        self.new_episodes.edit(np.flatnonzero(due), self.episode_edits)

    def _add_beginning(self, program: Program, due: np.ndarray) -> None:
        self.new_episodes.add_adoption(program, due)
        for channel in self.channels:
            channel.add_clear(program, due)
        for layer in self.layers:
            layer.add_reset(program, due)

    # Whole programs, for callers in Python

    def situation(self) -> tuple[object, ...]:
        """The cache key of a step's program: all that can change, and that decides which stages it has."""
        channels = self.channels
        return channels[0].situation_id, channels[1].situation_id, channels[-1].situation_id

    def _built(self, name: Hashable, build: Callable[[Program], Result]) -> tuple[Program, Result]:
        """The program of this name, and what `build` returned when it added the stages."""
        if (key := (name, self.situation())) not in self._programs:
            self._programs[key] = (program := self.new_program()), build(program)
        return self._programs[key]

    def reset(self, start: Start) -> None:
        """Begin new episodes, or go on from saved states. The other worlds are left alone."""
        self.is_half_reset = False
        for layer in self.layers:
            layer.before_reset(start)
        if start.state is None:
            self.new_episodes.draw(start.rows, start.seeds)
            self.new_episodes.edit(start.rows, (*self.episode_edits, *start.edits))
            self.is_half_reset = True
            self.use_own_rules(only=True)
            self._masked_programs.run(start.rows, self._add_beginning, self.situation())
        else:
            self.is_half_reset = True
            self._resume(start, start.state)
        self.is_half_reset = False

    def _resume(self, start: Start, state: Snapshot) -> None:
        """A state keeps its random streams, unless it has none or is given a seed."""
        worlds, rows, is_seeded = self.worlds, start.rows, given_seeds(start.seeds, len(start.rows))
        is_renewed = is_seeded | (state.worlds["episode"] == 0)
        successors = self.new_episodes.numbered(rows, start.seeds) if is_renewed.any() else None
        self.use_own_rules(only=True)
        self._put_back(rows, state)
        if successors is not None:
            for name in ("seed", "episode", "key"):
                worlds[name][rows[is_renewed]] = successors[name][is_renewed]
            worlds["stream"][rows[is_renewed]] = branches(successors["key"][is_renewed], CARGO_STREAM)
        for layer in self.layers:
            layer.load(rows, state.memory.get(layer.state_id, {}))
            if start.seeds:
                layer.reseed(rows[is_seeded])

    def undo(self, rows: np.ndarray, before: Snapshot) -> None:
        """Take back a step or a reset that has failed. Unlike a reset to `before`, this begins nothing anew."""
        self._put_back(rows, before)
        for layer in self.layers:
            layer.roll_back(rows, before.memory.get(layer.state_id, {}))

    def _put_back(self, rows: np.ndarray, state: Snapshot) -> None:
        self.worlds.raw[rows] = state.worlds.raw
        for channel in self.channels:
            channel.clear(rows)
        for channel, channel_state in zip(self.channels, state.channels, strict=False):
            if channel_state.name == channel.name:
                channel.load(rows, channel_state)

    def step(self, actions: Actions) -> None:
        """Play one step in each world that is running."""
        program, buffers = self._built("step", self._add_buffered_step)
        for team in self.teams:
            buffers[team][...] = actions[team]
        program.run()

    def _add_buffered_step(self, program: Program) -> Actions:
        self.add_step(program, buffers := self.new_actions())
        return buffers

    def report(self) -> Report:
        """The report on the last step. The next call writes over its arrays."""
        program, report = self._built("report", lambda program: self.add_report(program).completed(program))
        program.run()
        return report.merged()

    def observe(self, team: Team, rows: np.ndarray | None = None) -> Observations:
        """A team's observations in new arrays, for all worlds or for those in `rows`."""
        program, (wanted, observations) = self._built(team, functools.partial(self._add_observe_some, team))
        wanted[:] = rows is None
        if rows is None:
            return resolved(observations, program.run())
        wanted[rows] = True
        return pick(resolved(observations, program.run()), rows)

    def _add_observe_some(self, team: Team, program: Program) -> tuple[np.ndarray, Observations]:
        with program.where(wanted := np.zeros(len(self.worlds), bool)):
            return wanted, self.add_observe(program, team, program.output)

    def perceive(self, team: Team) -> Percept:
        return self.add_percept(self.eager(), team)

    def from_motion(self, team: Team, motion: np.ndarray) -> np.ndarray:
        """The actions that come nearest to continuous moves in the rules' own units."""
        if team not in self.action_forms:
            return motion
        self.action_forms[team].add_actions(self.eager(), team, motion, actions := self.new_actions_of(team))
        return actions

    def snapshot(self, rows: np.ndarray, with_extras: bool = True) -> Snapshot:
        """A copy of these worlds, with all that this stack keeps for them. For the extras, users' queries may run."""
        saved = {layer.state_id: memory for layer in self.layers if (memory := layer.save(rows))}
        layers = self.layers if with_extras else ()
        added = {name: values for layer in layers for name, values in layer.extras(rows).items()}
        return Snapshot(self.worlds.copy(rows), saved, [channel.save(rows) for channel in self.channels], added)

    def preview(self, start: Start) -> Snapshot:
        """The new episodes that the rules alone would begin."""
        self.new_episodes.draw(start.rows, start.seeds)
        return Snapshot(self.new_episodes.drawn(start.rows))

    # Facts about the stack

    def observation_space(self, team: Team) -> spaces.Space:
        return self.presented_space(self.formats[team])

    def use_own_rules(self, only: bool = False) -> None:
        """Put this stack's rules on the channels, which it shares with all stacks around it.

        Those of a stack around it stay, unless `only`: they hold for the episodes that this other stack has begun.
        """
        for channel, own in zip(self.channels, self.message_rules, strict=False):
            if only or channel.rules[: len(own)] != own:
                channel.use(own)

    def rewrites_observations(self, team: Team) -> bool:
        """Whether a user's hook edits this team's observations, which built-in agents then have to be given."""
        return any(team in layer.rewritten_teams for layer in self.layers)

    def layers_of(self, kind: type[Layer]) -> list[Layer]:
        """Its wrappers of one kind, innermost first."""
        return [layer for layer in self.layers if isinstance(layer, kind)]

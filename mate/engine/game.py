"""`Game`: a batch of worlds being played. Wrappers are games around a game, and environments show one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.core.episodes import EpisodeDraw
from mate.core.worlds import Worlds
from mate.engine.controlled import WholeTeams
from mate.engine.messaging.channel import Channel, Rule
from mate.engine.observations import Allocate, ObservationFormat, Percept
from mate.engine.programs import ProgramCache
from mate.engine.states import Snapshot
from mate.jit.program import Program
from mate.jit.stages import Eager, Stages

# Indexed by team: checked arrays of shape (worlds, members, ...), or None for a team that isn't played.
# They may be the caller's own memory, so nobody writes to them, or keeps them without a copy.
Actions = list[Any]
AddStages = Callable[[Stages], None]
Layer = TypeVar("Layer")


class Start(NamedTuple):
    """Which worlds begin a new episode, and how."""

    rows: np.ndarray
    seeds: Sequence[int | None] | None = None  # one for each row; None goes on from the last seed
    state: Snapshot | None = None  # settled, to go on from in place of a new episode: one for all rows, or one each
    edits: tuple[Callable[[Worlds], None], ...] = ()  # of new episodes, before they are in play; each may refuse
    is_undoing: bool = False  # whether `state` takes back a step or a reset that failed

    def seeded(self) -> np.ndarray:
        """For each row, whether it is given a seed."""
        return np.array([seed is not None for seed in self.seeds]) if self.seeds else np.zeros(len(self.rows), bool)


class Report(NamedTuple):
    """How the last step or reset went. It may share memory with the game: read it, never write it."""

    scores: np.ndarray  # (worlds, `Score`)
    details: dict[str, Any]  # arrays over worlds; under a team's label, a dict of (worlds, members) arrays

    def with_details(self, team: Team | None = None, /, **details: np.ndarray) -> "Report":
        """This report with more details: shared ones, or one team's."""
        added = details if team is None else {team.label: self.details.get(team.label, {}) | details}
        return Report(self.scores, self.details | added)


@dataclass
class Hooks:
    """What runs just before each step of the rules."""

    stages: tuple[AddStages, ...] = ()  # the `before_rules` of the stack that is being played
    listeners: list[Callable[[Actions], None]] = field(default_factory=list)  # each is given the actions
    before_edits: list[Callable[[], None]] = field(default_factory=list)  # called before a `before_step` hook


class Game(ABC):
    """A batch of worlds under some wrappers. All arrays have a leading axis over worlds, and teams are always whole.

    Only `reset` and `step` change anything. Observations and reports can be asked for at any time, any number of
    times. A layer gives its part of a step or a report either as compiled stages, in `_add_step` and `_add_report`,
    or in Python, by overriding `step` and `report`.
    """

    # Shared by all layers of a stack
    worlds: Worlds
    channels: tuple[Channel, ...]
    threads: int
    hooks: Hooks
    allocate: Allocate  # for observations
    draw: EpisodeDraw

    # What this layer says about itself
    teams: tuple[Team, ...]  # those that its user plays
    controlled: WholeTeams  # which of their members
    action_repeat: int = 1  # how many steps of the rules one action is played for
    formats: dict[Team, ObservationFormat]
    action_spaces: dict[Team, spaces.Space]  # of one member
    message_rules: tuple[tuple[Rule, ...], ...]  # for each team, on its messages
    before_rules: tuple[AddStages, ...] = ()  # stages for each step of the rules, however far inside that is
    layers: tuple[Any, ...]  # its wrappers, innermost first
    applied_as: object = None  # the `WrapperSpec` of the call that added this layer to an environment

    def __init__(self) -> None:
        self._programs: ProgramCache[Hashable, tuple[Program, Actions]] = ProgramCache()

    @abstractmethod
    def reset(self, start: Start) -> None:
        """Begin new episodes, or go on from saved states. The other worlds are left alone."""

    @abstractmethod
    def add_reset(self, program: Program, due: np.ndarray) -> None:
        """The stages of a `reset` with no seeds, for a mask of worlds. Only if it doesn't `resets_in_python`."""

    def step(self, actions: Actions) -> None:
        """Play one step in each world that is `running`."""
        if (known := self._programs.get(situation := self.situation())) is None:
            known = Program(len(self.worlds), self.threads), self.new_actions()
            self._add_step(*known)
            self._programs[situation] = known
        program, buffers = known
        for team in self.teams:
            buffers[team][...] = actions[team]
        program.run()

    def add_step(self, program: Program, actions: Actions) -> None:
        """Add `step` to a program. The arrays in `actions` are filled before each run gets this far."""
        if type(self).step is Game.step:
            self._add_step(program, actions)
        else:
            program.call(self.step, actions)

    @abstractmethod
    def _add_step(self, program: Program, actions: Actions) -> None: ...

    def situation(self) -> Hashable:
        """The cache key of a step's program: all that can change, and that decides which stages it has."""
        (cameras, targets), hooks = self.channels, self.hooks
        if not (cameras.is_in_use or targets.is_in_use or hooks.stages or hooks.listeners):
            return None  # the usual case, which is asked for at each step
        return cameras.traffic, targets.traffic, hooks.stages, not hooks.listeners

    def new_actions(self) -> Actions:
        """Arrays for the actions of the teams that its user plays."""
        return [self.new_actions_of(team) if team in self.teams else None for team in Team]

    def new_actions_of(self, team: Team) -> np.ndarray:
        space = self.action_spaces[team]
        dtype = np.float64 if isinstance(space, spaces.Box) else np.int64
        return np.zeros((*self.channels[team].shape, *(space.shape or ())), dtype)

    def report(self) -> Report:
        return self._add_report(self.eager())

    def add_report(self, stages: Stages) -> Report:
        """A report whose arrays these stages fill. They have to be `Eager` if `report` `runs_in_python`."""
        return self._add_report(stages) if type(self).report is Game.report else self.report()

    @abstractmethod
    def _add_report(self, stages: Stages) -> Report: ...

    def eager(self) -> Eager:
        return Eager(len(self.worlds), self.threads)

    def runs_in_python(self, method: str, team: Team | None = None) -> bool:
        """Whether any layer has this method in Python: for a team, or with None for anybody."""
        return any(layer.overrides(method, team) for layer in self.layers)

    @property
    def resets_in_python(self) -> bool:
        return not all(layer.has_reset_stages for layer in self.layers)

    @abstractmethod
    def perceive(self, team: Team) -> Percept: ...

    @abstractmethod
    def present(self, percept: Percept, obs_format: ObservationFormat) -> Any:
        """Turn a percept, which may be of some worlds only, into observations."""

    @abstractmethod
    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        """The space of one member's part of what `present` returns."""

    @abstractmethod
    def from_motion(self, team: Team, motion: np.ndarray) -> np.ndarray:
        """The actions that come nearest to continuous ones in the rules' own units."""

    def observe(self, team: Team) -> Any:
        return self.present(self.perceive(team), self.formats[team])

    def observation_space(self, team: Team) -> spaces.Space:
        return self.presented_space(self.formats[team])

    def use_own_rules(self, only: bool = False) -> None:
        """Put this stack's rules on the channels and hooks, which it shares with all stacks around it.

        Those of a stack around it stay, unless `only`: they hold for the episodes that this other stack has begun.
        """
        for channel, own in zip(self.channels, self.message_rules, strict=True):
            if only or channel.rules[: len(own)] != own:
                channel.rules = own
                channel.is_in_use |= bool(own)
        if only or self.hooks.stages[: len(self.before_rules)] != self.before_rules:
            self.hooks.stages = self.before_rules

    def rewrites_observations(self, team: Team) -> bool:
        """Whether a user's hook edits this team's observations, which built-in agents then need from `present`."""
        return any(team in layer.rewritten_teams for layer in self.layers)

    def layers_of(self, kind: type[Layer]) -> list[Layer]:
        """Its wrappers of one kind, innermost first."""
        return [layer for layer in self.layers if isinstance(layer, kind)]

    def snapshot(self, rows: np.ndarray) -> Snapshot:
        """A copy of these worlds, with all that this stack keeps for them."""
        saved = {layer.state_id: memory for layer in self.layers if (memory := layer.save(rows))}
        added = {name: values for layer in self.layers for name, values in layer.extras(rows).items()}
        return Snapshot(self.worlds.copy(rows), saved, [channel.save(rows) for channel in self.channels], added)

    def preview(self, start: Start) -> Snapshot:
        """The new episodes that the rules alone would begin."""
        fresh = self.worlds.successors(start.rows, start.seeds)
        self.draw.fill(fresh, self.threads)
        return Snapshot(fresh)

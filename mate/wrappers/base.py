"""`GameWrapper`: the base class of every layer around the rules."""

import contextlib
import numbers
from collections.abc import Collection, Iterator
from typing import Any, TypeVar

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.game import Actions, Game, Start
from mate.engine.memory import Saved, recall, take
from mate.engine.observations import Appended, ObservationFormat, Observations, arrays_for
from mate.engine.percepts import Percept
from mate.engine.programs import add_zeroing
from mate.engine.reports import Report
from mate.errors import MateError, unknown
from mate.jit.program import Program
from mate.jit.rng import label
from mate.jit.stages import Stages
from mate.layout import as_team
from mate.wrappers.order import Effect, check_order, out_of_reach

Insertion = TypeVar("Insertion")

_TEAM_CHOICES = {"both": tuple(Team), "camera": (Team.CAMERA,), "target": (Team.TARGET,), "none": ()}


class GameWrapper(Game):
    """A game that hands everything on to the one inside it. A subclass overrides the ``add_*`` that it changes.

    Whatever a wrapper keeps from step to step goes in `memory`, so that resets and saved states cover it. One that
    keeps anything elsewhere overrides `save` and `load`, and one that keeps a random stream, `reseed`.
    """

    REPEATABLE = False  # whether applying it twice to one team means something
    rewritten_teams: tuple[Team, ...] = ()  # those whose observations a user's hook edits, and leaves in their shape
    appended: tuple[Appended, ...] = ()  # what it adds to the end of the plain vectors
    holds_objects = False  # whether users' objects are part of its state, which is then too slow to save in each step
    turns = 0  # how often a stage in Python has changed its state for good, unless a backup takes that back

    def __init__(self, inner: Game, team: Team | str = "both", effect: Effect = Effect.NONE, name: str = "") -> None:
        super().__init__(len(inner.worlds), inner.threads)
        self.inner = inner
        self.name = name or type(self).__name__
        self.effect = effect
        self.applies_to = self._choose_teams(team)
        check_order(inner.layers, self)

        self.worlds, self.channels, self.threads = inner.worlds, inner.channels, inner.threads
        self.new_episodes, self.insertions, self.pools = inner.new_episodes, inner.insertions, inner.pools
        self.teams, self.controlled, self.action_repeat = inner.teams, inner.controlled, inner.action_repeat
        self.formats, self.action_spaces = dict(inner.formats), dict(inner.action_spaces)
        self.action_forms = dict(inner.action_forms)
        self.message_rules, self.episode_edits = inner.message_rules, inner.episode_edits
        self.layers = (*inner.layers, self)
        self.memory: dict[str, np.ndarray] = {}
        # Its name in saved states, which no other wrapper in the stack can change
        twins = sum((layer.name, layer.applies_to) == (self.name, self.applies_to) for layer in inner.layers)
        self.state_id = " ".join([self.name, *(team.label for team in self.applies_to), str(twins)])

    def _choose_teams(self, choice: Team | str) -> tuple[Team, ...]:
        """``"both"`` is all who are there to be affected; a team that is named has to be there."""
        name = as_team(choice).label if isinstance(choice, numbers.Integral) else choice
        if not isinstance(name, str) or name not in _TEAM_CHOICES:
            raise unknown(f"team for {self.name}", choice, _TEAM_CHOICES)
        teams = _TEAM_CHOICES[name]
        if len(teams) == 1:
            require_team(self.inner, teams[0], self.name)
        return tuple(team for team in teams if team in self.inner.teams and self.inner.worlds.counts[team])

    def remember(self, name: str, dtype: Any, *shape: int) -> np.ndarray:
        """A new array of shape (worlds, *shape) in `memory`. It is zero when an episode begins."""
        self.memory[name] = np.zeros((len(self.worlds), *shape), dtype)
        return self.memory[name]

    def stream(self, team: Team) -> np.uint64:
        """A number to `branch` a world's key by, for random draws that are this wrapper's own for this team."""
        twins = sum(layer.name == self.name and team in layer.applies_to for layer in self.inner.layers)
        return label(f"{self.name} {team.label} {twins}")

    # Stages

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        add_zeroing(program, due, self.memory.values())

    def add_step(self, program: Program, actions: Actions) -> None:
        self.inner.add_step(program, actions)

    def add_report(self, stages: Stages) -> Report:
        return self.inner.add_report(stages)

    def add_percept(self, stages: Stages, team: Team, with_sight: bool = True) -> Percept:
        return self.inner.add_percept(stages, team, with_sight)

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        self.inner.add_observation(stages, percept, obs_format, out)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        return self.inner.presented_space(obs_format)

    def add_inner_parts(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations, keys: Collection[str]
    ) -> Observations:
        """Have the layer inside write its dict: these `keys` into new arrays, and the others straight into `out`."""
        space: Any = self.inner.presented_space(obs_format)
        leading = len(self.worlds), obs_format.shape[0]
        parts = {key: arrays_for(part, leading) if key in keys else out[key] for key, part in space.items()}
        self.inner.add_observation(stages, percept, obs_format, parts)
        return parts

    # Saved states

    def save(self, rows: np.ndarray) -> Saved:
        """A copy of what it keeps for these worlds."""
        return take(self.memory, rows)

    def load(self, rows: np.ndarray, saved: Saved) -> None:
        """Go on from what `save` gave, of one world or one each. With nothing that fits, start afresh."""
        if not recall(self.memory, rows, saved):
            self.start_afresh(rows)

    def start_afresh(self, rows: np.ndarray) -> None:
        """Run the stages of `add_reset` for these worlds."""
        self._masked_programs.run(rows, self.add_reset, self.situation())

    def roll_back(self, rows: np.ndarray, saved: Saved) -> None:
        """Go back to what `save` gave before a step or a reset that has failed."""
        if saved:
            self.load(rows, saved)

    def can_fail_late(self, stack: Game, with_resets: bool) -> bool:
        """Whether it runs a user's code in a step of this stack after something has changed. That takes a backup."""
        return False

    def count_turn(self) -> None:
        self.turns += 1

    def reseed(self, rows: np.ndarray) -> None:
        """Renew the random streams of worlds that have been loaded and given new keys."""

    def extras(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """New arrays over these worlds, to show in the `extras` of their states."""
        return {}

    # For layers that hold a file or a window

    def before_reset(self, start: Start) -> None:
        """Prepare for a user's reset or ``set_states`` of some worlds. Raising refuses the call."""

    def close(self) -> None:
        """Let go of files and windows. This may be called again, also after it has raised."""


@contextlib.contextmanager
def inserted(insertions: list[Insertion], add_stages: Insertion) -> Iterator[None]:
    """Have a function in one of the lists of a game's `insertions`, while the layers inside add their step."""
    insertions.append(add_stages)
    try:
        yield
    finally:
        insertions.remove(add_stages)


def require_team(game: Game, team: Team, name: str) -> None:
    """Refuse the wrapper `name` unless the map has this team, and the user plays it."""
    if not game.worlds.counts[team]:
        raise MateError(f"{name} needs {team.label}s, and the map {game.worlds.config.name} has no {team.label}s")
    if team not in game.teams:
        raise out_of_reach(game.layers, name, team)

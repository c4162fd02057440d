"""What all wrappers share."""

import numbers
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.game import Actions, Game, Report, Start
from mate.engine.memory import Saved, forget, recall, take
from mate.engine.observations import ObservationFormat, Percept
from mate.engine.programs import add_zeroing
from mate.errors import MateError, unknown
from mate.jit.program import Program
from mate.jit.rng import branches, label
from mate.jit.stages import Stages
from mate.layout import as_team
from mate.wrappers.order import Effect, check_order, out_of_reach

_TEAM_CHOICES = {"both": tuple(Team), "camera": (Team.CAMERA,), "target": (Team.TARGET,), "none": ()}


class GameWrapper(Game):
    """A game that hands everything on to the one inside it. Subclasses override what they change.

    Whatever a wrapper keeps from step to step goes in `memory`, so that saved states carry it. One that
    keeps anything elsewhere overrides `save` and `load`, and one that keeps a random stream, `reseed`.
    """

    REPEATABLE = False  # whether applying it twice to one team means something
    rewritten_teams: tuple[Team, ...] = ()  # those whose observations a user's hook edits, and leaves in their shape

    def __init__(self, inner: Game, team: Team | str = "both", effect: Effect = Effect.NONE, name: str = "") -> None:
        super().__init__()
        self.inner = inner
        self.name = name or type(self).__name__
        self.effect = effect
        self.applies_to = self._choose_teams(team)
        check_order(inner.layers, self)

        self.worlds, self.channels, self.threads = inner.worlds, inner.channels, inner.threads
        self.teams, self.controlled, self.action_repeat = inner.teams, inner.controlled, inner.action_repeat
        self.formats, self.action_spaces = dict(inner.formats), dict(inner.action_spaces)
        self.hooks, self.allocate, self.draw = inner.hooks, inner.allocate, inner.draw
        self.message_rules, self.before_rules = inner.message_rules, inner.before_rules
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

    def keys(self, team: Team, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """For each world, a key that is this wrapper's own for this team and episode."""
        twins = sum(layer.name == self.name and team in layer.applies_to for layer in self.inner.layers)
        return branches(self.worlds["key"][rows], label(f"{self.name} {team.label} {twins}"))

    def restart(self, rows: np.ndarray) -> None:
        """Prepare for the episodes that these worlds have just begun."""

    def reset(self, start: Start) -> None:
        self.inner.reset(start)
        self.use_own_rules()
        if start.state is None:
            self.start_afresh(start.rows)
            return
        self.load(start.rows, start.state.memory.get(self.state_id, {}))
        if start.seeds:
            self.reseed(start.rows[start.seeded()])

    def start_afresh(self, rows: np.ndarray) -> None:
        forget(self.memory, rows)
        self.restart(rows)

    def save(self, rows: np.ndarray) -> Saved:
        """A copy of what it keeps for these worlds."""
        return take(self.memory, rows)

    def load(self, rows: np.ndarray, saved: Saved) -> None:
        """Go on from what `save` gave, of one world or one each. With nothing that fits, start afresh."""
        if not recall(self.memory, rows, saved):
            self.start_afresh(rows)

    def reseed(self, rows: np.ndarray) -> None:
        """These worlds have been loaded and given new keys: renew any stream that was taken from the old."""

    def extras(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """New arrays over these worlds, to show in the `extras` of their states."""
        return {}

    def overrides(self, method: str, team: Team | None = None) -> bool:
        """Whether this layer has a method of its own in Python, which may matter to that team."""
        concerns_team = team is None or team in self.applies_to or not self.applies_to
        return concerns_team and getattr(type(self), method) is not getattr(GameWrapper, method)

    @property
    def has_reset_stages(self) -> bool:
        """Whether `add_reset` does all that a `reset` with no seeds does. A layer that adds to both says so."""
        return not any(map(self.overrides, ("reset", "start_afresh", "restart")))

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        self.inner.add_reset(program, due)
        add_zeroing(program, due, self.memory.values())

    def _add_step(self, program: Program, actions: Actions) -> None:
        self.inner.add_step(program, actions)

    def _add_report(self, stages: Stages) -> Report:
        return self.inner.add_report(stages)

    def perceive(self, team: Team) -> Percept:
        return self.inner.perceive(team)

    def present(self, percept: Percept, obs_format: ObservationFormat) -> Any:
        return self.inner.present(percept, obs_format)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        return self.inner.presented_space(obs_format)

    def from_motion(self, team: Team, motion: np.ndarray) -> np.ndarray:
        return self.inner.from_motion(team, motion)


def require_team(game: Game, team: Team, name: str) -> None:
    """Refuse the wrapper `name` unless the map has this team, and the user plays it."""
    if not game.worlds.counts[team]:
        raise MateError(f"{name} needs {team.label}s, and the map {game.worlds.config.name} has no {team.label}s")
    if team not in game.teams:
        raise out_of_reach(game.layers, name, team)

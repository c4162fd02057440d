"""`HookLayer`: the wrapper of games that calls a user's hooks, and keeps their memory."""

import copy
import functools
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.core.worlds import Worlds
from mate.engine.game import Actions, Game, Report, Start
from mate.engine.memory import take
from mate.engine.observations import ObservationFormat, Percept
from mate.engine.programs import ProgramCache
from mate.engine.states import settle, snapshot_of
from mate.engine.states.entities import read_only
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.program import Program
from mate.jit.rng import branch, label
from mate.wrappers.hooks.answers import checked_observation_space, fitted_observations, has_same_shape
from mate.wrappers.hooks.base import CURRENT_RNG, Hooks, Observations
from mate.wrappers.hooks.draws import Draws
from mate.wrappers.hooks.states import HookStates, Memory, MemoryStates, Queries
from mate.wrappers.order import Effect
from mate.wrappers.parameters import Tunable

# The methods of a game that each hook needs, and what stands in for those
_METHODS = {
    "step": ("step_with_hooks", {"before_step", "action", "update", "success", "terminated"}),
    "report": ("report_with_hooks", {"reward", "info", "success"}),
    "present": ("present_with_hooks", {"observation"}),
}
_EARLY_HOOKS = {"prepare_states", "before_step", "action", "action_space", "observation_space"}


@kernel
def _key_hook(keys: np.ndarray, steps: np.ndarray, stream: np.uint64) -> None:
    for world in range(len(keys)):
        keys[world] = branch(branch(keys[world], stream), steps[world])


@kernel
def _fill_rows(start: int, stop: int, values: np.ndarray, rows: np.ndarray) -> None:
    for index in range(start, stop):
        for column in range(len(values)):
            rows[index, column] = values[column]


class HookLayer(Tunable):
    """Make one with `build`, so that it overrides only what its hooks need, and the rest of a step stays compiled.

    Attributes:
        written: The names of the hooks that the user has written.
    """

    written: frozenset[str]
    _states_class: type[HookStates] = HookStates

    @classmethod
    def build(cls, inner: Game, user: Hooks, team: Team, hooks: frozenset[str]) -> Self:
        layer = _blank(cls, tuple(method for method, (_, needed_by) in _METHODS.items() if hooks & needed_by))
        layer.written = hooks
        layer.__init__(inner, user, team)
        return layer

    def __reduce__(self) -> tuple[object, ...]:
        kind = type(self)  # it has no name that pickle could find
        return _blank, (kind.__base__, tuple(method for method in _METHODS if method in vars(kind))), vars(self)

    def __init__(self, inner: Game, user: Hooks, team: Team, applies_to: Team | str, effect: Effect) -> None:
        super().__init__(inner, applies_to, effect, type(user).__name__)
        self._user, self._team = user, team
        self._initial = {name: np.array(value) for name, value in user.memory.items()}
        self._kept = {name: self.remember(name, value.dtype, *value.shape) for name, value in self._initial.items()}
        self._spaces: dict[tuple[object, ...], spaces.Space] = {}
        self._views: ProgramCache[int, Worlds] = ProgramCache()  # a copy of a view would part from its worlds
        self._spare = np.zeros_like(self.worlds.raw[: None if "before_step" in self.written else 0])
        self.starting: Memory = {}  # while worlds are being reset, the memory that they will begin with

        default = inner.observation_space(team)
        self._keeps_shape = has_same_shape(default, self._space_from(default, self.formats[team].dtype))
        if self._keeps_shape and "observation" in self.written:
            self.rewritten_teams = (team,)
        elif not self._keeps_shape and "observation" not in self.written:
            raise MateError(f"{self.name}.observation_space changes the shape, so {self.name} needs an observation too")

    @property
    def _queries(self) -> Queries:
        return {}

    def can_fail_late(self, stack: Game, with_resets: bool) -> bool:
        """Whether a user's hook runs in a step of this stack after something that this layer can't undo."""
        if type(self._user).__module__.startswith("mate."):  # ours don't fail
            return False
        if not self.written <= _EARLY_HOOKS or (with_resets and "prepare_states" in self.written):
            return True
        outside = [layer for layer in stack.layers[len(self.layers) :] if not isinstance(layer, HookLayer)]
        comes_later = any(layer.memory or layer.effect & (Effect.TAKES_OVER | Effect.SKIPS) for layer in outside)
        return comes_later and not self.written.isdisjoint(("before_step", "action"))

    def hide_worlds(self) -> None:
        """From now on, hooks get states that hold nothing but their own memory."""
        self._states_class = MemoryStates

    # Calling hooks

    def _states(self, hook: str, rows: np.ndarray | None = None, can_remember: bool = False) -> HookStates:
        """States whose worlds can only be read: all, or copies of some."""
        config, inherited = self.worlds.config, functools.partial(self._inner_extras, rows)
        if rows is not None:
            worlds, memory = Worlds(config, read_only(self.worlds.raw[rows])), take(self._kept, rows)
        else:
            if id(config) not in self._views:  # the step limit can be changed
                self._views[id(config)] = Worlds(config, read_only(self.worlds.raw))
            worlds, memory = self._views[id(config)], self._kept
        return self._states_class(f"{self.name}.{hook}", worlds, memory, can_remember, self._queries, inherited)

    def _inner_extras(self, rows: np.ndarray | None) -> Memory:
        rows = np.arange(len(self.worlds)) if rows is None else rows
        return {name: values for layer in self.inner.layers for name, values in layer.extras(rows).items()}

    def _call(self, hook: str, states: HookStates, *arguments: object, draws: Draws | None = None) -> object:
        def get_draws() -> Draws:
            nonlocal draws
            draws = draws or self._draws(hook, snapshot_of(states).worlds)
            return draws

        states.who, token = f"{self.name}.{hook}", CURRENT_RNG.set(get_draws)
        try:
            return getattr(self._user, hook)(states, *arguments)
        except MateError as error:  # ours, from something that the hook did
            error.args = (f"{states.who}: {error}",) if states.who not in str(error) else error.args
            raise
        except ValueError as error:
            if "read-only" in str(error):  # NumPy's words, which don't say why
                error.add_note(f"{states.who} may not write this: see what each hook may write, in the manual")
            raise
        finally:
            CURRENT_RNG.reset(token)

    def _draws(self, hook: str, worlds: Worlds) -> Draws:
        keys = worlds["key"].copy()
        _key_hook(keys, worlds["step"].copy(), label(f"{self.state_id} {hook}"))
        return Draws(keys)

    def _edit(self, hook: str, states: HookStates, *arguments: object, draws: Draws | None = None) -> None:
        """Call a hook that works by editing. What it returned would be ignored."""
        answer = self._call(hook, states, *arguments, draws=draws)
        if answer is not None and answer is not states and Effect.POSES_TASK not in self.effect:
            raise MateError(f"{self.name}.{hook} works by editing states, and must return nothing")

    def _settle(self, hook: str, worlds: Worlds, before: np.ndarray) -> None:
        try:
            settle(worlds, before, self.threads)
        except MateError as error:
            raise MateError(f"{self.name}.{hook} made an {error}") from None

    # Memory and resets

    def extras(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        if not self._queries:
            return take(self._kept, rows)
        extras = self._states("queries", rows).extras
        return {name: extras[name] for name in (*self._kept, *self._queries)}

    def restart(self, rows: np.ndarray) -> None:
        for name, value in self._initial.items():
            self._kept[name][rows] = value

    @property
    def has_reset_stages(self) -> bool:
        return "prepare_states" not in self.written

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        super().add_reset(program, due)
        for name, value in self._initial.items():
            if value.size:
                rows = self._kept[name].reshape(len(due), -1).view(np.uint8)
                program.add_where(due, _fill_rows, np.frombuffer(value.tobytes(), np.uint8).copy(), rows)

    def reset(self, start: Start) -> None:
        if start.state is not None or not len(start.rows):
            super().reset(start)
            return
        self.starting = {name: value[None].repeat(len(start.rows), axis=0) for name, value in self._initial.items()}
        edits = (self._prepare,) if "prepare_states" in self.written else ()
        super().reset(start._replace(edits=(*edits, *start.edits)))
        for name, values in self.starting.items():
            self._kept[name][start.rows] = values

    def _prepare(self, fresh: Worlds) -> None:
        def inherited() -> Memory:
            return {
                name: values for layer in self.inner.layers_of(HookLayer) for name, values in layer.starting.items()
            }

        states = HookStates(self.name, fresh, self.starting, True, self._queries, inherited)
        draws = self._draws("prepare_states", fresh)
        self._edit("prepare_states", states, draws, draws=draws)
        if (before := snapshot_of(states).before) is not None:
            self._settle("prepare_states", fresh, before)

    # Steps

    def step_with_hooks(self, actions: Actions) -> None:
        """Hooks run on all worlds, and what they do to those that are over is undone."""
        running = self.worlds.running
        standing = None if running.all() else np.flatnonzero(~running)
        untouched = {} if standing is None else take(self._kept, standing)
        if self.written.isdisjoint(("before_step", "action")):
            self.inner.step(actions)
        else:
            self._step_after_hooks(actions, standing)
        try:
            if "update" in self.written:
                self._edit("update", self._states("update", can_remember=True))
        finally:
            for name, values in untouched.items():
                self._kept[name][standing] = values
        self._after_update(running)

    def _step_after_hooks(self, actions: Actions, standing: np.ndarray | None) -> None:
        """If the step isn't played, what the hooks have written is undone."""
        memory = {name: values.copy() for name, values in self._kept.items()}
        before = clocks = None
        try:
            if "before_step" in self.written:
                before = self._before_step(standing)
            if "action" in self.written:
                actions = self._actions_for_inner(actions)
            if memory or before is not None:
                clocks = self.worlds["step"].copy()
            self.inner.step(actions)
        except BaseException:
            if clocks is None or (self.worlds["step"] == clocks).all():
                for name, values in memory.items():
                    self._kept[name][:] = values
                if before is not None:
                    self.worlds.raw[:] = before
            raise

    def _before_step(self, standing: np.ndarray | None) -> np.ndarray | None:
        """Returns the raw rows as they were, if the hook can have edited them."""
        for note in self.hooks.before_edits:
            note()
        worlds, inherited = self.worlds, functools.partial(self._inner_extras, None)
        states = HookStates(self.name, worlds, self._kept, True, self._queries, inherited)
        states.back_up_in(self._spare)
        snapshot = snapshot_of(states)
        try:
            self._edit("before_step", states)
            if snapshot.before is not None:
                if standing is not None:
                    worlds.raw[standing] = snapshot.before[standing]
                self._settle("before_step", worlds, snapshot.before)
        except BaseException:
            if snapshot.before is not None:
                worlds.raw[:] = snapshot.before
            raise
        return snapshot.before

    def _actions_for_inner(self, actions: Actions) -> Actions:
        return actions

    def _after_update(self, running: np.ndarray) -> None:
        """`running` says which worlds have played the step."""

    def report_with_hooks(self) -> Report:
        return self.inner.report()

    # Observations

    def _rewrites(self, obs_format: ObservationFormat) -> bool:
        return obs_format.team is self._team and (self._keeps_shape or not obs_format.is_for_script)

    def present_with_hooks(self, percept: Percept, obs_format: ObservationFormat) -> Observations:
        default = self.inner.present(percept, obs_format)
        return self._rewritten(default, percept, obs_format) if self._rewrites(obs_format) else default

    def _rewritten(self, default: Observations, percept: Percept, obs_format: ObservationFormat) -> Observations:
        form = obs_format.dtype, obs_format.relative, obs_format.rescaled, obs_format.is_for_script
        if form not in self._spaces:  # finding a space takes longer than a step
            self._spaces[form] = self._space_from(self.inner.presented_space(obs_format), obs_format.dtype)
        answer = self._call("observation", self._states("observation", percept.rows), default)
        leading = len(percept.worlds), obs_format.shape[0]
        return fitted_observations(f"{self.name}.observation", answer, self._spaces[form], leading, default)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        default = self.inner.presented_space(obs_format)
        return self._space_from(default, obs_format.dtype) if self._rewrites(obs_format) else default

    def _space_from(self, default: spaces.Space, dtype: np.dtype) -> spaces.Space:
        if "observation_space" not in self.written:
            return default
        space = self._user.observation_space(copy.deepcopy(default))
        return checked_observation_space(f"{self.name}.observation_space", space, dtype)


@functools.cache
def _subclass(base: type[HookLayer], methods: tuple[str, ...]) -> type[HookLayer]:
    members = {method: getattr(base, _METHODS[method][0]) for method in methods}
    return type(base.__name__, (base,), members | {"__module__": base.__module__})


def _blank(base: type[HookLayer], methods: tuple[str, ...]) -> Any:
    """An empty layer that overrides these methods of a game."""
    return object.__new__(_subclass(base, methods))

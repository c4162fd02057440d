"""`HookLayer`: the layer that plays a user's `mate.Wrapper`. Each hook that is written becomes a stage in Python."""

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.core.worlds import Worlds
from mate.engine.game import Actions, Game, Start
from mate.engine.memory import Saved, take
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.programs import add_filling, add_mask
from mate.engine.reports import Report
from mate.engine.states import snapshot_of
from mate.errors import MateError
from mate.jit.program import Program
from mate.jit.stages import Stages
from mate.layout import as_team
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.actions import ActionHooks
from mate.wrappers.hooks.answers import checked_info, checked_rewards
from mate.wrappers.hooks.base import Hooks
from mate.wrappers.hooks.calls import Caller
from mate.wrappers.hooks.draws import Draws
from mate.wrappers.hooks.features import FeatureHook
from mate.wrappers.hooks.metrics import Meter, checked_metrics
from mate.wrappers.hooks.observations import ObservationHooks
from mate.wrappers.hooks.states import HookStates, Memory, MemoryStates
from mate.wrappers.hooks.values import are_equal, as_arrays, assigned_value, is_assignable
from mate.wrappers.order import Effect
from mate.wrappers.parameters import Tunable

INTERFACE_HOOKS = frozenset({"observation", "observation_space", "action", "action_space"})
_EARLY_HOOKS = {"prepare_states", "before_step", "action", "action_space", "observation_space"}


class HookLayer(Tunable):
    """Calls a user's hooks, and keeps their memory and their parameters.

    In a step, hooks run on all worlds, and what they do to those that are over is undone.

    Attributes:
        written: The names of the hooks that the user has written.
        metrics: Those that the user has declared, each with its reduction.
    """

    REPEATABLE = True
    fixed_arguments: tuple[str, ...] = ("team", "memory", "metrics")
    _TEAM_HOOKS = INTERFACE_HOOKS | {"features", "reward"}
    _IS_TASK = False

    def __init__(
        self, inner: Game, user: Hooks, written: frozenset[str], parameters: tuple[str, ...], name: str = ""
    ) -> None:
        self._team = team = as_team(user.team)
        self.written = written
        effect = Effect.EDITS_REWARDS if "reward" in written else Effect.NONE
        effect |= Effect.NONE if written <= INTERFACE_HOOKS else Effect.IS_CONDITION
        # One that only edits or watches the worlds needs nobody to be left to play.
        super().__init__(inner, team if written & self._TEAM_HOOKS else "none", effect, name or type(user).__name__)
        self._user, self.parameters = user, parameters
        self._first_values = {
            name: as_arrays(getattr(user, name)) for name in parameters if is_assignable(getattr(user, name))
        }

        self._initial = {name: np.array(value) for name, value in user.memory.items()}
        self._kept = {name: self.remember(name, value.dtype, *value.shape) for name, value in self._initial.items()}
        self._prepared: Memory | None = None  # what `prepare_states` has left of the memory of the next episodes
        self._spare = np.zeros_like(self.worlds.raw[: None if "before_step" in written else 0])
        self._caller = Caller(user, self, self._kept, self._IS_TASK)
        if "prepare_states" in written:
            self.episode_edits += (self._prepare,)

        self._actions = ActionHooks(self._caller, inner, team, written)
        self.action_spaces[team] = self._actions.space
        if self._actions.is_redefined:
            self.effect |= Effect.REDEFINES_ACTIONS
            self.action_forms[team] = self._actions
        extended = inner
        if "features" in written:
            extended = FeatureHook(inner, team, self._caller, self._starting_memory(len(self.worlds)))
            self.effect, self.appended = self.effect | extended.effect, extended.appended
        self._observations = ObservationHooks(self._caller, extended, team, written, keeps_units=not self._IS_TASK)
        if self._observations.keeps_shape and "observation" in written:
            self.rewritten_teams = (team,)
        if not self._observations.is_as_wide:
            self.effect |= Effect.REDEFINES_OBSERVATIONS
        self.metrics = checked_metrics(self._caller, "info" in written, self._sample_states)
        self._meter: Meter | None = None

    @property
    def team(self) -> Team:
        """Whose actions, observations and rewards the hooks get."""
        return self._team

    @property
    def _is_ours(self) -> bool:
        """Whether the hooks ship with the package. Those don't fail."""
        return type(self._user).__module__.startswith("mate.")

    def can_fail_late(self, stack: Game, with_resets: bool) -> bool:
        if self._is_ours:
            return False
        if not self.written <= _EARLY_HOOKS or (with_resets and "prepare_states" in self.written):
            return True
        outside = stack.layers[len(self.layers) :]
        return not self.written.isdisjoint(("before_step", "action")) and any(map(_writes_in_a_step, outside))

    def hide_worlds(self) -> None:
        """From now on, hooks get states that hold nothing but their own memory."""
        self._caller.states_class = MemoryStates

    def extras(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        if not self._caller.queries:
            return take(self._kept, rows)
        extras = self._caller.states(rows).extras
        return {name: extras[name] for name in (*self._kept, *self._caller.queries)}

    # Metrics

    def _sample_states(self) -> HookStates:
        rows = np.arange(len(self.worlds))
        samples = self.inner.preview(Start(rows, [0] * len(rows))).worlds
        return self._caller.editable(samples, self._starting_memory(len(rows)), self._caller.inner_extras)

    def start_meter(self) -> Meter:
        """Have the steps of programs that are built from now on add up the metrics. Only matches need that."""
        self._meter = Meter(self._caller, self.metrics, "info" in self.written)
        return self._meter

    # Parameters

    def get_parameter(self, name: str) -> object:
        return getattr(self._user, name)

    def set_parameter(self, name: str, value: object) -> None:
        old = getattr(self._user, name)
        setattr(self._user, name, assigned_value(f"{self.name}.{name}", old, value))
        try:
            if any(hooks.own_space() != hooks.space for hooks in (self._observations, self._actions)):
                raise MateError(f"{self.name}.{name} can't be changed, as a space depends on it; wrap anew")
        except BaseException:
            setattr(self._user, name, old)
            raise

    def changed_parameters(self) -> list[str]:
        """The parameters that differ from their first values, which an array can also do by a change in place."""
        return [name for name, first in self._first_values.items() if not are_equal(getattr(self._user, name), first)]

    # Resets

    def before_reset(self, start: Start) -> None:
        self._prepared = None

    def roll_back(self, rows: np.ndarray, saved: Saved) -> None:
        self._prepared = None
        super().roll_back(rows, saved)

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        super().add_reset(program, due)
        for name, value in self._initial.items():
            add_filling(program, due, self._kept[name], value)
        if "prepare_states" in self.written and self._kept:
            program.call(self._adopt_prepared, due)

    def _starting_memory(self, count: int) -> Memory:
        """The memory that so many new episodes will begin with."""
        return self._prepared or {name: value[None].repeat(count, axis=0) for name, value in self._initial.items()}

    def _start_draws(self, fresh: Worlds) -> Draws:
        return self._caller.draws("prepare_states", fresh)

    def _prepare(self, fresh: Worlds) -> None:
        def inherited() -> Memory:
            memories = [layer._starting_memory(len(fresh)) for layer in self.inner.layers_of(HookLayer)]
            return {name: values for memory in memories for name, values in memory.items()}

        self._prepared = None
        memory, draws = self._starting_memory(len(fresh)), self._start_draws(fresh)
        states = self._caller.editable(fresh, memory, inherited)
        self._caller.edit("prepare_states", states, draws, draws=draws)
        if (before := snapshot_of(states).before) is not None:
            self._caller.settle("prepare_states", fresh, before)
        self._prepared = memory

    def _adopt_prepared(self, due: np.ndarray) -> None:
        if self._prepared:
            for name, values in self._prepared.items():
                self._kept[name][due] = values
            self._prepared = None

    # Steps

    def add_step(self, program: Program, actions: Actions) -> None:
        team, converted = self._team, list(actions)
        has_actions = "action" in self.written or self._actions.is_redefined
        has_edits = "before_step" in self.written
        if has_actions:
            converted[team] = self.inner.new_actions_of(team)
        for add_stages in self.insertions.before_edits if has_edits else ():
            add_stages(program)
        if has_actions or has_edits or "update" in self.written:
            over = add_mask(program, self.worlds, over=True)
        if has_actions or has_edits:
            program.call(self._before_inner_step, over, (actions[team], converted[team]) if has_actions else None)
        self.inner.add_step(program, converted)
        if "update" in self.written:
            program.call(self._update, over)
        if self._meter is not None:
            program.call(self._meter.count)

    def _before_inner_step(self, over: np.ndarray, actions: tuple[np.ndarray, np.ndarray] | None) -> None:
        """Call ``before_step`` and ``action``. If either fails, all that they have written is undone."""
        caller, worlds, standing = self._caller, self.worlds, over.nonzero()[0]
        memory, edits = {name: values.copy() for name, values in self._kept.items()}, None
        try:
            if "before_step" in self.written:
                states = caller.editable(worlds, self._kept, caller.inner_extras)
                states.back_up_in(self._spare)
                edits = snapshot_of(states)
                caller.edit("before_step", states)
                if edits.before is not None:
                    worlds.raw[standing] = edits.before[standing]
                    caller.settle("before_step", worlds, edits.before)
            if actions:
                self._actions.convert(*actions)
            for name, values in memory.items() if len(standing) else ():
                self._kept[name][standing] = values[standing]
            self.turns += bool(memory) or edits is not None
        except BaseException:
            for name, values in memory.items():
                self._kept[name][:] = values
            if edits is not None and edits.before is not None:
                worlds.raw[:] = edits.before
            raise

    def _update(self, over: np.ndarray) -> None:
        untouched = take(self._kept, standing) if len(standing := over.nonzero()[0]) else {}
        self._caller.edit("update", self._caller.states(can_remember=True))
        for name, values in untouched.items():
            self._kept[name][standing] = values

    # Rewards and info

    def add_report(self, stages: Stages) -> Report:
        return self._add_report_hooks(stages, self.inner.add_report(stages))

    def _add_report_hooks(self, stages: Stages, report: Report) -> Report:
        team = self._team
        if "reward" in self.written:
            usual = report.details.get(team.label, {}).get("reward", report.scores[:, TEAM_REWARD_SCORES[team], None])
            stages.call(self._reward, usual, rewards := np.zeros(self.channels[team].shape))
            report = report.with_details(team, reward=rewards)
        if "info" in self.written:
            from_hooks: dict[str, np.ndarray] = {}
            stages.call(self._info, {} if report.from_hooks is None else report.from_hooks, from_hooks)
            report = report._replace(from_hooks=from_hooks)
        return report

    def _reward(self, usual: np.ndarray, rewards: np.ndarray) -> None:
        default = np.empty(rewards.shape)
        default[:] = usual
        answer = self._caller.call("reward", self._caller.states(), default)
        rewards[:] = checked_rewards(f"{self.name}.reward", answer, [rewards.shape], self.worlds["step"])

    def _info(self, inner: dict[str, np.ndarray], info: dict[str, np.ndarray]) -> None:
        answer = self._caller.call("info", self._caller.states())
        info.clear()
        info |= inner | checked_info(f"{self.name}.info", answer, len(self.worlds))

    # Observations

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        self._observations.add_observation(stages, percept, obs_format, out)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        return self._observations.presented_space(obs_format)


def _writes_in_a_step(layer: GameWrapper) -> bool:
    """Whether a layer may have changed something by the time that the layer inside it plays."""
    has_edits = isinstance(layer, HookLayer) and "before_step" in layer.written
    return has_edits or bool(layer.memory or layer.effect & (Effect.TAKES_OVER | Effect.SKIPS))

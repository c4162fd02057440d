"""The greedy agents, with the original's attributes and hooks."""

from collections.abc import Iterable, Sequence

import numpy as np

import mate
from mate.constants import NUM_WAREHOUSES, WAREHOUSES
from mate.errors import MateError
from mate.legacy.agents.base import CameraAgentBase, TargetAgentBase
from mate.legacy.agents.scripted import BuiltInAgent, Remembered, memory_of, remembered_column, remembered_pair, store
from mate.legacy.attributes import Computed, Unsupported, is_overridden
from mate.legacy.infos import Info

__all__ = ["GreedyCameraAgent", "GreedyTargetAgent"]

_REACH = 1.1
_BITS = 1 << np.arange(NUM_WAREHOUSES)  # the script keeps sets of warehouses with a bit for each


class _Observing(BuiltInAgent):
    def process_messages(self, observation: np.ndarray, messages: Sequence[mate.Message]) -> None:
        """Update memory from an observation. `observe` calls this."""
        self._write_back()
        super()._look(observation)

    def _look(self, observation: np.ndarray) -> None:
        self._observed = None
        self.process_messages(observation, list((self.last_info or {}).get("messages", ())))
        if self._observed is None:  # an override has left out super()
            self._observed = self._as_batch(observation)
        self._write_back()


class GreedyCameraAgent(_Observing, CameraAgentBase, mate.GreedyCameraAgent):
    """`mate.GreedyCameraAgent`. A subclass may also override `process_messages` and `act_from_target_states`."""

    _HOOKS = ("process_messages", "act_from_target_states")
    _REFUSED = ("range_factor",)
    _aimer: mate.GreedyCameraAgent | None = None

    def __init__(
        self,
        seed: int | None = None,
        memory_period: int = 25,
        filterout_unloaded: object = False,
        filterout_beyond_range: object = True,
    ) -> None:
        super().__init__(seed, memory_period, bool(filterout_unloaded), bool(filterout_beyond_range))

    def _read_tracks(self) -> list[mate.TargetStatePublic]:
        tracks = memory_of(self)["tracks"]
        rows = np.column_stack([tracks["x"], tracks["y"], self._sight_ranges, tracks["is_loaded"]])
        return [mate.TargetStatePublic(row, index) for index, row in enumerate(rows)]

    def _write_tracks(self, states: list[mate.TargetStatePublic]) -> None:
        tracks = memory_of(self)["tracks"]
        store(rows := np.empty((len(tracks), 4)), [state.state[:4] for state in states])
        tracks["x"], tracks["y"], self._sight_ranges[:], tracks["is_loaded"] = rows.T

    def _read_teammates(self) -> dict[int, mate.CameraStatePrivate]:
        return {
            member: state for member, state in self._introductions.items() if memory_of(self)["mates"]["reach"][member]
        }

    def _write_teammates(self, states: dict[int, mate.CameraStatePrivate]) -> None:
        known = memory_of(self)["mates"]
        rows = np.zeros((len(known), 3))
        for member, state in states.items():
            rows[member] = *state.location, _REACH * state.max_sight_range
        known["x"], known["y"], known["reach"] = rows.T
        self._introductions.update(states)

    range_factor = _REACH
    memory = Remembered(_read_tracks, _write_tracks)
    time2forget = remembered_column("tracks", "timer")
    never_loaded = Remembered(
        lambda agent: ~memory_of(agent)["tracks"]["was_loaded"],
        lambda agent, flags: store(memory_of(agent)["tracks"]["was_loaded"], np.logical_not(flags)),
    )
    prev_action = remembered_pair("last_turn", "last_zoom")
    communication_delay = remembered_column("mates", "pause")
    neighboring_teammate_states = Remembered(_read_teammates, _write_teammates)
    message2send = Unsupported("reports are put together as they are sent; override send_responses() to change them")

    def reset(self, observation: np.ndarray) -> None:
        super().reset(observation)
        self._sight_ranges = np.zeros(self.num_targets)
        self._introductions: dict[int, mate.CameraStatePrivate] = {}
        self._aimer = None

    def process_messages(self, observation: np.ndarray, messages: Sequence[mate.Message]) -> None:
        super().process_messages(observation, messages)
        if not self._sight_ranges.all():  # the script doesn't keep them
            slots = self._parts["opponent"].of(self._as_batch(observation)[0, 0])
            np.copyto(self._sight_ranges, slots[:, 2], where=slots[:, -1] != 0)

    def receive_responses(self, messages: Sequence[mate.Message]) -> None:
        super().receive_responses(messages)
        for message in self.last_responses:
            content = message.content if isinstance(message.content, dict) else {}
            if isinstance(content.get("state"), mate.CameraStatePrivate):
                self._introductions[message.sender] = content["state"]
            for state in content.get("target_states", ()):
                if isinstance(state, mate.TargetStatePublic) and 0 <= state.index < self.num_targets:
                    self._sight_ranges[state.index] = state.sight_range

    def act(self, observation: np.ndarray, info: Info | None = None, deterministic: bool | None = None) -> np.ndarray:
        action = super().act(observation, info, deterministic)
        if is_overridden(self, "act_from_target_states") and (wanted := self._wanted_targets()):
            action = self.prev_action = self.act_from_target_states(wanted)
        return action

    def _wanted_targets(self) -> list[mate.TargetStatePublic]:
        tracks = memory_of(self)["tracks"]
        is_wanted = tracks["timer"] > 0
        if self.filterout_unloaded:
            is_wanted &= tracks["is_loaded"] | ~tracks["was_loaded"]
        reach = _REACH * self.state.max_sight_range if self.filterout_beyond_range else np.inf
        return [state for state in self._read_tracks() if is_wanted[state.index] and (state - self.state).norm < reach]

    def act_from_target_states(self, target_states: Iterable[mate.TargetStatePublic]) -> np.ndarray:
        """The action that aims at the nearest of these targets."""
        self._require_reset()
        nearest = min(target_states, key=lambda state: (state - self.state).norm, default=None)
        if nearest is None:
            raise MateError("act_from_target_states needs at least one target")

        # An agent with no memory is shown that target alone.
        scene = self._scene(self.state, [mate.TargetStatePublic([*nearest.location, 0.0, 0.0], 0)])
        if self._aimer is None:
            self._aimer = mate.GreedyCameraAgent(0, memory_period=1, filterout_beyond_range=False)
            self._aimer.reset(scene)
        return self._aimer.act(scene)


def _read_goal_bits(agent: "GreedyTargetAgent") -> np.ndarray:
    if agent.state.goal_bits.any():
        return agent.state.goal_bits.astype(np.int64)
    return (memory_of(agent)["minds"]["choice"] & _BITS > 0).astype(np.int64)


def _write_goal_bits(agent: "GreedyTargetAgent", goal_bits: np.ndarray) -> None:
    store(bits := np.empty(NUM_WAREHOUSES), goal_bits)
    memory_of(agent)["minds"]["choice"] = _BITS[bits != 0][:1].sum()


def _write_non_empty(agent: "GreedyTargetAgent", warehouses: set[int]) -> None:
    memory_of(agent)["minds"]["empty"] = np.delete(_BITS, [int(each) for each in warehouses]).sum()


def _read_last_state(agent: "Walker") -> mate.TargetStatePrivate:
    record, state = memory_of(agent)["minds"], agent.state.copy()
    if record["has_walked"]:
        state.location[:] = record["last_x"], record["last_y"]
    return state


def _write_last_state(agent: "Walker", state: mate.TargetStatePrivate) -> None:
    record = memory_of(agent)["minds"]
    record["last_x"], record["last_y"] = state.location


class Walker(BuiltInAgent):
    """The attributes of the targets that walk to a warehouse, with noise."""

    prev_noise = remembered_pair("noise_x", "noise_y")
    prev_state = Remembered(_read_last_state, _write_last_state)  # of which only the location is of the last step
    goal_location = Computed(lambda agent: None if agent.goal is None else WAREHOUSES[agent.goal])


class GreedyTargetAgent(_Observing, Walker, TargetAgentBase, mate.GreedyTargetAgent):
    """`mate.GreedyTargetAgent`. A subclass may also override `process_messages`, `goal` and `goal_location`."""

    _HOOKS = ("process_messages", "goal", "goal_location")

    goal_bits = Remembered(_read_goal_bits, _write_goal_bits)
    goal = Computed(lambda agent: int(np.argmax(agent.goal_bits)) if np.any(agent.goal_bits) else None)
    non_empty_warehouses = Remembered(
        lambda agent: set(np.flatnonzero(memory_of(agent)["minds"]["empty"] & _BITS == 0).tolist()), _write_non_empty
    )
    need_communication = Unsupported("news is put together as it is found; override send_responses() to change it")

    def act(self, observation: np.ndarray, info: Info | None = None, deterministic: bool | None = None) -> np.ndarray:
        action = super().act(observation, info, deterministic)
        if not (is_overridden(self, "goal") or is_overridden(self, "goal_location")):
            return action
        goal, speed = self.goal_location, self.state.step_size
        way = np.zeros(2) if goal is None else goal - self.state.location
        return (way * (speed / max(np.hypot(*way), speed)) + self.prev_noise).clip(-speed, speed)

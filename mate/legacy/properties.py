"""What the original's environment kept in attributes, read from the engine on demand."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.core.worlds import Worlds
from mate.legacy import constants, counters, messages
from mate.legacy.attributes import Computed, ReadOnly
from mate.legacy.engine import Engine, awaiting_cargo, journeys_of
from mate.legacy.layer import Layer, stack_of
from mate.legacy.world import Field


class _Editable(Computed):
    """A part of the state that can be assigned, or edited in place."""

    def __init__(self, field: Field, dtype: type) -> None:
        super().__init__(self._value)
        self._field, self._dtype = field, dtype

    def _value(self, env: Layer) -> object:
        world = stack_of(env).world
        if self._field.of(world.worlds).ndim:
            return world.array(self._field, self._dtype)
        return self._dtype(self._field.of(world.current()))

    def __set__(self, env: Layer, value: ArrayLike) -> None:
        if "_stack" in vars(env):  # else the constructor has yet to decide it
            stack_of(env).world.assign({self._field: value})


def _derived(read: Callable[[Worlds], object]) -> ReadOnly:
    return ReadOnly(lambda env: read(stack_of(env).world.current()))


def _setting(path: str, kind: Callable[[Any], object] = lambda value: value) -> ReadOnly:
    read = operator.attrgetter(path)
    return ReadOnly(lambda env: kind(read(stack_of(env).world.worlds.config)), "edit env.config, or call load_config")


def _largest(setting: float | tuple[float, ...]) -> float:
    """A configuration may list a value for each camera, where scripts expect one."""
    return float(np.max(setting))


def _score(name: str) -> ReadOnly:
    return _derived(lambda worlds: float(worlds[name][0]))


def _view_mask(observers: Team, seen: str) -> ReadOnly:
    return _derived(lambda worlds: getattr(worlds.sight(observers), seen)[0])


def _of_channel(team: Team, read: Callable[[Engine, Team], object]) -> ReadOnly:
    return ReadOnly(lambda env: read(stack_of(env).engine, team), "use send_messages and receive_messages")


def _total_edges(team: Team) -> ReadOnly:
    return ReadOnly(lambda env: stack_of(env).past_edges[team] + env.communication_edges[team])


def _of_both_teams(name: str) -> ReadOnly:
    return ReadOnly(operator.attrgetter(*(f"{team.label}_{name}" for team in Team)))


def _counter(column: int) -> ReadOnly:
    return ReadOnly(lambda env: stack_of(env).world.counters[:, column].astype(int))


def _space(name: str) -> Computed:
    return Computed(lambda env: getattr(constants, name))


def _orientations(env: Layer) -> np.ndarray:
    table = stack_of(env).world.counters
    return np.degrees(np.arctan2(table[:, counters.HEADING_Y], table[:, counters.HEADING_X]))


def _dense_return(worlds: Worlds) -> float:
    """It differs from the sparse one by the bounty lost on cargo under way."""
    targets = worlds["targets"][0]
    bounty_lost = worlds.config.bounty_scale * targets["goal_bits"].sum() - targets["bounty"].sum()
    return float(worlds["sparse_return"][0] - bounty_lost)


def _flagged_obstacles(worlds: Worlds) -> np.ndarray:
    return np.column_stack([worlds.obstacle_rows()[0], np.ones(worlds.counts.obstacles)])


def _obstacles_seen_by_cameras(worlds: Worlds) -> np.ndarray:
    flagged, seen = _flagged_obstacles(worlds), worlds.sight(Team.CAMERA).obstacles[0]
    return np.where(seen[..., None], flagged, 0.0).reshape(len(seen), flagged.size)


def _warehouse_distances(worlds: Worlds) -> np.ndarray:
    """From each target to each warehouse's centre."""
    return np.linalg.norm(worlds.private_rows(Team.TARGET)[0, :, None, :2] - constants.WAREHOUSES, axis=-1)


def _header(worlds: Worlds) -> np.ndarray:
    return np.array([*worlds.counts, 0.0, *constants.WAREHOUSES.flat, constants.WAREHOUSE_RADIUS])


class PropertiesMixin:
    """The attributes of `MultiAgentTracking` that tell of its map and its episode."""

    name = _setting("name")
    num_cameras = _setting("num_cameras")
    num_targets = _setting("num_targets")
    num_obstacles = _setting("num_obstacles")
    num_warehouses = constants.NUM_WAREHOUSES
    num_cargoes_per_target = _setting("num_cargoes_per_target")
    high_capacity_target_split = _setting("high_capacity_target_split")
    targets_start_with_cargoes = _setting("targets_start_with_cargoes")
    shuffle_entities = _setting("shuffle_entities")
    bounty_factor = _setting("bounty_factor")
    freight_scale = _setting("freight_scale", float)
    bounty_scale = _setting("bounty_scale", float)
    reward_scale = ReadOnly(lambda env: env.freight_scale + env.bounty_scale)
    max_target_team_episode_reward = _setting("max_target_team_episode_reward", float)
    camera_max_sight_range = _setting("camera.max_sight_range", _largest)
    camera_min_viewing_angle = _setting("camera.min_viewing_angle", lambda angles: float(np.min(angles)))
    camera_rotation_step = _setting("camera.rotation_step", _largest)
    camera_zooming_step = _setting("camera.zooming_step", _largest)
    target_step_size = _setting("target.step_size")
    target_sight_range = _setting("target.sight_range")
    obstacle_transmittance = _setting("obstacle.transmittance")

    camera_state_space_public = _space("CAMERA_STATE_SPACE_PUBLIC")
    camera_state_space_private = _space("CAMERA_STATE_SPACE_PRIVATE")
    target_state_space_public = _space("TARGET_STATE_SPACE_PUBLIC")
    target_state_space_private = _space("TARGET_STATE_SPACE_PRIVATE")
    obstacle_state_space = _space("OBSTACLE_STATE_SPACE")

    episode_step = _Editable(Field("step"), int)
    num_delivered_cargoes = _Editable(Field("num_delivered_cargoes"), int)
    delayed_target_team_episode_reward = _Editable(Field("sparse_return"), float)
    remaining_cargoes = _Editable(Field("waiting"), int)
    freights = _Editable(Field("freight", "targets"), int)
    bounties = _Editable(Field("bounty", "targets"), int)
    target_capacities = _Editable(Field("capacity", "targets"), int)
    target_goal_bits = _Editable(Field("goal_bits", "targets"), int)
    obstacle_states = _Editable(Field("row", "obstacles"), float)

    coverage_rate = _score("coverage_rate")
    real_coverage_rate = _score("real_coverage_rate")
    mean_transport_rate = _score("mean_transport_rate")
    target_team_episode_reward = _derived(_dense_return)
    num_high_capacity_targets = _derived(lambda worlds: int(np.count_nonzero(worlds["targets"]["capacity"] > 1)))
    num_low_capacity_targets = ReadOnly(lambda env: env.num_targets - env.num_high_capacity_targets)
    awaiting_cargo_counts = _derived(lambda worlds: awaiting_cargo(worlds)[0])
    preserved_data = _derived(_header)

    target_goals = _derived(lambda worlds: journeys_of(worlds).goal[0])
    target_dones = _derived(lambda worlds: worlds["targets"]["has_delivered"][0])
    target_warehouse_distances = _derived(_warehouse_distances)
    target_steps = _counter(counters.STEPS)
    tracked_steps = _counter(counters.TRACKED_STEPS)
    target_orientations = ReadOnly(_orientations)

    tracked_bits = _derived(lambda worlds: worlds["targets"]["is_tracked"][0])
    camera_target_view_mask = _view_mask(Team.CAMERA, "opponents")
    camera_obstacle_view_mask = _view_mask(Team.CAMERA, "obstacles")
    camera_camera_view_mask = _view_mask(Team.CAMERA, "teammates")
    target_camera_view_mask = _view_mask(Team.TARGET, "opponents")
    target_obstacle_view_mask = _view_mask(Team.TARGET, "obstacles")
    target_target_view_mask = _view_mask(Team.TARGET, "teammates")
    obstacle_states_flagged = _derived(_flagged_obstacles)
    camera_obstacle_observations = _derived(_obstacles_seen_by_cameras)

    camera_message_buffer = _of_channel(Team.CAMERA, messages.Arrived)
    target_message_buffer = _of_channel(Team.TARGET, messages.Arrived)
    message_buffers = _of_both_teams("message_buffer")
    camera_message_queue = _of_channel(Team.CAMERA, messages.Unread)
    target_message_queue = _of_channel(Team.TARGET, messages.Unread)
    message_queues = _of_both_teams("message_queue")
    camera_communication_edges = _of_channel(Team.CAMERA, Engine.edges_since_step)
    target_communication_edges = _of_channel(Team.TARGET, Engine.edges_since_step)
    communication_edges = _of_both_teams("communication_edges")
    camera_total_communication_edges = _total_edges(Team.CAMERA)
    target_total_communication_edges = _total_edges(Team.TARGET)

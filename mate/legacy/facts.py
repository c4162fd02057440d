"""What the original kept in attributes, read from the engine on demand. Arrays are copies."""

import operator
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.worlds import Worlds
from mate.envs.base import game_of
from mate.envs.single import SingleEnv
from mate.legacy import constants
from mate.wrappers.measures import awaiting_cargo, journeys_of


def _setting(path: str) -> Any:
    return property(operator.attrgetter(f"_worlds.config.{path}"))


def _of_the_world(field: str, kind: type = float) -> Any:
    return property(lambda env: kind(env._worlds[field][0]))


def _of_targets(field: str, dtype: type) -> Any:
    return property(lambda env: env._worlds["targets"][field][0].astype(dtype))


def _view_mask(observers: Team, seen: str) -> Any:
    return property(lambda env: getattr(env._worlds.sight(observers), seen)[0].copy())


def _edges(team: Team) -> Any:
    def since_the_last_step(env: "Facts") -> np.ndarray:
        channel = game_of(env._base_env).channels[team]
        return channel.edges(channel.arrived)[0]

    return property(since_the_last_step)


class Facts:
    _base_env: SingleEnv
    _past_edges: list[np.ndarray]  # for each team, the messages of this episode's finished steps

    @property
    def _worlds(self) -> Worlds:
        return game_of(self._base_env).worlds

    name = _setting("name")
    num_cameras = _setting("num_cameras")
    num_targets = _setting("num_targets")
    num_obstacles = _setting("num_obstacles")
    num_warehouses = constants.NUM_WAREHOUSES
    max_episode_steps = _setting("max_episode_steps")
    num_cargoes_per_target = _setting("num_cargoes_per_target")
    high_capacity_target_split = _setting("high_capacity_target_split")
    targets_start_with_cargoes = _setting("targets_start_with_cargoes")
    shuffle_entities = _setting("shuffle_entities")
    bounty_factor = _setting("bounty_factor")
    freight_scale = _setting("freight_scale")
    bounty_scale = _setting("bounty_scale")
    max_target_team_episode_reward = _setting("max_target_team_episode_reward")
    camera_max_sight_range = _setting("camera.max_sight_range")
    camera_min_viewing_angle = _setting("camera.min_viewing_angle")
    camera_rotation_step = _setting("camera.rotation_step")
    camera_zooming_step = _setting("camera.zooming_step")
    target_step_size = _setting("target.step_size")
    target_sight_range = _setting("target.sight_range")
    obstacle_transmittance = _setting("obstacle.transmittance")

    camera_state_space_public = constants.CAMERA_STATE_SPACE_PUBLIC
    camera_state_space_private = constants.CAMERA_STATE_SPACE_PRIVATE
    target_state_space_public = constants.TARGET_STATE_SPACE_PUBLIC
    target_state_space_private = constants.TARGET_STATE_SPACE_PRIVATE
    obstacle_state_space = constants.OBSTACLE_STATE_SPACE

    episode_step = _of_the_world("step", int)
    coverage_rate = _of_the_world("coverage_rate")
    real_coverage_rate = _of_the_world("real_coverage_rate")
    mean_transport_rate = _of_the_world("mean_transport_rate")
    num_delivered_cargoes = _of_the_world("num_delivered_cargoes", int)
    delayed_target_team_episode_reward = _of_the_world("sparse_return")

    freights = _of_targets("freight", int)
    bounties = _of_targets("bounty", int)
    target_capacities = _of_targets("capacity", int)
    target_goal_bits = _of_targets("goal_bits", int)
    target_dones = _of_targets("has_delivered", bool)
    tracked_bits = _of_targets("is_tracked", bool)

    camera_target_view_mask = _view_mask(Team.CAMERA, "opponents")
    camera_obstacle_view_mask = _view_mask(Team.CAMERA, "obstacles")
    camera_camera_view_mask = _view_mask(Team.CAMERA, "teammates")
    target_camera_view_mask = _view_mask(Team.TARGET, "opponents")
    target_obstacle_view_mask = _view_mask(Team.TARGET, "obstacles")
    target_target_view_mask = _view_mask(Team.TARGET, "teammates")

    camera_communication_edges = _edges(Team.CAMERA)
    target_communication_edges = _edges(Team.TARGET)

    @property
    def communication_edges(self) -> tuple[np.ndarray, np.ndarray]:
        return self.camera_communication_edges, self.target_communication_edges

    @property
    def camera_total_communication_edges(self) -> np.ndarray:
        return self._past_edges[Team.CAMERA] + self.camera_communication_edges

    @property
    def target_total_communication_edges(self) -> np.ndarray:
        return self._past_edges[Team.TARGET] + self.target_communication_edges

    @property
    def reward_scale(self) -> int:
        return self.freight_scale + self.bounty_scale

    @property
    def target_team_episode_reward(self) -> float:
        """The dense reward so far. It differs from the sparse one by the bounty lost on cargo under way."""
        bounty_lost = self.bounty_scale * self.target_goal_bits.sum() - self.bounties.sum()
        return self.delayed_target_team_episode_reward - float(bounty_lost)

    @property
    def num_high_capacity_targets(self) -> int:
        return int(np.count_nonzero(self.target_capacities > 1))

    @property
    def num_low_capacity_targets(self) -> int:
        return self.num_targets - self.num_high_capacity_targets

    @property
    def target_goals(self) -> np.ndarray:
        return journeys_of(self._worlds).goal[0]

    @property
    def target_warehouse_distances(self) -> np.ndarray:
        """From each target to each warehouse's centre."""
        places = self._worlds.private_rows(Team.TARGET)[0, :, None, :2]
        return np.linalg.norm(places - constants.WAREHOUSES, axis=-1)

    @property
    def remaining_cargoes(self) -> np.ndarray:
        return self._worlds["waiting"][0].astype(int)

    @property
    def awaiting_cargo_counts(self) -> np.ndarray:
        return awaiting_cargo(self._worlds)[0]

    @property
    def obstacle_states(self) -> np.ndarray:
        return self._worlds.obstacle_rows()[0].copy()

    @property
    def preserved_data(self) -> np.ndarray:
        return self._base_env.state()[: constants.PRESERVED_DIM]

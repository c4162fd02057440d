"""`MoreTrainingInformation`: puts what a centralised critic or a logger may want into the info."""

import numpy as np

from mate.constants import NUM_WAREHOUSES, Team
from mate.core.records import BY_TARGETS, cameras_seen, targets_of, world_at
from mate.core.sight import let_targets_look
from mate.engine.game import Game
from mate.engine.reports import Report
from mate.engine.states.flat import new_flat, write_flat
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.reward.measures import add_journeys, add_num_tracked, new_journeys

_VALUE_COST = 0.7  # nanoseconds


@kernel
def _count_cargo(
    start: int, stop: int, worlds: np.ndarray, waiting: np.ndarray, by_source: np.ndarray, by_goal: np.ndarray
) -> None:
    """The weight that waits at each warehouse for each goal, and its sums. Loads under way count for their goals."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        targets = targets_of(world)
        for warehouse in range(NUM_WAREHOUSES):
            outgoing = incoming = 0.0
            for other in range(NUM_WAREHOUSES):
                waiting[index, warehouse, other] = world.waiting[warehouse, other]
                outgoing += world.waiting[warehouse, other]
                incoming += world.waiting[other, warehouse]
            for member in range(len(targets)):
                incoming += targets[member].goal_bits[warehouse]
            by_source[index, warehouse], by_goal[index, warehouse] = outgoing, incoming


@kernel
def _find_sensed(start: int, stop: int, worlds: np.ndarray, is_sensed: np.ndarray) -> None:
    """Which cameras any target sees. This also brings the targets' tables of sight up to date."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        let_targets_look(world)
        seen = cameras_seen(world, BY_TARGETS)
        for camera in range(world.num_cameras):
            is_seen = False
            for target in range(len(seen)):
                is_seen |= seen[target, camera]
            is_sensed[index, camera] = is_seen


class MoreTrainingInformation(GameWrapper):
    """Add the true state, who sees whom, the cargo and facts about each member to the info.

    The keys are listed under :doc:`/wrappers`. No wrapper that changes observations changes them.

    >>> env = mate.MoreTrainingInformation(mate.make("MATE-4v8-9-v0"))
    >>> observations, info = env.reset(seed=0)
    >>> info["camera_target_view_mask"].shape, info["target"]["goal_distance"].shape
    ((4, 8), (8,))
    """

    def __init__(self, env: Game) -> None:
        super().__init__(env)

    def add_report(self, stages: Stages) -> Report:
        report = self._with_the_world(self.inner.add_report(stages))
        report = self._with_targets(self._with_cameras(stages, report))
        for team in Team:
            received, sent, spent = self.channels[team].add_counts(stages)
            report = report.with_details(
                team, in_communication_edges=received, out_communication_edges=sent, bytes_sent=spent
            )
        return report

    def _with_the_world(self, report: Report) -> Report:
        worlds, state = self.worlds, new_flat(self.worlds)
        cameras, targets = worlds.sight(Team.CAMERA), worlds.sight(Team.TARGET)
        waiting = np.zeros(worlds["waiting"].shape, np.int64)
        by_source, by_goal = np.zeros((2, len(worlds), NUM_WAREHOUSES), np.int64)

        def add_stages(stages: Stages) -> None:
            stages.add(write_flat, worlds.raw, state, cost=_VALUE_COST * state.shape[1])
            stages.add(_count_cargo, worlds.raw, waiting, by_source, by_goal)

        return report.deferring(add_stages).with_details(
            state=state,
            camera_states=worlds.private_rows(Team.CAMERA),
            target_states=worlds.private_rows(Team.TARGET),
            obstacle_states=worlds.obstacle_rows(),
            camera_target_view_mask=cameras.opponents,
            camera_obstacle_view_mask=cameras.obstacles,
            target_camera_view_mask=targets.opponents,
            target_obstacle_view_mask=targets.obstacles,
            target_target_view_mask=targets.teammates,
            remaining_cargoes=waiting,
            remaining_cargo_counts=by_source,
            awaiting_cargo_counts=by_goal,
        )

    def _with_cameras(self, stages: Stages, report: Report) -> Report:
        is_sensed = np.zeros((len(self.worlds), self.worlds.counts.cameras), bool)
        report = report.deferring(lambda later: later.add(_find_sensed, self.worlds.raw, is_sensed))
        return report.with_details(Team.CAMERA, num_tracked=add_num_tracked(stages, self.worlds), is_sensed=is_sensed)

    def _with_targets(self, report: Report) -> Report:
        targets, journeys = self.worlds["targets"], new_journeys(self.worlds)
        return report.deferring(lambda later: add_journeys(later, self.worlds, journeys)).with_details(
            Team.TARGET,
            goal=journeys.goal,
            goal_distance=journeys.goal_distance,
            warehouse_distances=journeys.warehouse_distances,
            individual_done=targets["has_delivered"],
            is_tracked=targets["is_tracked"],
            is_colliding=targets["is_colliding"],
        )

"""Puts what a centralised critic or a logger may want into the info."""

import numpy as np

from mate.constants import Team
from mate.engine.game import Game, Report
from mate.engine.states import flatten
from mate.wrappers.base import GameWrapper
from mate.wrappers.reward.measures import add_num_tracked, awaiting_cargo, journeys_of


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

    def report(self) -> Report:
        report = self.inner.report().with_details(**self._of_the_world())
        report = report.with_details(Team.CAMERA, **self._of_cameras(), **self._of_messages(Team.CAMERA))
        return report.with_details(Team.TARGET, **self._of_targets(), **self._of_messages(Team.TARGET))

    def _of_the_world(self) -> dict[str, np.ndarray]:
        worlds = self.worlds
        cameras, targets = worlds.sight(Team.CAMERA), worlds.sight(Team.TARGET)
        waiting = worlds["waiting"].astype(np.int64)
        return {
            "state": flatten(worlds),
            "camera_states": worlds.private_rows(Team.CAMERA),
            "target_states": worlds.private_rows(Team.TARGET),
            "obstacle_states": worlds.obstacle_rows(),
            "camera_target_view_mask": cameras.opponents,
            "camera_obstacle_view_mask": cameras.obstacles,
            "target_camera_view_mask": targets.opponents,
            "target_obstacle_view_mask": targets.obstacles,
            "target_target_view_mask": targets.teammates,
            "remaining_cargoes": waiting,
            "remaining_cargo_counts": waiting.sum(axis=2),
            "awaiting_cargo_counts": awaiting_cargo(worlds),
        }

    def _of_cameras(self) -> dict[str, np.ndarray]:
        is_sensed = np.logical_or.reduce(self.worlds.sight(Team.TARGET).opponents, axis=1)
        return {"num_tracked": add_num_tracked(self.eager(), self.worlds), "is_sensed": is_sensed}

    def _of_targets(self) -> dict[str, np.ndarray]:
        targets, journeys = self.worlds["targets"], journeys_of(self.worlds)
        return {
            "goal": journeys.goal,
            "goal_distance": journeys.goal_distance,
            "warehouse_distances": journeys.warehouse_distances,
            "individual_done": targets["has_delivered"],
            "is_tracked": targets["is_tracked"],
            "is_colliding": targets["is_colliding"],
        }

    def _of_messages(self, team: Team) -> dict[str, np.ndarray]:
        channel = self.channels[team]
        edges = channel.edges(channel.last_step)
        return {"in_communication_edges": edges.sum(axis=1), "out_communication_edges": edges.sum(axis=2)}

"""Carry one cargo to another warehouse, past a sweeping camera, and never be seen."""

import numpy as np

from mate.constants import MAP_WIDTH, NUM_WAREHOUSES, WAREHOUSES
from mate.engine.states import States
from mate.tasks.registry import register_task
from mate.tasks.task import Task
from mate.wrappers.hooks.draws import Draws


@register_task("MATE-Smuggle-v0")
class Smuggle(Task):
    scenario = "MATE-1v1-9"
    team, opponent = "target", "naive"
    max_episode_steps = 500
    reward_weights = {"progress": 1.0, "delivery": 1.0}

    def prepare_states(self, states: States, rng: Draws) -> None:
        start = rng.integers(NUM_WAREHOUSES)
        goal = (start + rng.integers(1, NUM_WAREHOUSES)) % NUM_WAREHOUSES
        states.targets.location = WAREHOUSES[start, None]
        states.targets.goal_bits = np.eye(NUM_WAREHOUSES)[goal, None]
        states.targets.sight_range = MAP_WIDTH

    def reward_progress(self, states: States) -> np.ndarray:
        """How much nearer to its goal a target has come, in map widths."""
        targets = states.targets
        way = targets.goal_bits @ WAREHOUSES - targets.location
        gain = np.linalg.norm(way + targets.velocity, axis=-1) - np.linalg.norm(way, axis=-1)
        return gain * ~states.extras["has_delivered"] / MAP_WIDTH

    def success(self, states: States) -> np.ndarray:
        return states.extras["has_delivered"].any(axis=1) & ~self.terminated(states)

    reward_delivery = success

    def terminated(self, states: States) -> np.ndarray:
        return np.any(states.extras["is_tracked"], axis=1)

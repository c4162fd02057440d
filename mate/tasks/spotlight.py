"""Keep one marked target in view, among seven that don't count."""

import numpy as np
from gymnasium import spaces

from mate.engine.states import States
from mate.tasks.registry import register_task
from mate.tasks.task import Task
from mate.wrappers.hooks.draws import Draws


@register_task("MATE-Spotlight-v0")
class Spotlight(Task):
    scenario = "MATE-4v8-9"
    team, opponent = "camera", "greedy"
    max_episode_steps = 300
    reward_weights = {"in_view": 1.0}
    memory = {"marked": 0}

    def prepare_states(self, states: States, rng: Draws) -> None:
        states.extras["marked"] = rng.integers(states.config.num_targets)

    def reward_in_view(self, states: States) -> np.ndarray:
        return states.extras["is_tracked"][np.arange(len(states)), states.extras["marked"]]

    def observation(self, states: States, default: np.ndarray) -> np.ndarray:
        """Cameras are told which target it is, by a bit for each, but not where it is."""
        bits = np.eye(states.config.num_targets, dtype=default.dtype)[states.extras["marked"], None]
        return np.concatenate([default, bits.repeat(default.shape[1], axis=1)], axis=-1)

    def observation_space(self, default: spaces.Box) -> spaces.Box:
        bits = np.ones(self.config.num_targets)
        return spaces.Box(np.append(default.low, 0 * bits), np.append(default.high, bits), dtype=np.float64)

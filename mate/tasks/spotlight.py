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

    def features(self, states: States) -> dict[str, np.ndarray]:
        """Cameras are told which target it is, by a bit for each, but not where it is."""
        bits = np.eye(self.config.num_targets)[states.extras["marked"], None, :, None]
        return {"opponents": bits.repeat(self.config.num_cameras, axis=1)}

    def observation_space(self, default: spaces.Box) -> spaces.Box:
        low, high, bits = default.low.copy(), default.high.copy(), slice(-self.config.num_targets, None)
        low[bits], high[bits] = 0, 1
        return spaces.Box(low, high, dtype=default.dtype.type)

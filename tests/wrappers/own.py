"""Wrappers on the public base, which between them use every hook."""

import numpy as np
from gymnasium import spaces

import mate


class Jitter(mate.Wrapper):
    """Motors are imprecise, and moving costs energy."""

    noise, cost = 0.1, 0.01
    memory = {"spent": 0.0}

    def action(self, states, actions):
        states.extras["spent"] = abs(actions).reshape(len(states), -1).sum(axis=1)
        if actions.dtype != float:
            return actions
        return actions + self.rng.normal(0, self.noise, actions.shape[1:])

    def reward(self, states, default):
        return default - self.cost * states.extras["spent"][:, None]


class Gusts(mate.Wrapper):
    """Wind from one side turns the cameras."""

    memory = {"side": 0, "steps": 0}

    def prepare_states(self, states, rng):
        states.extras["side"] = 2 * rng.integers(2) - 1

    def before_step(self, states):
        gusts = self.rng.uniform(0, 20, states.config.num_cameras)
        states.cameras.orientation += states.extras["side"][:, None] * gusts

    def update(self, states):
        states.extras["steps"] += 1

    def info(self, states):
        return {"steps": states.extras["steps"], "luck": self.rng.uniform(shape=2)}


class Misplaced(mate.Wrapper):
    """The first opponent is seen too far east."""

    error = 50.0

    def observation(self, states, default):
        vectors = default["state"] if isinstance(default, dict) else default
        counts = self.config.num_cameras, self.config.num_targets, self.config.num_obstacles
        slices = mate.observation_slices_of(self.team, *counts)
        x, seen = slices["opponent_states_with_mask"].start, slices["opponent_mask"].start
        vectors[..., x] += vectors[..., seen] * self.rng.uniform(0, self.error, vectors.shape[1])
        return default

    def observation_space(self, default):
        if isinstance(default, spaces.Dict):
            return spaces.Dict({**default, "state": self.observation_space(default["state"])})
        return spaces.Box(default.low, default.high + self.error, dtype=default.dtype.type)


class Rumours(mate.Wrapper):
    """Cameras know the time, and have a guess at each target's load."""

    def features(self, states):
        cameras, targets = self.config.num_cameras, self.config.num_targets
        clock = np.broadcast_to(states.episode_step[:, None, None], (len(states), cameras, 1))
        return {"self": clock, "opponents": self.rng.normal(0, 3, (cameras, targets, 2))}


class Stopwatch(mate.Wrapper):
    """Targets also observe the time, and choose only whether to go east."""

    team = "target"

    def observation(self, states, default):
        clock = np.broadcast_to(states.episode_step[:, None, None], (*default.shape[:2], 1))
        return {"usual": default, "clock": clock}

    def observation_space(self, default):
        return spaces.Dict({"usual": default, "clock": spaces.Box(0, 10_000, (1,), np.int64)})

    def action(self, states, actions):
        return actions[..., None] * np.array([10.0, 0.0])

    def action_space(self, default):
        return spaces.Discrete(2)


class Tables(mate.Wrapper):
    mixed = {"name": "wide", "gain": np.ones(2)}
    gains = {"turn": np.ones(2), "zoom": 1.0}
    is_on = True

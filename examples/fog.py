"""A bank of fog drifts across the map, and shortens the sight of the cameras and targets in it."""

import numpy as np

import mate


class Fog(mate.Wrapper):
    density, radius, speed = 0.7, 600.0, 5.0  # `density` is the share of the range that is lost at its centre

    @property
    def memory(self):
        return {"centre": np.zeros(2), "wind": np.zeros(2), "clear_range": np.zeros(self.config.num_cameras)}

    def prepare_states(self, states, rng):
        states.extras["centre"] = rng.uniform(-1000, 1000, shape=2)
        states.extras["wind"] = rng.normal(shape=2)

    def before_step(self, states):
        extras, cameras, targets = states.extras, states.cameras, states.targets
        extras["centre"] = (extras["centre"] + self.speed * extras["wind"] + 1000) % 2000 - 1000
        extras["clear_range"] = np.maximum(extras["clear_range"], cameras.max_sight_range)
        cameras.max_sight_range = extras["clear_range"] * self.visibility(states, cameras.location)
        targets.sight_range = self.config.target.sight_range * self.visibility(states, targets.location)

    def visibility(self, states, places):
        distances = np.linalg.norm(places - states.extras["centre"][:, None], axis=-1)
        return 1 - self.density * np.exp(-((distances / self.radius) ** 2))


if __name__ == "__main__":
    mate.check_wrapper(Fog)
    for density in (0.0, 0.5, 0.9):
        wrappers = [mate.WrapperSpec(Fog, density=density)]
        result = mate.run_match("MATE-4v8-9", "greedy", "greedy", episodes=16, max_episode_steps=300, wrappers=wrappers)
        print(f"in fog of density {density}, greedy cameras track {result.coverage_rate.mean:.0%} of the targets")

"""Cameras on batteries: moving drains one, and an empty camera is off until it has recharged."""

import numpy as np

import mate


class Batteries(mate.Wrapper):
    drain, recharge = 0.002, 0.02  # of a full battery: for each degree moved, and for each step spent off

    @property
    def memory(self):
        cameras = self.config.num_cameras
        return {"charge": np.ones(cameras), "pose": np.zeros((cameras, 2))}

    def before_step(self, states):
        cameras, charge = states.cameras, states.extras["charge"]
        cameras.is_active = np.where(cameras.is_active, charge > 0, charge >= 1)
        states.extras["pose"] = np.stack([cameras.orientation, cameras.viewing_angle], axis=-1)

    def update(self, states):
        cameras = states.cameras
        change = np.stack([cameras.orientation, cameras.viewing_angle], axis=-1) - states.extras["pose"]
        degrees = abs((change + 180) % 360 - 180).sum(axis=-1)
        gain = np.where(cameras.is_active, -self.drain * degrees, self.recharge)
        states.extras["charge"] = np.clip(states.extras["charge"] + gain, 0, 1)

    def info(self, states):
        return {"charge": states.extras["charge"]}


if __name__ == "__main__":
    mate.check_wrapper(Batteries)
    for drain in (0.0, 0.002, 0.02):
        wrappers = [mate.WrapperSpec(Batteries, drain=drain)]
        result = mate.run_match("MATE-4v8-9", "greedy", "greedy", episodes=16, max_episode_steps=300, wrappers=wrappers)
        print(f"with a drain of {drain}, greedy cameras track {result.coverage_rate.mean:.0%} of the targets")

"""What a user's wrapper costs: the speed of the training stack with one light hook, over its speed without."""

import statistics
import time

import numpy as np
from cases import TRAINING_STACK, in_mid_episode, random_actions

import mate

WORLDS, ROUNDS, STEPS = 512, 25, 20


class Action(mate.Wrapper):
    def action(self, states, actions):
        return 0.9 * actions


class NoisyAction(mate.Wrapper):
    def action(self, states, actions):
        return actions + self.rng.normal(0, 0.1, actions.shape[1:])


class Update(mate.Wrapper):
    memory = {"sightings": 0}

    def update(self, states):
        states.extras["sightings"] += states.extras["is_tracked"].sum(axis=1)


class Reward(mate.Wrapper):
    def reward(self, states, default):
        return default + states.extras["coverage_rate"][:, None]


class Info(mate.Wrapper):
    def info(self, states):
        return {"zoom": states.cameras.viewing_angle.mean(axis=1)}


class Observation(mate.Wrapper):
    def observation(self, states, default):
        default[..., 3] = 0
        return default


class BeforeStep(mate.Wrapper):
    def before_step(self, states):
        states.cameras.orientation += 1.0


def inside(wrapper):
    """Between the rules and the discrete actions."""
    return [mate.MultiCamera, wrapper, mate.DiscreteCamera, mate.RelativeCoordinates, mate.RescaledObservation]


STACKS = {
    "none": TRAINING_STACK,
    "action": inside(Action),
    "action, with normal draws": inside(NoisyAction),
    "update": inside(Update),
    "reward": inside(Reward),
    "info": inside(Info),
    "observation": [*TRAINING_STACK, Observation],
    "observation, inside the units": inside(Observation),
    "before_step, editing every world": inside(BeforeStep),
}


def timer(wrappers):
    envs = in_mid_episode(WORLDS, dtype=np.float32, wrappers=wrappers)
    actions = random_actions(envs.action_space)

    def seconds():
        envs.step(actions())  # brings this case's memory back into the caches
        start = time.process_time()
        for _ in range(STEPS):
            envs.step(actions())
        return (time.process_time() - start) / STEPS

    return seconds


if __name__ == "__main__":
    timers = {name: timer(wrappers) for name, wrappers in STACKS.items()}
    rounds = [{name: seconds() for name, seconds in timers.items()} for _ in range(ROUNDS)]
    for name in timers:
        cost = statistics.median(each[name] for each in rounds) / WORLDS
        share = statistics.median(each["none"] / each[name] for each in rounds)
        print(f"{name:34} {cost * 1e9:6.0f} ns a world and step, {share:.2f} of the speed")

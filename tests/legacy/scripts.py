"""What people who use the original write."""

import numpy as np

import mate.legacy as mate


def training_env(**arguments):
    env = mate.make("MultiAgentTracking-v0", **arguments)
    env = mate.DiscreteCamera(env, levels=5)
    env = mate.MultiCamera(env, target_agent=mate.GreedyTargetAgent(seed=0))
    env = mate.RelativeCoordinates(env)
    env = mate.RescaledObservation(env)
    env = mate.RepeatedRewardIndividualDone(env)
    return mate.AuxiliaryCameraRewards(env, coefficients={"coverage_rate": 1.0, "num_tracked": 0.5})


class OldGymWrapper:
    def __init__(self, env):
        self.env = env

    def __getattr__(self, name):
        if name.startswith("_") or name == "env":
            raise AttributeError(name)
        return getattr(self.env, name)


class StepCounter(OldGymWrapper, metaclass=mate.WrapperMeta):
    def step(self, action):
        observations, rewards, dones, infos = self.env.step(action)
        for index, info in enumerate(infos):
            info["seat"] = (self.episode_step, index)
        return observations, rewards, dones, infos


class Chatterbox(mate.CameraAgentBase):
    def __init__(self, seed=None, speed=1.0):
        super().__init__(seed=seed)
        self.speed = speed

    def seed(self, seed=None):
        seeds = super().seed(seed)
        seeds.append(self.np_random.randint(np.iinfo(int).max))
        return seeds

    def send_requests(self):
        return [self.pack_message(content={"turn": self.np_random.randint(-1, 2)})]

    def act(self, observation, info=None, deterministic=None):
        self.state, observation, info, _ = self.check_inputs(observation, info)
        turn = sum(message.content["turn"] for message in self.last_requests)
        return self.speed * np.array([turn, self.np_random.randn()])


class ShakyGreedy(mate.GreedyCameraAgent):
    def act(self, observation, info=None, deterministic=None):
        return super().act(observation, info, deterministic) + self.np_random.rand(2)

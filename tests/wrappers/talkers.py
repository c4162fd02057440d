"""Agents for tests of who hears what, and when."""

import numpy as np

import mate


class Chatty(mate.CameraAgentBase):
    """Broadcasts the step and phase in both phases, and logs (step, phase, sender, content) of what it hears."""

    def __init__(self):
        super().__init__()
        self.heard = []

    def __deepcopy__(self, memo):
        clone = Chatty()
        clone.heard = self.heard  # one log for a whole team, even one that an environment runs
        return clone

    def send_requests(self):
        return [self.pack_message((self.episode_step, "request"))]

    def send_responses(self):
        return [self.pack_message((self.episode_step, "response"))]

    def receive_requests(self, messages):
        self.heard += [(self.episode_step, "request", message.sender, message.content) for message in messages]

    def receive_responses(self, messages):
        self.heard += [(self.episode_step, "response", message.sender, message.content) for message in messages]

    def act(self, observation, info=None, deterministic=None):
        return self.DEFAULT_ACTION

    def heard_from(self, sender):
        return [(step, phase, content) for step, phase, source, content in self.heard if source == sender]


def in_both_phases(steps, delay):
    """What is heard of one `Chatty` in so many steps."""
    return [(step, phase, (step - delay, phase)) for step in range(delay, steps) for phase in ("request", "response")]


def as_objects(agent_class):
    """A built-in agent with an override, so that it can't run compiled."""

    class Overridden(agent_class):
        def act(self, *arguments):
            return super().act(*arguments)

    return Overridden()


def drive(env, agents, steps, seed=0):
    """Play one team with `group_step`. Returns the coverage after each step."""
    observations, _ = env.reset(seed=seed)
    mate.group_reset(agents, observations)
    coverage = []
    for _ in range(steps):
        actions = mate.group_step(env, agents, observations)
        observations, *_, info = env.step(np.reshape(actions, env.action_space.shape))
        coverage.append(info["coverage_rate"])
    return coverage

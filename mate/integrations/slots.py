"""One team for a single-agent learner, to which each member of each world is an environment: a slot."""

from typing import Any, NamedTuple

import numpy as np

from mate.engine.infos import Info
from mate.errors import MateError
from mate.integrations.batch import Batch
from mate.utils.nested import each_array


class SlotOutcome(NamedTuple):
    rewards: np.ndarray
    dones: np.ndarray
    timeouts: np.ndarray  # done only because time ran out, so the learner may bootstrap
    ended_worlds: np.ndarray
    info: Info  # over worlds


class Slots:
    """Member m of world w has slot ``w * members + m``."""

    def __init__(self, envs: Any, user: str) -> None:
        self.batch = Batch(envs, user)
        if len(self.batch.members) > 1:
            raise MateError(f"{user} trains one team: choose it with MultiCamera, MultiTarget or a Single* wrapper")
        ((self.team, self.members),) = self.batch.members.items()
        self.count = self.batch.envs.num_envs * self.members
        self.observation_space = self.batch.observation_space(self.team)
        self.action_space = self.batch.action_space(self.team)

    def spread(self, per_world: np.ndarray) -> np.ndarray:
        """Give each slot its world's value."""
        return per_world.repeat(self.members, axis=0)

    def observe(self, worlds: np.ndarray | None = None) -> Any:
        return each_array(lambda part: part.reshape(-1, *part.shape[2:]), self.batch.observe(self.team, worlds))

    def check_shape(self, actions: np.ndarray, each: tuple[int, ...]) -> None:
        if actions.shape != (self.count, *each):
            raise MateError(f"actions must have shape {(self.count, *each)}, not {actions.shape}")

    def step(self, actions: np.ndarray) -> SlotOutcome:
        """Worlds that end are left so, for the caller to take their last observations before it resets them."""
        self.check_shape(actions, self.action_space.shape)
        outcome = self.batch.step({self.team: actions.reshape(-1, self.members, *actions.shape[1:])})
        ended = outcome.terminated | outcome.truncated
        timeouts = outcome.truncated & ~outcome.terminated
        rewards = outcome.rewards[self.team].ravel()
        return SlotOutcome(rewards, self.spread(ended), self.spread(timeouts), np.flatnonzero(ended), outcome.info)

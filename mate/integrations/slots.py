"""One team for a single-agent learner, to which each member of each world is an environment: a slot."""

from typing import Any, NamedTuple

import numpy as np

from mate.engine.infos import Info
from mate.errors import MateError
from mate.integrations.team import TeamBatch
from mate.utils.nested import each_array


class SlotOutcome(NamedTuple):
    rewards: np.ndarray
    dones: np.ndarray
    timeouts: np.ndarray  # done only because time ran out, so the learner may bootstrap
    ended_worlds: np.ndarray
    info: Info  # over worlds


class Slots:
    """A team's batch, flattened over worlds and members: member m of world w has slot ``w * members + m``."""

    def __init__(self, envs: object, user: str) -> None:
        self.batch = batch = TeamBatch(envs, user)
        self.team, self.members = batch.team, batch.size
        self.count = batch.num_worlds * batch.size
        self.observation_space = batch.observation_space(batch.team)
        self.action_space = batch.member_action_space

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
        self.check_shape(actions, self.action_space.shape or ())
        outcome = self.batch.step({self.team: actions.reshape(-1, self.members, *actions.shape[1:])})
        ended = outcome.terminated | outcome.truncated
        timeouts = outcome.truncated & ~outcome.terminated
        rewards = outcome.rewards[self.team].ravel()
        return SlotOutcome(rewards, self.spread(ended), self.spread(timeouts), np.flatnonzero(ended), outcome.info)

"""`RepeatedRewardIndividualDone`, which has no modern form, as it breaks Gymnasium's contract."""

import numpy as np

from mate.constants import Team
from mate.errors import MateError
from mate.legacy.stack import Stack
from mate.legacy.wrappers.base import Argument, Wrapper, is_single_team


class RepeatedRewardIndividualDone(Wrapper):
    """Give reward and `done` as lists with an entry for each member, wherever this stands in the stack.

    Args:
        target_done_at_destination: A target's `done` says whether it has just delivered.
    """

    target_done_at_destination = Argument()
    single_team = is_single_team()

    def __init__(self, env: object, target_done_at_destination: bool = False) -> None:
        super().__init__(env, target_done_at_destination=target_done_at_destination)

    def _stack_on(self, inner: Stack) -> Stack:
        if inner.lists_members:
            raise MateError("RepeatedRewardIndividualDone is applied twice; use it once")
        stack = super()._stack_on(inner)
        stack.lists_members, stack.delivery_is_done = True, bool(self._arguments["target_done_at_destination"])
        return stack

    def _step_in_python(self, action: object) -> tuple:
        observation, reward, *ends, infos = super()._step_in_python(action)
        outcomes = [self._outcome(team, reward, ends, infos) for team in self._stack.teams]
        if self._stack.engine.is_single:
            return observation, *(values[0] for values in outcomes[0]), infos
        return observation, *(outcomes[0] if len(outcomes) == 1 else zip(*outcomes, strict=True)), infos

    def _outcome(self, team: Team, reward: object, ends: list[bool], infos: object) -> list[list]:
        rewards, members = self._listed(reward, team), self._stack.engine.members(team)
        if team in self._stack.reward_terms:
            own = [info.get("shared_reward", info["reward"]) for info in self._listed(infos, team)]
            rewards = own if np.isclose(np.mean(own), np.mean(rewards)) else rewards  # unless it was edited since
        dones = [[end] * len(members) for end in ends]
        if self._stack.delivery_is_done and team is Team.TARGET:
            dones[0] = self.unwrapped.target_dones[members].tolist()
        return [rewards, *dones]

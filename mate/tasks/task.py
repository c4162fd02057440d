"""`Task`: what a user writes to pose a new problem."""

from collections.abc import Mapping

import numpy as np

from mate.agents.registry import AgentLike
from mate.engine.states import States
from mate.envs.specs import Wrappers
from mate.wrappers.hooks.base import Hooks
from mate.wrappers.hooks.states import Queries


class Task(Hooks):
    """Subclass this, and give the class an id with :func:`register_task`. All of it is optional.

    Methods get :class:`States` of many worlds, and answer for all of them at once. For each name in
    `reward_weights` there is a method ``reward_<name>(self, states)``, which returns an array of shape
    (worlds,) or (worlds, members). Anything that lasts from step to step belongs in `memory`, not on ``self``.

    Attributes:
        scenario: The map, as anything that ``config`` takes.
        team: Whose problem it is: ``"camera"`` or ``"target"``.
        opponent: The agent that plays the other team. With None the user does, for the negative reward.
        max_episode_steps: By default, the scenario's.
        wrappers: Conditions that belong to the task, such as a limit on its channel. They go around the bare game,
            innermost first, in the forms that :func:`make` takes.
        queries: Functions of states, whose results are in ``states.extras`` under these names.
        reward_weights: The weight of each term. With none, the reward is the game's own.
        memory: The values that each episode starts with. Each world has its own, in ``states.extras``. As a
            property, it can depend on `config`.
        config: The configuration that is being played, which the environment sets.
        rng: In a method, random numbers that follow from the world's episode, the step and the method. A task that
            sets an ``rng`` of its own keeps that.
    """

    scenario: object = None
    opponent: AgentLike | None = "greedy"
    max_episode_steps: int | None = None
    wrappers: Wrappers = ()
    queries: Queries = {}
    reward_weights: Mapping[str, float] = {}

    def success(self, states: States) -> np.ndarray:
        """For each world, whether it is won. That ends its episode, with ``info["is_success"]``."""
        return np.zeros(len(states), bool)

    def terminated(self, states: States) -> np.ndarray:
        """For each world, whether its episode ends for another reason."""
        return np.zeros(len(states), bool)

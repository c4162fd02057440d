"""`Task`: what a user writes to pose a new problem."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from mate.agents.registry import AgentLike
from mate.engine.states import States
from mate.envs.specs import Wrappers
from mate.envs.wrappers.user_class import Wrapper
from mate.errors import MateError
from mate.wrappers.hooks.states import Queries


class Task(Wrapper):
    """A :class:`Wrapper` with a scenario, an opponent and endings. Subclass it, and use :func:`register_task`.

    All of it is optional, and it has a wrapper's hooks, memory and parameters. For each name in `reward_weights`
    there is a method ``reward_<name>(self, states)``, which returns an array of shape (worlds,) or (worlds, members).

    Attributes:
        scenario: The map, as anything that ``config`` takes.
        team: Whose problem it is: ``"camera"`` or ``"target"``.
        opponent: The agent that plays the other team. With None the user does, for the negative reward.
        max_episode_steps: By default, the scenario's.
        wrappers: Conditions that belong to the task, such as a limit on its channel. They go around the bare game,
            innermost first, in the forms that :func:`make` takes.
        queries: Functions of states, whose results are in ``states.extras`` under these names.
        reward_weights: The weight of each term. With none, the reward is the game's own.
    """

    scenario: object = None
    opponent: AgentLike | None = "greedy"
    max_episode_steps: int | None = None
    wrappers: Wrappers = ()
    queries: Queries = {}
    reward_weights: Mapping[str, float] = {}

    def __new__(cls, *refused: object, **more: object) -> Self:
        if refused or more:
            raise MateError(f"{cls.__name__} is a task: give it an id with mate.register_task, and make that id")
        return object.__new__(cls)

    def success(self, states: States) -> np.ndarray:
        """For each world, whether it is won. That ends its episode, with ``info["is_success"]``."""
        return np.zeros(len(states), bool)

    def terminated(self, states: States) -> np.ndarray:
        """For each world, whether its episode ends for another reason."""
        return np.zeros(len(states), bool)

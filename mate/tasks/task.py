"""`Task`: what a user writes to pose a new problem."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.engine.states import States
from mate.tasks.draws import Draws


class Task:
    """Subclass this, and give the class an id with :func:`register_task`. All of it is optional.

    Methods get :class:`States` of many worlds, and answer for all of them at once. For each name in
    `reward_weights` there is a method ``reward_<name>(self, states)``, which returns an array of shape
    (worlds,) or (worlds, members). Anything that lasts from step to step belongs in `memory`, not on ``self``.

    Attributes:
        scenario: The map, as anything that ``config`` takes.
        team: Whose problem it is: ``"camera"`` or ``"target"``.
        opponent: The agent that plays the other team. With None the user does, for the negative reward.
        max_episode_steps: By default, the scenario's.
        queries: Functions of states, whose results are in ``states.extras`` under these names.
        reward_weights: The weight of each term. With none, the reward is the game's own.
        memory: The values that each episode starts with. Each world has its own, in ``states.extras``.
        config: The configuration that is being played, which the environment sets.
    """

    scenario: Any = None
    team: Team | str = "camera"
    opponent: Any = "greedy"
    max_episode_steps: int | None = None
    queries: Mapping[str, Callable[[States], Any]] = {}
    reward_weights: Mapping[str, float] = {}
    memory: Mapping[str, Any] = {}
    config: Config

    def prepare_states(self, states: States, rng: Draws) -> None:
        """Edit the worlds that are being reset, and their memory. `rng` draws from each world's own stream."""

    def update(self, states: States) -> None:
        """Write the memory. This comes first after each step, before the ends and the rewards."""

    def observation(self, states: States, default: Any) -> Any:
        """The team's observations, from the usual ones, of shape (worlds, members, values)."""
        return default

    def observation_space(self, default: Any) -> spaces.Space:
        """The space of one member's observation, from the usual one."""
        return default

    def success(self, states: States) -> np.ndarray:
        """For each world, whether it is won. That ends its episode, with ``info["is_success"]``."""
        return np.zeros(len(states), bool)

    def terminated(self, states: States) -> np.ndarray:
        """For each world, whether its episode ends for another reason."""
        return np.zeros(len(states), bool)

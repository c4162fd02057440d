"""PettingZoo's agent-by-agent (AEC) form, on top of the parallel one."""

import copy
from typing import Any, Self

from pettingzoo.utils import AgentSelector
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from mate.engine.game import Game
from mate.engine.infos import Info, world_info
from mate.envs.base import game_of
from mate.envs.driver import ResetNeededError
from mate.envs.environment.parameters import assign_parameter
from mate.envs.parallel import ParallelEnv


class AECEnv(parallel_to_aec_wrapper):
    """What :func:`env` returns: agents act in turn, and the world steps after the last of them."""

    env: ParallelEnv

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "env":
            raise AttributeError(name)
        if name in ("agent_selection", "rewards", "terminations", "truncations", "infos"):
            raise AttributeError(f"call reset() before reading {name}")
        return getattr(self.env, name)

    def __setattr__(self, name: str, value: object) -> None:
        is_own = name[0] == "_" or name in vars(self) or "env" not in vars(self)
        if is_own or not assign_parameter(self.env, name, value):
            super().__setattr__(name, value)

    @property
    def max_cycles(self) -> int:
        return self.env.max_cycles

    @max_cycles.setter
    def max_cycles(self, steps: int) -> None:
        self.env.max_cycles = steps

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._open_round(self.env.reset(seed, options)[0])

    def set_states(self, states: Any, env_ids: Any = None, seed: int | None = None) -> Info:
        """As in the parallel form. The actions given so far in this round are dropped."""
        self._open_round(self.env.set_states(states, env_ids, seed))
        return dict(self._observations)

    def _open_round(self, observations: Info) -> None:
        """What PettingZoo's `reset` does after that of the parallel form, but also for an episode that is over."""
        names = self.env.possible_agents
        info, terminated, truncated = world_info(game_of(self.env).report(), 0)
        self._observations, self.infos = observations, self.env._infos_and_rewards(info)[0]
        self.agents, self._live_agents, self._actions = list(names), list(names), dict.fromkeys(names)
        self._agent_selector = AgentSelector(self._live_agents)
        self.agent_selection, self._skip_agent_selection = self._agent_selector.reset(), None
        self.terminations, self.truncations = dict.fromkeys(names, terminated), dict.fromkeys(names, truncated)
        self.rewards, self._cumulative_rewards = dict.fromkeys(names, 0), dict.fromkeys(names, 0)
        self.new_agents: list[str] = []
        self.new_values: Info = {}

    def step(self, action: Any) -> None:
        if not self.agents:
            raise ResetNeededError
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            self.env._named_actions.check(agent, action)  # now, not when another agent's turn ends the round
        elif action is not None:
            raise ResetNeededError(f"the episode is over, so the only action left to {agent} is None")
        super().step(copy.copy(action))

    def _repr_png_(self) -> bytes | None:
        return self.env._repr_png_()

    def _around(self, game: Game) -> Self:
        return type(self)(self.env._around(game))

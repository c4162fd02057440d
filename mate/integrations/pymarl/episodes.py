"""`Episodes`: a batch of worlds made from PyMARL's ``env_args``, for the environment and the runner alike."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from gymnasium import spaces

import mate
from mate.agents.registry import AgentLike
from mate.constants import Team
from mate.engine.infos import Info
from mate.envs.registration import make_vec
from mate.envs.specs import PUBLIC_WRAPPERS, Wrappers, WrapperSpec, apply_wrappers
from mate.envs.vector import VectorEnv
from mate.errors import MateError, boolean, unknown
from mate.evaluation.scenario import UNNAMED_AGENT, Scenario, find_scenario
from mate.integrations.team import TeamBatch
from mate.layout import as_team

_ROLES = ("MultiCamera", "MultiTarget")
_SCALARISATIONS: dict[str, Callable] = {"mean": np.mean, "sum": np.sum}


class Transition(NamedTuple):
    """How a step went, in arrays over worlds."""

    rewards: np.ndarray  # with an axis over agents, unless they have a common reward
    terminated: np.ndarray
    truncated: np.ndarray


class Episodes:
    """A batch of worlds, from the arguments of `PyMARLEnv`."""

    def __init__(
        self,
        num_worlds: int,
        config: object = None,
        team: Team | str = "camera",
        opponent: AgentLike = UNNAMED_AGENT,
        wrappers: Wrappers | None = None,
        *,
        training_envs: bool = False,
        map_name: str | None = None,
        key: str | None = None,
        common_reward: bool = True,
        reward_scalarisation: str = "mean",
        state_last_action: bool = False,
        **arguments: Any,
    ) -> None:
        if len(maps := [name for name in (config, map_name, key) if name is not None]) > 1:
            raise MateError("map_name and key are other names for config; pass only one of them")
        if reward_scalarisation not in _SCALARISATIONS:
            raise unknown("reward_scalarisation", reward_scalarisation, _SCALARISATIONS)
        if boolean("state_last_action", state_last_action):  # the settings of PyMARL's COMA pass False
            raise MateError("state_last_action must be False: the state holds no actions")
        team, scenario = as_team(team), find_scenario(maps[0] if maps else None)
        if scenario.team not in (None, team):
            raise MateError(
                f"{scenario.name} is a task for the {team.opponent.label}s: pass team={team.opponent.label!r}"
            )

        opponent = scenario.agent(team.opponent, opponent)
        if boolean("training_envs", training_envs):
            envs = mate.training_envs(team, scenario, opponent, num_worlds, wrappers or (), **arguments)
        else:
            envs = _under_wrappers(team, scenario, opponent, num_worlds, wrappers, arguments)
        self.batch = batch = TeamBatch(envs, "PyMARL")
        if not isinstance(batch.member_action_space, spaces.Discrete):
            raise MateError(
                f"PyMARL needs discrete actions, not {batch.member_action_space}: among the wrappers, list "
                "DiscreteCamera, DiscreteTarget, or TargetSelection with multi_selection=False"
            )
        self.env_info = {
            "state_shape": batch.state_size,
            "obs_shape": batch.vector_space().shape[0],
            "n_actions": int(batch.member_action_space.n),
            "n_agents": batch.size,
            "episode_limit": batch.horizon,
        }
        self._info: Info = {}

        # EPyMARL asks for the sum by default, which would count a reward of the whole team once for each member.
        earns_coverage = team is Team.CAMERA and scenario.task is None and wrappers is None
        has_own_rewards = "reward" in batch.outcome().info[team.label]
        if not has_own_rewards or (earns_coverage and arguments.get("reward") is None):
            reward_scalarisation = "mean"
        self._scalarise = _SCALARISATIONS[reward_scalarisation] if boolean("common_reward", common_reward) else None

    def reset(self, seeds: Sequence[int] | None, options: object = None) -> None:
        self.batch.reset(seed=seeds, options=options)
        self._info = self.batch.outcome().info

    def step(self, actions: np.ndarray) -> Transition:
        """`actions` is (worlds, agents). A world that is over stands still."""
        rewards, terminated, truncated, self._info = self.batch.step({self.batch.team: actions})
        own = rewards[self.batch.team]
        self._info["episode_limit"] = truncated & ~terminated
        return Transition(own if self._scalarise is None else self._scalarise(own, axis=1), terminated, truncated)

    def avail_actions(self) -> np.ndarray:
        return self.batch.action_mask(self.batch.team, self._info).astype(np.int32)

    def metrics(self) -> Info:
        """PyMARL adds up all that is in an info, so these are numbers alone."""
        return self.batch.metrics(self._info)

    def refuse_replay(self) -> NoReturn:
        raise MateError("save_replay has nothing to save: to keep episodes, list RecordTrajectory among the wrappers")


def _under_wrappers(
    team: Team,
    scenario: Scenario,
    opponent: AgentLike,
    num_worlds: int,
    wrappers: Wrappers | None,
    arguments: dict[str, Any],
) -> VectorEnv:
    """One team against the opponent, under these wrappers or else the paper's."""
    arguments.setdefault("dtype", "float32")
    envs = make_vec(num_envs=num_worlds, **scenario.arguments(()) | arguments)
    envs = PUBLIC_WRAPPERS[_ROLES[team]](envs, opponent)
    return apply_wrappers(envs, _paper_stack(team, scenario.task is not None) if wrappers is None else wrappers)


def _paper_stack(team: Team, is_task: bool) -> list[WrapperSpec]:
    """What the paper's QMIX trained under. A task keeps its own reward."""

    def spec(name: str, *arguments: object) -> WrapperSpec:
        return WrapperSpec(PUBLIC_WRAPPERS[name], *arguments)

    seeing = [spec("RelativeCoordinates"), spec("RescaledObservation")]
    if team is Team.TARGET:
        return [spec("DiscreteTarget", 5), *seeing, spec("FrameSkip", 10)]
    reward = [] if is_task else [spec("AuxiliaryCameraRewards", {"coverage_rate": 1.0}, "mean")]
    return [spec("DiscreteCamera", 5), *seeing, *reward, spec("FrameSkip", 5)]

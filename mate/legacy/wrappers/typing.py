"""The checks and type names that users' wrappers import."""

from typing import TypeVar

from mate import WrapperSpec
from mate.legacy.agents.base import AgentType
from mate.legacy.environment import MultiAgentTracking
from mate.legacy.meta import WrapperMeta
from mate.legacy.wrappers.base import WrapperError
from mate.legacy.wrappers.single_team import SingleTeamHelper, SingleTeamSingleAgent

__all__ = [
    "AgentType",
    "BaseEnvironmentType",
    "MateEnvironmentType",
    "MultiAgentEnvironmentType",
    "WrapperMeta",
    "WrapperSpec",
    "assert_base_environment",
    "assert_mate_environment",
    "assert_multi_agent_environment",
]

BaseEnvironmentType = TypeVar("BaseEnvironmentType")
MultiAgentEnvironmentType = TypeVar("MultiAgentEnvironmentType")
MateEnvironmentType = MultiAgentTracking


def assert_mate_environment(env: object) -> None:
    """Raise unless there is a `MultiAgentTracking` inside `env`."""
    if not isinstance(env, MultiAgentTracking):
        raise WrapperError(f"expected an environment from mate.legacy.make, not {env}")


def assert_multi_agent_environment(env: object) -> None:
    """Raise unless its user plays at least a whole team."""
    assert_mate_environment(env)
    if isinstance(env, SingleTeamSingleAgent):
        raise WrapperError(f"expected an environment of whole teams, but {env} is for one member")


def assert_base_environment(env: object) -> None:
    """Raise unless its user plays both teams."""
    assert_mate_environment(env)
    if isinstance(env, SingleTeamHelper):
        raise WrapperError(f"expected an environment of both teams, but {env} is for one")

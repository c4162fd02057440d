"""`record_episode`: one episode of a match, as a `Trajectory`."""

import contextlib
from typing import Any

import numpy as np

from mate.agents.registry import AgentLike
from mate.engine.game import Start
from mate.envs.registration import Wrappers
from mate.evaluation.episodes import make_match_env, with_agents
from mate.evaluation.match import Match
from mate.evaluation.scenario import UNNAMED_AGENT
from mate.trajectory import Trajectory
from mate.trajectory.recorder import Recorder


def record_episode(
    config: Any = None,
    camera_agent: AgentLike | None = None,
    target_agent: AgentLike | None = None,
    seed: int = 0,
    wrappers: Wrappers = (),
    **overrides: Any,
) -> Trajectory:
    """Play one episode and return its :class:`Trajectory`. No file is written.

    The arguments are those of :func:`run_match`. Given a match's arguments and one of its ``seeds``, this is that
    very episode. An agent that is left out is ``"greedy"``, or a task's own opponent.

    >>> result = mate.run_match("2v4-9", "random", episodes=10, max_episode_steps=50)
    >>> worst = result.coverage_rate.values.argmin()
    >>> mate.record_episode("2v4-9", "random", seed=result.seeds[worst], max_episode_steps=50)
    <Trajectory of 50 steps of MultiAgentTracking(2v4, 9)>
    """
    cameras, targets = (UNNAMED_AGENT if agent is None else agent for agent in (camera_agent, target_agent))
    match = Match(config, cameras, targets, 1, seed, wrappers, **overrides)
    with contextlib.closing(make_match_env(match.terms, num_envs=1)) as env:
        recorder = Recorder(with_agents(env, match.terms))
        recorder.reset(Start(np.arange(1), match.seeds.tolist()))
        while recorder.worlds.running[0]:
            recorder.step([None, None])
        return recorder.recordings.trajectory(0)

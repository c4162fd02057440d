"""Plays one batch of episodes to their ends, and scores them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mate.agents.names import AgentLike
from mate.constants import Team
from mate.core.jit import kernel
from mate.core.records import Score
from mate.envs.making import make_vec
from mate.envs.wrapping import face_of
from mate.errors import MateError
from mate.game import Game, Start
from mate.wrappers.roles import Autopilot


def play_episodes(
    arguments: dict[str, Any],
    camera_agent: AgentLike,
    target_agent: AgentLike,
    seeds: np.ndarray,
    advance: Callable[[float], Any] | None,
) -> dict[str, np.ndarray]:
    """One episode for each seed, side by side."""
    env = make_vec(num_envs=len(seeds), **arguments)
    try:
        game = face_of(env, "run_match")._game
        if len(game.teams) < len(Team):
            raise MateError("run_match plays both teams itself, so its wrappers can't include Multi* or Single*")
        game = Autopilot(game, Team.TARGET, target_agent, "run_match")
        game = Autopilot(game, Team.CAMERA, camera_agent, "run_match")
        game.reset(Start(np.arange(len(seeds)), seeds.tolist()))
        return _score_episodes(game, advance)
    finally:
        env.close()


def _score_episodes(game: Game, advance: Callable[[float], Any] | None) -> dict[str, np.ndarray]:
    worlds, config = game.worlds, game.worlds.config
    totals, length, shown = np.zeros((len(worlds), 3)), np.zeros(len(worlds)), 0.0
    while _add_step(game, totals, length):
        if advance is not None:
            cargo = config.num_cargoes_per_target * config.num_targets
            shares = np.maximum(worlds["num_delivered_cargoes"] / cargo, length / config.max_episode_steps)
            done = float(np.where(worlds.running, shares, 1.0).sum())
            advance(done - shown)
            shown = done
    coverage, real_coverage, reward = totals.T
    delivered = worlds["num_delivered_cargoes"]
    return {
        "coverage_rate": coverage / length,
        "real_coverage_rate": real_coverage / length,
        "mean_transport_rate": worlds["mean_transport_rate"].copy(),
        "target_reward": reward,
        "normalized_target_reward": reward / config.max_target_team_episode_reward,
        "steps_per_cargo": length / np.where(delivered > 0, delivered, np.nan),
        "length": length,
    }


def _add_step(game: Game, totals: np.ndarray, length: np.ndarray) -> bool:
    """Play a step, and add it to the totals. Returns whether any world moved."""
    game.step([None, None])
    return _add_scores(game.report().scores, game.worlds["step"], totals, length)


@kernel
def _add_scores(scores: np.ndarray, steps: np.ndarray, totals: np.ndarray, length: np.ndarray) -> bool:
    has_moved = False
    for world in range(len(scores)):
        played = steps[world] - length[world]  # more than one under FrameSkip, none once it is over
        if played > 0:
            totals[world, 0] += played * scores[world, Score.coverage_rate.value]
            totals[world, 1] += played * scores[world, Score.real_coverage_rate.value]
            totals[world, 2] += scores[world, Score.target_team_reward.value]
            length[world], has_moved = steps[world], True
    return has_moved

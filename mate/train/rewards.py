"""What each member is paid in training, and what MAPPO's critic is told. Only these read the true state.

Both are taken once for each choice, and have the shape (worlds, members), or that by `NUM_FACTS`. `moves` are the
members' mean moves since the choice: were only the last step paid, it would pay to dash back and stroll forward.
"""

from collections.abc import Mapping

import numpy as np

from mate.agents.saved.target import OWN, WALKER
from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.core.worlds import Worlds
from mate.engine.game import Report

NUM_FACTS = 2
_COVERAGE_PAY = 0.6
_PROGRESS_PAY, _LATE_PAY = 0.4, 0.3  # for a step at top speed, where a step of exposure costs 1
_TARGET_SCALE = 5.0  # gives the critic values near 1


def reported_rewards(report: Report, team: Team) -> np.ndarray:
    """What a task or a wrapper has paid in the last step, for each member or for all alike."""
    return report.details.get(team.label, {}).get("reward", report.scores[:, TEAM_REWARD_SCORES[team], None])


class RewardScaler:
    """Divides rewards of unknown size by their root mean square so far, which gives the critic values near 1."""

    def __init__(self) -> None:
        self._squares, self._count = 0.0, 0

    def __call__(self, rewards: np.ndarray) -> np.ndarray:
        self._squares, self._count = self._squares + float(np.square(rewards, dtype=float).mean()), self._count + 1
        return rewards / ((self._squares / self._count) ** 0.5 or 1.0)


def camera_facts(worlds: Worlds) -> np.ndarray:
    """The share of targets that a camera alone sees, and the share that any does."""
    seen = worlds.sight(Team.CAMERA).opponents
    alone = (seen & (seen.sum(axis=1, keepdims=True) == 1)).mean(axis=-1)
    return np.stack(np.broadcast_arrays(alone, worlds["coverage_rate"][:, None]), axis=-1)


def camera_rewards(worlds: Worlds, memory: Mapping[str, np.ndarray], moves: np.ndarray) -> np.ndarray:
    """What the team would lose without this camera, which is far less noisy than the coverage, and some of that."""
    return camera_facts(worlds) @ [1.0, _COVERAGE_PAY] * worlds.counts.cameras


def target_facts(worlds: Worlds) -> np.ndarray:
    """Whether a target is losing bounty, and the share of a full load's that it has left."""
    targets = worlds.members(Team.TARGET)
    full = np.maximum(targets["capacity"] * worlds.config.bounty_scale, 1.0)
    return np.stack([targets["is_tracked"] & (targets["bounty"] > 0), targets["bounty"] / full], axis=-1)


def target_rewards(worlds: Worlds, memory: Mapping[str, np.ndarray], moves: np.ndarray) -> np.ndarray:
    """The team's progress towards its goals, less its exposure.

    Each is paid for the whole team, so that it is worth while to distract a camera. Time costs nothing in
    the game, but the cargo has to arrive in the end, so progress pays more as an episode grows old.
    """
    targets, own = worlds.members(Team.TARGET), memory["own"].view(OWN)[..., 0]
    walkers = memory["notes"][:, :, 0].view(WALKER)[..., 0]
    speed = moves[..., 0] * walkers["course_x"] + moves[..., 1] * walkers["course_y"]
    progress = own["has_goal"] * speed / targets["step_size"]
    earned = (_PROGRESS_PAY + _LATE_PAY * own["lateness"]) * progress - target_facts(worlds)[..., 0]
    return np.broadcast_to(_TARGET_SCALE * earned.mean(axis=1, keepdims=True), earned.shape)

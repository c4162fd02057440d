"""A `Report` as the infos that users get: for one world, for a batch, or for each member."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mate.config import Config
from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES, Score
from mate.engine.game import Report
from mate.jit.decorators import kernel

Info = dict[str, Any]

SHARED_SCORES = tuple(score.name for score in Score if score < Score.terminated)
TEAM_REWARDS = tuple(score.name for score in TEAM_REWARD_SCORES)
_TEAM_LABELS = tuple(team.label for team in Team)


def world_info(report: Report, world: int) -> tuple[Info, bool, bool]:
    """One world's info, whether its episode has terminated, and whether it is truncated."""
    scores, details = report
    coverage, real_coverage, transport, delivered, cameras, targets, terminated, truncated = scores[world].tolist()
    info = {
        "coverage_rate": coverage,
        "real_coverage_rate": real_coverage,
        "mean_transport_rate": transport,
        "num_delivered_cargoes": int(delivered),
        "camera_team_reward": cameras,
        "target_team_reward": targets,
    }
    if details:
        info |= _element(details, world)
    return info, terminated > 0, truncated > 0


def _element(arrays: Info, index: int) -> Info:
    return {
        key: _element(values, index) if isinstance(values, dict) else _own_copy(values[index])
        for key, values in arrays.items()
    }


def _own_copy(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) else value.item()


def member_infos(info: Info, team: Team, members: Iterable[int], config: Config) -> list[Info]:
    """A flat info for each member, from its world's."""
    shared = team_info(info, team, config.max_target_team_episode_reward)
    if team.label not in info:
        return [shared.copy() for _ in members]
    return [shared | _element(info[team.label], member) for member in members]


def team_info(info: Info, team: Team, max_episode_reward: float) -> Info:
    """The part of a member's flat info that is the same for its whole team."""
    shared = info.copy()
    if len(info) > len(SHARED_SCORES):
        for label in _TEAM_LABELS:
            shared.pop(label, None)
    shared["raw_reward"] = reward = info[TEAM_REWARDS[team]]
    shared["normalized_raw_reward"] = reward / max_episode_reward
    return shared


@kernel
def _by_score(scores: np.ndarray, columns: np.ndarray, delivered: np.ndarray, ends: np.ndarray) -> None:
    """Visits each world once, where NumPy would go through the whole batch for each score."""
    for world in range(len(scores)):
        for score in range(len(columns)):
            columns[score, world] = scores[world, score]
        delivered[world] = scores[world, Score.num_delivered_cargoes.value]
        ends[0, world], ends[1, world] = scores[world, Score.terminated.value], scores[world, Score.truncated.value]


def batch_info(report: Report) -> tuple[Info, np.ndarray, np.ndarray]:
    """`world_info` for all worlds, in new arrays."""
    scores, details = report
    worlds = len(scores)
    columns = np.empty((len(SHARED_SCORES), worlds))
    delivered, ends = np.empty(worlds, np.int64), np.empty((2, worlds), bool)
    _by_score(scores, columns, delivered, ends)
    info: Info = dict(zip(SHARED_SCORES, columns))  # noqa: B905, as a keyword would slow it down
    info["num_delivered_cargoes"] = delivered
    return info | _copies(details) if details else info, ends[0], ends[1]


def _copies(arrays: Info) -> Info:
    return {key: _copies(values) if isinstance(values, dict) else values.copy() for key, values in arrays.items()}

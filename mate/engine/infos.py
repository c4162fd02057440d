"""A `Report` as the infos that users get: for one world, for a batch, or for each member."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from mate.config import Config
from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES, Score
from mate.engine.programs import add_copy
from mate.engine.reports import Report
from mate.jit.decorators import kernel
from mate.jit.stages import Eager, Stages
from mate.utils.nested import each_array

Info = dict[str, Any]

SHARED_SCORES = tuple(score.name for score in Score if score < Score.terminated)
TEAM_REWARDS = tuple(score.name for score in TEAM_REWARD_SCORES)
_SCORE_TYPES = tuple(map(np.dtype, ("f8", "f8", "f8", "i8", "f8", "f8", "?", "?")))
_TEAM_LABELS = tuple(team.label for team in Team)


def world_info(report: Report, world: int) -> tuple[Info, bool, bool]:
    """One world's info, whether its episode has terminated, and whether it is truncated."""
    scores, details = report.scores, report.details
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
    details = dict(info[team.label])
    if is_one_action(details.get("advice")):
        shared["advice"] = details.pop("advice")
    return [shared | _element(details, member) for member in members]


def is_one_action(advice: Any) -> bool:
    """Whether an `Advisor`'s advice for one world lacks the axis over members, as the actions under Single* do."""
    return advice is not None and np.ndim(advice) == (np.asarray(advice).dtype.kind == "f")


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
def _by_score(
    start: int,
    stop: int,
    scores: np.ndarray,
    coverage: np.ndarray,
    real_coverage: np.ndarray,
    transport: np.ndarray,
    delivered: np.ndarray,
    cameras: np.ndarray,
    targets: np.ndarray,
    terminated: np.ndarray,
    truncated: np.ndarray,
) -> None:
    """Visits each world once, where NumPy would go through the whole batch for each score."""
    for at in range(start, stop):
        row = scores[at]
        coverage[at], real_coverage[at], transport[at], delivered[at] = row[0], row[1], row[2], row[3]
        cameras[at], targets[at], terminated[at], truncated[at] = row[4], row[5], row[6], row[7]


def add_batch_info(stages: Stages, report: Report) -> tuple[Info, Any, Any]:
    """`world_info` for all worlds, in outputs of these stages."""
    *columns, terminated, truncated = outputs = [stages.output((stages.count,), dtype) for dtype in _SCORE_TYPES]
    stages.add(_by_score, report.scores, *outputs)
    info = dict(zip(SHARED_SCORES, columns, strict=True))
    if report.details:
        info |= each_array(functools.partial(add_copy, stages), report.details)
    return info, terminated, truncated


def batch_info(report: Report) -> tuple[Info, np.ndarray, np.ndarray]:
    """`add_batch_info`, at once."""
    info, terminated, truncated = add_batch_info(Eager(len(report.scores), 1), Report(report.scores, {}))
    return info | each_array(np.copy, report.details), terminated, truncated

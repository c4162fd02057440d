"""`AuxiliaryCameraRewards`, by the original's protocol."""

from collections.abc import Iterable

import numpy as np

import mate
from mate.constants import Team
from mate.errors import MateError
from mate.legacy.engine import pair_scores
from mate.legacy.entities import Camera, Target
from mate.legacy.environment import MultiAgentTracking
from mate.legacy.wrappers.auxiliary_rewards import AuxiliaryRewards


class AuxiliaryCameraRewards(AuxiliaryRewards, modern=mate.AuxiliaryCameraRewards):
    ACCEPTABLE_KEYS = (
        *("raw_reward", "coverage_rate", "real_coverage_rate", "mean_transport_rate"),
        *("soft_coverage_score", "num_tracked", "baseline"),
    )
    _REFUSED = ("compute_soft_coverage_score", "compute_soft_coverage_scores")
    _TEAM = Team.CAMERA

    @staticmethod
    def compute_soft_coverage_scores(env: MultiAgentTracking) -> np.ndarray:
        """How far inside each camera's view each target is, as (cameras, targets). It is negative if unseen."""
        return pair_scores(env.targets[0].world.current())[0]

    @staticmethod
    def compute_soft_coverage_score(
        camera: Camera, targets: Iterable[Target], tracked_bits: Iterable[bool]
    ) -> list[float]:
        """One camera's scores for these targets, with the signs that `tracked_bits` give."""
        targets = list(targets)
        if not all(isinstance(each, Camera | Target) and each.world is camera.world for each in (camera, *targets)):
            raise MateError("compute_soft_coverage_score takes a camera and targets of one environment")
        sizes = abs(pair_scores(camera.world.current())[0, camera.index]).tolist()
        return [sizes[target.index] * (1 if seen else -1) for target, seen in zip(targets, tracked_bits, strict=False)]

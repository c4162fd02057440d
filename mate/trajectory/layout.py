"""The arrays of a trajectory file. Users keep these files, so a change here needs a new version."""

import math
from typing import NamedTuple

import numpy as np

from mate.layout import Counts, state_parts
from mate.utils.archive import Format

FORMAT = Format("trajectory", version=2, max_bytes=2**30)
_ROOM_FOR_CONFIG = 2**22  # bytes


class Column(NamedTuple):
    """The type and shape of one of a file's arrays, without its leading axis over time."""

    dtype: type[np.generic]
    shape: tuple[int, ...] = ()


def moment_columns(counts: Counts, version: int = FORMAT.version) -> dict[str, Column]:
    """What is stored of the start, and of the moment after each step. The names are those of `from_flat`."""
    sizes = dict(zip(("camera", "target", "obstacle"), counts, strict=True))
    rates = "coverage_rate", "real_coverage_rate", "mean_transport_rate"
    columns = {
        "state": Column(np.float64, (state_parts(counts)["waiting"].stop,)),
        **dict.fromkeys(("orientation", "min_viewing_angle"), Column(np.float64, (counts.cameras,))),
        "is_active": Column(np.bool_, (counts.cameras,)),
        "velocity": Column(np.float64, (counts.targets, 2)),
        **dict.fromkeys(("episode_step", "episode"), Column(np.int64)),
        **dict.fromkeys(("seed", "key", "stream"), Column(np.uint64)),
        **dict.fromkeys(("num_delivered_cargoes", "sparse_return", *rates), Column(np.float64)),
        **dict.fromkeys(("camera_team_reward", "target_team_reward"), Column(np.float64)),
        **dict.fromkeys(("terminated", "truncated"), Column(np.bool_)),
        **dict.fromkeys(("is_tracked", "is_colliding", "has_delivered"), Column(np.bool_, (counts.targets,))),
        **{
            f"{observer}_{seen}_view_mask": Column(np.bool_, (sizes[observer], sizes[seen]))
            for observer in ("camera", "target")
            for seen in sizes
        },
    }
    if version == 1:  # no camera could be off
        del columns["is_active"]
    return columns


def step_columns(counts: Counts) -> dict[str, Column]:
    """What is stored of each step. The names are those of `Trajectory`."""
    return {
        "camera_actions": Column(np.float64, (counts.cameras, 2)),
        "target_actions": Column(np.float64, (counts.targets, 2)),
        "rewards": Column(np.float64, (2,)),
    }


def max_steps(counts: Counts) -> int:
    """The longest episode that is sure to fit in a file."""
    columns = (moment_columns(counts) | step_columns(counts)).values()
    size = sum(np.dtype(dtype).itemsize * math.prod(shape) for dtype, shape in columns)
    return (FORMAT.max_bytes - _ROOM_FOR_CONFIG) // size - 1

"""The flat global state."""

import functools

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import WAREHOUSE_HALF_WIDTH, WAREHOUSES, Team
from mate.core.worlds import Worlds, counts_of
from mate.engine.spaces import bounds_of, box
from mate.layout import Counts, state_parts


def state_space(config: Config) -> spaces.Box:
    counts = counts_of(config)
    return box(*bounds_of(state_parts(counts), counts, config))


def views_of(worlds: Worlds) -> dict[str, np.ndarray]:
    """Where each part of the global state lies in the worlds' memory."""
    return {
        "cameras": worlds.private_rows(Team.CAMERA),
        "targets": worlds.private_rows(Team.TARGET),
        "obstacles": worlds.obstacle_rows(),
        "freights": worlds["targets"]["freight"][..., None],
        "bounties": worlds["targets"]["bounty"][..., None],
        "waiting": worlds["waiting"],
    }


def flatten(worlds: Worlds) -> np.ndarray:
    """The global state of each world."""
    columns, count = _columns_of(worlds.counts), len(worlds)
    flat = np.empty((count, columns["waiting"].stop))
    flat[:, columns["header"]] = (*worlds.counts, 0, *WAREHOUSES.flat, WAREHOUSE_HALF_WIDTH)
    for name, view in views_of(worlds).items():
        flat[:, columns[name]].reshape(view.shape)[:] = view  # splitting the last axis never copies
    return flat


@functools.cache
def _columns_of(counts: Counts) -> dict[str, slice]:
    """Learners ask for the state in every step, and working these out took longer than copying it."""
    return {name: slice(part.start, part.stop) for name, part in state_parts(counts).items()}

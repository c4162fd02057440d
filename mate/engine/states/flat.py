"""The flat global state."""

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import WAREHOUSE_HALF_WIDTH, WAREHOUSES, Team
from mate.core.worlds import Worlds, counts_of
from mate.engine.spaces import bounds_of, box
from mate.layout import state_parts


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
    parts = state_parts(worlds.counts)
    flat = np.empty((len(worlds), parts["waiting"].stop))
    parts["header"].of(flat)[:] = (*worlds.counts, 0, *WAREHOUSES.flat, WAREHOUSE_HALF_WIDTH)
    for name, view in views_of(worlds).items():
        parts[name].of(flat)[:] = view
    return flat

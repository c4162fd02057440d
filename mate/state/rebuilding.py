"""States from flat global states, and from whatever else is known of their worlds."""

from typing import Any

import numpy as np

from mate.config import Config
from mate.core.worlds import Worlds, counts_of
from mate.errors import MateError
from mate.layout import HEADER_WIDTH, state_parts
from mate.state.arrays import COUNTERS, States, require_map
from mate.state.extras import extra_view
from mate.state.flat import views_of
from mate.state.legality import settle


def from_flat(config: Config, flat: Any, **known: Any) -> States:
    """Checked states from one global state, or from a row of them for each world.

    They have no random streams and no memory, so a world that they are put in starts both afresh.

    Args:
        known: Arrays over worlds under their names in `States`: any of the `COUNTERS`, which are otherwise
            0, the targets' ``velocity``, and any of the `WORLD_EXTRAS`, which are otherwise worked out.
    """
    rows = _as_rows(config, flat)
    worlds = Worlds.blank(config, len(rows))
    parts, cameras, targets = state_parts(worlds.counts), worlds["cameras"], worlds["targets"]
    for name, view in views_of(worlds).items():
        view[:] = parts[name].of(rows)
    cameras["orientation"] = np.degrees(np.arctan2(cameras["sight_y"], cameras["sight_x"]))
    targets["velocity_x"], targets["velocity_y"] = np.moveaxis(known.pop("velocity", np.zeros(2)), -1, 0)
    for name, field in COUNTERS.items():
        worlds[field][:] = known.pop(name, 0)
    settle(worlds)
    for name, values in known.items():
        extra_view(worlds, name)[:] = values
    return States(worlds)


def _as_rows(config: Config, flat: Any) -> np.ndarray:
    size = state_parts(counts_of(config))["waiting"].stop
    try:
        rows = np.array(flat, np.float64, ndmin=2)
    except (TypeError, ValueError, OverflowError):
        raise MateError(
            f"a state is what get_states gave, a dict, or an array of {size} numbers, not this {type(flat).__name__}"
        ) from None
    if rows.ndim == 2 and rows.shape[1] > HEADER_WIDTH:
        for counts in np.unique(rows[:, :3], axis=0):
            require_map([int(count) if count.is_integer() else count for count in counts.tolist()], config)
    if rows.shape[1:] != (size,):
        raise MateError(f"a flat state of {config.name} has shape ({size},), but this one has {np.shape(flat)}")
    return rows

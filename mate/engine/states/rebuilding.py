"""States from flat global states, and from whatever else is known of their worlds."""

import numpy as np
from numpy.typing import ArrayLike

from mate.config import Config
from mate.core.worlds import Worlds, counts_of
from mate.engine.states.arrays import COUNTERS, RANDOM
from mate.engine.states.entities import Targets
from mate.engine.states.extras import extra_view
from mate.engine.states.flat import views_of
from mate.engine.states.legality import settle
from mate.engine.states.snapshot import Snapshot, require_map
from mate.errors import MateError
from mate.layout import HEADER_WIDTH, state_parts

_ROUNDING = 1e-4  # relative, of a state that went through float32 or text
_CAMERA_FIELDS = ("orientation", "min_viewing_angle", "is_active")
_INPUTS = (*COUNTERS, *RANDOM, *_CAMERA_FIELDS, "velocity")  # as opposed to what follows from a state


def from_flat(config: Config, flat: ArrayLike, **known: np.ndarray) -> Snapshot:
    """Checked states from one global state, or from a row of them for each world.

    They have no memory, and no random streams unless those are known. A world that they are put in starts
    afresh whatever they lack.

    Args:
        known: Arrays over worlds under their names in `States`: any of the `COUNTERS`, which are otherwise
            0, all of `RANDOM`, the targets' ``velocity``, the cameras' exact ``orientation``, their
            ``min_viewing_angle`` and ``is_active``, and any of the `WORLD_EXTRAS`, which are otherwise worked out.
    """
    rows = _as_rows(config, flat)
    worlds = Worlds.blank(config, len(rows))
    parts, cameras = state_parts(worlds.counts), worlds["cameras"]
    for name, view in views_of(worlds).items():
        view[:] = parts[name].of(rows)
    cameras["orientation"] = np.degrees(np.arctan2(cameras["sight_y"], cameras["sight_x"]))
    if isinstance(config.camera.min_viewing_angle, tuple) and "min_viewing_angle" not in known:
        cameras["min_viewing_angle"] = _min_viewing_angles(config, cameras)
    for name in known.keys() & _INPUTS:
        known_of(worlds, name)[:] = known.pop(name)
    settle(worlds)
    for name, values in known.items():
        known_of(worlds, name)[:] = values
    return Snapshot(worlds)


def _min_viewing_angles(config: Config, cameras: np.ndarray) -> np.ndarray:
    """Which of the configuration's list each camera has, as a row doesn't hold it and cameras are shuffled.

    The area of its sector tells. If an edit has left that fitting none, it goes by the nearest configured location.
    """
    options = np.array(config.camera.min_viewing_angle)
    x_low, x_high, y_low, y_high = np.array(config.camera.ranges).T
    angles = np.empty(cameras.shape)
    for member, camera in enumerate(cameras.T[..., None]):
        with np.errstate(all="ignore"):  # an illegal row is refused later
            zoom = np.hypot(camera["sight_x"], camera["sight_y"]) / camera["max_sight_range"]
            misfit = abs(camera["viewing_angle"] * zoom**2 / options - 1)
            distance = np.hypot(
                *(
                    camera[axis] - camera[axis].clip(*span)
                    for axis, *span in (("x", x_low, x_high), ("y", y_low, y_high))
                )
            )
        distance[misfit < _ROUNDING] = -1.0
        angles[:, member] = options[np.lexsort((misfit, distance))[:, 0]]
    return angles


def known_of(worlds: Worlds, name: str) -> np.ndarray:
    """Where something that `from_flat` may be told lies in the worlds' memory."""
    if name == "velocity":
        return Targets(worlds).velocity
    if name in _CAMERA_FIELDS:
        return worlds["cameras"][name]
    return worlds[COUNTERS.get(name, name)] if name in _INPUTS else extra_view(worlds, name)


def _as_rows(config: Config, flat: ArrayLike) -> np.ndarray:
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

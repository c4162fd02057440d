"""Applies `RelativeCoordinates` and `RescaledObservation` to what a user's wrapper inside them has returned.

Those two only amend the format that observations are written in. A hook has to see the units of its own place in the
stack, so what it has edited is converted afterwards. All other values keep the bits that the writer gives them.
"""

import functools
from typing import cast

import numpy as np
from gymnasium import spaces

from mate.constants import NUM_WAREHOUSES, Team
from mate.engine.observations import ObservationFormat
from mate.engine.spaces import box
from mate.jit.decorators import kernel
from mate.layout import HEADER_WIDTH, Counts, observation_parts, width_of
from mate.wrappers.hooks.base import Observations

_NONE = -1


@functools.lru_cache(maxsize=32)
def _shifts(team: Team, counts: Counts) -> np.ndarray:
    """For each value, the indices of the observer's coordinate to subtract and of the flag that it depends on."""
    parts = observation_parts(team, counts)
    shifts = np.full((2, parts["teammate"].stop), _NONE)
    own = parts["own"].start + np.arange(2)
    shifts[0, HEADER_WIDTH - 1 - 2 * NUM_WAREHOUSES : HEADER_WIDTH - 1] = np.tile(own, NUM_WAREHOUSES)
    for part in (parts["opponent"], parts["obstacle"], parts["teammate"]):
        width = width_of(part.columns)
        for first in range(part.start, part.stop, width):
            shifts[0, first : first + 2], shifts[1, first : first + 2] = own, first + width - 1
    return shifts


@kernel
def _convert(
    edited: np.ndarray, unedited: np.ndarray, shifts: np.ndarray, scaling: np.ndarray, out: np.ndarray
) -> None:
    """`out` comes with `unedited` in the outer units."""
    for world in range(len(out)):
        for member in range(out.shape[1]):
            new, old, row = edited[world, member], unedited[world, member], out[world, member]
            for index in range(len(row)):
                value, was = np.float64(new[index]), np.float64(old[index])
                if index < shifts.shape[1] and shifts[0, index] != _NONE:
                    origin, flag = shifts[0, index], shifts[1, index]
                    value -= new[origin] * (flag == _NONE or new[flag] != 0)
                    was -= old[origin] * (flag == _NONE or old[flag] != 0)
                if value != was:
                    row[index] = value * scaling[0, index] + scaling[1, index] if index < scaling.shape[1] else value


def _steps_between(own: ObservationFormat, outer: ObservationFormat) -> tuple[np.ndarray, np.ndarray]:
    """The shifts and the scaling, each with no columns if it isn't needed."""
    shifts = _shifts(own.team, own.counts) if outer.relative != own.relative else np.zeros((2, 0), np.int64)
    return shifts, np.zeros((2, 0)) if outer.scaling is None or own.rescaled else outer.scaling


def converted_observations(
    edited: Observations, unedited: Observations, out: Observations, own: ObservationFormat, outer: ObservationFormat
) -> Observations:
    """`edited`, which is in the units of `own`, in those of `outer`. `out` is `unedited` in those, and is reused."""
    if isinstance(edited, dict):
        if "state" not in edited:
            return edited
        return edited | {"state": converted_observations(edited["state"], unedited["state"], out["state"], own, outer)}  # type: ignore[dict-item]
    _convert(edited, unedited, *_steps_between(own, outer), out)  # type: ignore[arg-type]
    return out


def converted_space(
    edited: spaces.Space, unedited: spaces.Space, out: spaces.Space, own: ObservationFormat, outer: ObservationFormat
) -> spaces.Space:
    """As `converted_observations`, for their spaces."""
    if edited == unedited:
        return out
    if isinstance(edited, spaces.Dict):
        return spaces.Dict(
            [
                (key, converted_space(part, unedited[key], out[key], own, outer) if key == "state" else part)  # type: ignore[index]
                for key, part in edited.items()
            ]
        )
    edited, out = cast(spaces.Box, edited), cast(spaces.Box, out)
    (shifts, scaling), low, high = _steps_between(own, outer), edited.low.astype(float), edited.high.astype(float)
    (shifted,) = (shifts[0] != _NONE).nonzero()
    origins = shifts[0, shifted]
    low[shifted], high[shifted] = (
        np.minimum(low[shifted], low[shifted] - high[origins]),
        np.maximum(high[shifted], high[shifted] - low[origins]),
    )
    for bounds in (low, high):
        bounds[: scaling.shape[1]] = bounds[: scaling.shape[1]] * scaling[0] + scaling[1]
    return box(np.minimum(low, out.low), np.maximum(high, out.high), out.dtype)

"""Applies `RelativeCoordinates` and `RescaledObservation` to what a user's wrapper inside them has returned.

Those two only amend the format that observations are written in. A hook has to see the units of its own place in the
stack, so what it has edited is converted afterwards. All other values keep the bits that the writer gives them.
"""

import functools
from typing import cast

import numpy as np
from gymnasium import spaces

from mate.constants import NUM_WAREHOUSES, Team
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.spaces import box
from mate.jit.decorators import inline, kernel
from mate.layout import HEADER_WIDTH, Counts, observation_parts, width_of
from mate.utils.nested import put

_NONE = -1


@functools.lru_cache(maxsize=32)
def _shifts(team: Team, counts: Counts) -> np.ndarray:
    """Four indices for each value.

    They are of the observer's coordinate to subtract from it, of the flag that says whether to, and of the start and
    the stop of the values whose shift depends on this one.
    """
    parts = observation_parts(team, counts)
    shifts = np.full((4, parts["teammate"].stop), _NONE)
    own = parts["own"].start + np.arange(2)
    shifts[0, HEADER_WIDTH - 1 - 2 * NUM_WAREHOUSES : HEADER_WIDTH - 1] = np.tile(own, NUM_WAREHOUSES)
    for part in (parts["opponent"], parts["obstacle"], parts["teammate"]):
        width = width_of(part.columns)
        for first in range(part.start, part.stop, width):
            shifts[0, first : first + 2], shifts[1, first : first + 2] = own, first + width - 1
            shifts[2:, first + width - 1] = first, first + 2
    shifts[2, own], shifts[3, own] = 0, shifts.shape[1]
    return shifts


@inline
def _converted(row: np.ndarray, index: int, shifts: np.ndarray, scaling: np.ndarray) -> float:
    value = np.float64(row[index])
    if index < shifts.shape[1] and shifts[0, index] != _NONE:
        flag = shifts[1, index]
        value -= row[shifts[0, index]] * (flag == _NONE or row[flag] != 0)
    return value * scaling[0, index] + scaling[1, index] if index < scaling.shape[1] else value


@kernel
def _convert(edited: np.ndarray, changes: np.ndarray, shifts: np.ndarray, scaling: np.ndarray, out: np.ndarray) -> None:
    """Convert the values at the flat indices `changes`, and all that they shift. Arrays are (observers, values)."""
    observer = 0
    for change in changes:
        while change >= (observer + 1) * out.shape[1]:
            observer += 1
        row, index = edited[observer], change - observer * out.shape[1]
        out[observer, index] = _converted(row, index, shifts, scaling)
        if index < shifts.shape[1]:
            for other in range(shifts[2, index], shifts[3, index]):
                if shifts[0, other] == index or shifts[1, other] == index:
                    out[observer, other] = _converted(row, other, shifts, scaling)


def _steps_between(own: ObservationFormat, outer: ObservationFormat) -> tuple[np.ndarray, np.ndarray]:
    """The shifts and the scaling, each with no columns if it isn't needed."""
    shifts = _shifts(own.team, own.counts) if outer.relative != own.relative else np.zeros((4, 0), np.int64)
    return shifts, np.zeros((2, 0)) if outer.scaling is None or own.rescaled else outer.scaling


def convert_edits(
    edited: Observations, unedited: Observations, out: Observations, own: ObservationFormat, outer: ObservationFormat
) -> None:
    """Write into `out` what differs between `edited` and `unedited`, which are in the units of `own`.

    `out` is in the units of `outer`, and holds the unedited observations to begin with.
    """
    if isinstance(out, dict):
        for key, part in out.items():
            if key == "state":
                convert_edits(edited[key], unedited[key], part, own, outer)
            else:
                put(part, slice(None), edited[key])
    else:
        rows, changes = (-1, out.shape[-1]), np.flatnonzero(edited != unedited)
        _convert(edited.reshape(rows), changes, *_steps_between(own, outer), out.reshape(rows))


def converted_space(
    edited: spaces.Space, unedited: spaces.Space, out: spaces.Space, own: ObservationFormat, outer: ObservationFormat
) -> spaces.Space:
    """The space of what `convert_edits` writes, from the spaces of its three arguments."""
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

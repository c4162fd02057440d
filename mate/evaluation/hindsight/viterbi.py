"""The dynamic program that finds one camera's best path over a lattice, in exact integer arithmetic.

A *plane* holds, for each cell, the most that can be earned from one step on. It is flat: a row of zoom levels for
each heading, padded with the lowest integer so that no move leads from the end of one row into the next. Headings
wrap around, so on each side of the plane lies a halo, which repeats its other end.
"""

from typing import NamedTuple

import numpy as np

from mate.jit.decorators import inline, kernel
from mate.jit.simd_int import VECTOR_BYTES, add, load, maximum, minimum, store, zeros_like

SCRATCH_PLANES = 5  # two for the passes to take turns with, the differences, and a row each of gains and ceilings


class Grid(NamedTuple):
    """The shape of a plane, and the moves on it."""

    headings: int
    levels: int
    width: int  # of a row, with its padding
    halo: int
    shifts: np.ndarray  # (passes, 2): the axis and the flat distance of each pass of the sliding maximum
    reach: tuple[int, int]  # how many cells one move can cross on each axis
    may_move: np.ndarray  # (steps, 2): whether each axis moves in each step


class Visibility(NamedTuple):
    """From which cells each target is seen. Angles are in units of the headings' pitch."""

    bearings: np.ndarray  # (steps, targets), from 0 to `Grid.headings`
    levels: np.ndarray  # (steps, targets): how many levels, from the narrowest on, reach that far
    half_angles: np.ndarray  # (levels,)


@kernel
def fill_planes(
    grid: Grid, visibility: Visibility, rewards: np.ndarray, planes: np.ndarray, scratch: np.ndarray, lowest: int
) -> int:
    """Work backwards from the last step. Step t gets ``planes[t % len(planes)]``, so two will do for the value alone.

    Each plane is stored less a constant, which keeps its numbers small. Returns that of the first step's.
    """
    differences, steps, total = scratch[2], len(rewards), 0
    gains, ceilings = scratch[3, : grid.width], scratch[4, : grid.width]
    for level in range(grid.width):
        ceilings[level] = -1 - lowest if level < grid.levels else lowest
    for cell in range(len(differences)):
        differences[cell] = planes[steps % len(planes), cell] = 0
    for step in range(steps - 1, -1, -1):
        source = planes[(step + 1) % len(planes)]
        constant = source[grid.halo]
        total += constant
        for level in range(grid.width):
            gains[level] = -constant
        _mark_targets(grid, visibility, step, rewards, differences, gains)

        shift = spare = 0  # the last pass is left for `_add_gains`
        for index in range(len(grid.shifts) if step + 1 < steps else 0):
            if grid.may_move[step + 1, grid.shifts[index, 0]]:
                if shift:
                    _slide(source, shift, scratch[spare])
                    source, spare = scratch[spare], 1 - spare
                shift = grid.shifts[index, 1]
        _add_gains(grid, source, shift, differences, gains, ceilings, planes[step % len(planes)])
    return total


@inline
def _mark_targets(
    grid: Grid, visibility: Visibility, step: int, rewards: np.ndarray, differences: np.ndarray, gains: np.ndarray
) -> None:
    """At each level a target is seen from an interval of headings. Note its two ends in a difference array."""
    for target in range(rewards.shape[1]):
        reward, bearing = rewards[step, target], visibility.bearings[step, target]
        for level in range(visibility.levels[step, target] if reward else 0):
            # A whole turn is added, so that truncating rounds down.
            first = int(bearing + (grid.headings + 1) - visibility.half_angles[level]) - grid.headings
            stop = int(bearing + 1 + visibility.half_angles[level])
            if first < 0:
                first += grid.headings
                gains[level] += reward
            elif stop >= grid.headings:
                stop -= grid.headings
                gains[level] += reward
            differences[np.uintp(first * grid.width + level)] += reward
            differences[np.uintp(stop * grid.width + level)] -= reward


@inline
def _slide(source: np.ndarray, shift: int, result: np.ndarray) -> None:
    """One pass of the sliding maximum. What it leaves out at the ends is part of the halo."""
    lanes = VECTOR_BYTES // source.itemsize
    margin = (shift + lanes - 1) & -lanes
    cell, stop = margin, len(source) - margin
    while cell < stop:
        sides = maximum(load(source, cell - shift), load(source, cell + shift))
        store(result, cell, maximum(sides, load(source, cell)))
        cell += lanes


@inline
def _add_gains(
    grid: Grid,
    source: np.ndarray,
    shift: int,
    differences: np.ndarray,
    gains: np.ndarray,
    ceilings: np.ndarray,
    plane: np.ndarray,
) -> None:
    """Make the last pass, add what each cell sees, and restore the padding and the halo. It clears `differences`."""
    lanes, size = VECTOR_BYTES // source.itemsize, grid.headings * grid.width
    cell = level = 0
    while cell < size:
        gain = add(load(gains, level), load(differences, cell))
        store(gains, level, gain)
        store(differences, cell, zeros_like(gain))
        at = grid.halo + cell
        best = maximum(maximum(load(source, at - shift), load(source, at + shift)), load(source, at))
        store(plane, at, minimum(add(best, gain), load(ceilings, level)))
        cell, level = cell + lanes, level + lanes if level + lanes < grid.width else 0
    for cell in range(0, grid.halo, lanes):
        store(plane, cell, load(plane, size + cell))
        store(plane, grid.halo + size + cell, load(plane, grid.halo + cell))


@kernel
def trace_path(
    grid: Grid, visibility: Visibility, planes: np.ndarray, first_level: int, cells: np.ndarray, seen: np.ndarray
) -> int:
    """Follow the planes from heading 0, and write down each step's cell and what it sees.

    Among equals it stands still. Returns the first cell's entry in its plane.
    """
    heading, level, first_value = 0, first_level, 0
    for step in range(len(cells)):
        plane, row = planes[step], grid.halo + heading * grid.width
        turns, zooms = grid.reach[0] * grid.may_move[step, 0], grid.reach[1] * grid.may_move[step, 1]
        best, best_turn, best_level = plane[row + level], 0, level
        for turn in range(-turns, turns + 1):
            for other in range(max(level - zooms, 0), min(level + zooms + 1, grid.levels)):
                value = plane[np.uintp(row + turn * grid.width + other)]
                if value > best:
                    best, best_turn, best_level = value, turn, other
        heading, level = (heading + best_turn) % grid.headings, best_level
        cells[step, 0], cells[step, 1] = heading, level
        if step == 0:
            first_value = best
        for target in range(seen.shape[1]):
            aside = abs(visibility.bearings[step, target] - heading)
            is_within = min(aside, grid.headings - aside) <= visibility.half_angles[level]
            seen[step, target] = is_within & (level < visibility.levels[step, target])
    return first_value

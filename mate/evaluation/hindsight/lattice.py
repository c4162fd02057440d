"""A lattice over one camera's poses, whose cells can stand for all the continuous poses in them."""

import math
from typing import NamedTuple

import numpy as np

from mate.constants import MAX_VIEWING_ANGLE
from mate.evaluation.hindsight.sightlines import Sightlines
from mate.evaluation.hindsight.viterbi import SCRATCH_PLANES, Grid, Visibility, fill_planes, trace_path
from mate.jit.simd_int import VECTOR_BYTES

FULL_PRICE = 64  # rewards are whole multiples of one part in this many, so that sums are exact

# Degrees added to every cell, for rounding. The rules' tolerance is worth under 0.003 beyond point-blank range, and
# a pose can creep past its speed by under 1e-12 a step.
_MARGIN = 0.005


class Resolution(NamedTuple):
    """How fine a lattice is.

    Attributes:
        heading, zoom: The largest pitch on each axis, in degrees. The real one is at least half of it.
        widening: With 1 a cell sees all that any pose in it sees, and with 0 only what its centre does.
    """

    heading: float
    zoom: float
    widening: float = 1.0


class _Axis(NamedTuple):
    """A camera crosses at most `reach` cells in `period` steps. One of the two is 1."""

    pitch: float
    reach: int
    period: int

    @classmethod
    def fitted(cls, speed: float, largest: float, steps: int) -> "_Axis":
        """A move at full speed is a whole number of cells, so the lattice is no faster than the camera."""
        if speed >= largest:
            reach = math.ceil(speed / largest)
            return cls(speed / reach, reach, 1)
        period = int(min(largest / speed, steps + 1))
        return cls(max(period * speed, largest / 2), 1, period)

    def radius(self, speed: float) -> float:
        """How far a pose can be from the centre of its cell, which is the one that it was in as the period began."""
        return self.pitch / 2 + (self.period - 1) * speed + _MARGIN

    def passes(self) -> list[int]:
        """A maximum over ±`reach` cells, as maxima of three cells that are these distances apart."""
        distances: list[int] = []
        while (done := sum(distances)) < self.reach:
            distances.append(min(2 * done + 1, self.reach - done))
        return distances

    def moves(self, is_active: np.ndarray) -> np.ndarray:
        """In which steps it moves: the last of each period in which the camera was ever on."""
        ends = np.arange(self.period - 1, len(is_active), self.period)
        may_move = np.zeros(len(is_active), bool)
        may_move[ends] = np.diff(np.cumsum(is_active)[ends], prepend=0) > 0
        return may_move


class Shape:
    """The size of a lattice, which is known before anything is recorded."""

    def __init__(self, speeds: np.ndarray, narrowest: float, resolution: Resolution, steps: int, targets: int) -> None:
        turn, self.zoom = (_Axis.fitted(float(speeds[axis]), resolution[axis], steps) for axis in range(2))
        self.headings = int(360.0 / turn.pitch)
        self.turn = turn._replace(pitch=360.0 / self.headings)
        self.levels = self.level_of(MAX_VIEWING_ANGLE - narrowest) + 1

        # Two cells' values differ by no more than can be earned while a camera gets from any pose to any other.
        crossing = max(
            math.ceil(cells / axis.reach) * axis.period
            for cells, axis in ((self.headings // 2, self.turn), (self.levels - 1, self.zoom))
        )
        largest = (min(crossing, steps) + 2) * targets * FULL_PRICE
        self.dtype = np.promote_types(np.min_scalar_type(-largest - 1), np.int16)

        lanes = VECTOR_BYTES // self.dtype.itemsize
        self.width = math.ceil((self.levels + self.zoom.reach) / lanes) * lanes
        self.halo = self.turn.reach * self.width + math.ceil(self.zoom.reach / lanes + 1) * lanes
        self._plane_bytes = (self.headings * self.width + 2 * self.halo) * self.dtype.itemsize

    def level_of(self, above_narrowest: float) -> int:
        return math.floor(above_narrowest / self.zoom.pitch + 0.5)

    def bytes_for(self, traced: int) -> int:
        """The memory for a dynamic program whose path is wanted for this many steps."""
        return (SCRATCH_PLANES + traced + 1) * self._plane_bytes


class Workspace:
    """The memory for the planes of one dynamic program at a time, which all lattices of an episode share."""

    def __init__(self) -> None:
        self._bytes = np.empty(0, np.uint8)

    def planes(self, shape: Shape, traced: int) -> tuple[np.ndarray, np.ndarray]:
        """The scratch planes, and those of the steps."""
        size = shape.bytes_for(traced)
        if len(self._bytes) < size + VECTOR_BYTES:
            del self._bytes  # so that the two are never held at once
            self._bytes = np.empty(size + VECTOR_BYTES, np.uint8)
        start = -self._bytes.ctypes.data % VECTOR_BYTES
        planes = self._bytes[start : start + size].view(shape.dtype).reshape(SCRATCH_PLANES + traced + 1, -1)
        return planes[:SCRATCH_PLANES], planes[SCRATCH_PLANES:]


class Path(NamedTuple):
    """One camera's best path over a lattice."""

    cells: np.ndarray  # (steps, 2): heading and level
    seen: np.ndarray  # (steps, targets)


class Lattice:
    """Cells of headings and viewing angles, with the targets that each sees in each step.

    With a `widening` of 1, any continuous play has a path of cells that sees all that it sees.
    """

    def __init__(self, sightlines: Sightlines, resolution: Resolution, workspace: Workspace) -> None:
        shape = self._shape = Shape(sightlines.speeds, sightlines.narrowest, resolution, *sightlines.bearings.shape)
        turn, zoom = shape.turn, shape.zoom
        self._workspace = workspace
        self._first_level = shape.level_of(sightlines.start[1] - sightlines.narrowest)
        self._angles = sightlines.narrowest + zoom.pitch * np.arange(shape.levels)

        shifts = [(1, cells) for cells in zoom.passes()] + [(0, cells * shape.width) for cells in turn.passes()]
        may_move = np.stack([axis.moves(sightlines.is_active) for axis in (turn, zoom)], axis=1)
        self._grid = Grid(
            shape.headings, shape.levels, shape.width, shape.halo, np.array(shifts), (turn.reach, zoom.reach), may_move
        )

        # A cell has the range of its narrowest pose, and the width of its widest, turned either way.
        turn_radius, zoom_radius = (
            resolution.widening * axis.radius(speed)
            for axis, speed in zip((turn, zoom), sightlines.speeds, strict=True)
        )
        narrowest = np.maximum(self._angles - zoom_radius, sightlines.narrowest * (1 - 1e-6))
        widest = np.minimum(self._angles + zoom_radius, MAX_VIEWING_ANGLE)
        self._visibility = Visibility(
            sightlines.bearings / turn.pitch,
            np.searchsorted(narrowest, sightlines.widest, side="right"),
            (widest / 2 + turn_radius) / turn.pitch,
        )

    def best_value(self, rewards: np.ndarray) -> int:
        """The most that a path earns, for int16 `rewards` of (steps, targets) from 0 to `FULL_PRICE`."""
        return self._solve(rewards, 1)[0]

    def best_path(self, rewards: np.ndarray) -> Path:
        """A path that earns it. This keeps a plane for every step."""
        return self._solve(rewards, len(rewards))[1]

    def poses_of(self, path: Path) -> np.ndarray:
        """The poses to steer for, (steps, 2). A slow camera has to set off before its cell changes."""
        steps = np.arange(len(path.cells))
        headings, levels = (
            path.cells[np.minimum(steps + axis.period // 2, steps[-1]), index]
            for index, axis in enumerate((self._shape.turn, self._shape.zoom))
        )
        return np.stack([headings * self._shape.turn.pitch, self._angles[levels]], axis=1)

    def _solve(self, rewards: np.ndarray, traced: int) -> tuple[int, Path]:
        scratch, planes = self._workspace.planes(self._shape, traced)
        path = Path(np.empty((traced, 2), np.int64), np.empty((traced, rewards.shape[1]), bool))
        constant = fill_planes(self._grid, self._visibility, rewards, planes, scratch, np.iinfo(planes.dtype).min)
        return constant + trace_path(self._grid, self._visibility, planes, self._first_level, *path), path


def as_rewards(shares: np.ndarray) -> np.ndarray:
    """Numbers from 0 to 1, rounded to what a lattice takes."""
    return np.rint(shares * FULL_PRICE).astype(np.int16)

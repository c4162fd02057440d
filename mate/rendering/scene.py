"""A plain description of one moment of one world: all that a picture shows."""

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import NOWHERE, Team
from mate.layout import Counts, Row, fields_of, state_parts

Point = tuple[float, float]


class Camera(NamedTuple):
    """A camera, as it is drawn. Angles are in degrees."""

    number: int
    location: Point
    radius: float
    orientation: float
    viewing_angle: float
    sight_range: float
    max_sight_range: float | None  # None if the observer does not know it
    is_active: bool = True  # others can't tell, and take it to be on


class Target(NamedTuple):
    """A target, as it is drawn. The defaults stand for what other members cannot observe."""

    number: int
    location: Point
    sight_range: float
    is_loaded: bool
    seen_by: tuple[int, ...] = ()
    capacity: int = 1
    goal: int = NOWHERE
    velocity: Point = (0.0, 0.0)
    trail: np.ndarray = np.empty((0, 2))  # earlier locations, oldest first


class Obstacle(NamedTuple):
    """A disc that casts a shadow."""

    location: Point
    radius: float


class Arrow(NamedTuple):
    """A message between two teammates. Lower its `opacity` as it ages."""

    team: Team
    sender: int
    recipient: int
    opacity: float = 1.0


class Observer(NamedTuple):
    """The member whose view a picture shows, with masks of the cameras, targets and obstacles that it sees."""

    team: Team
    number: int
    cameras: np.ndarray  # (C,)
    targets: np.ndarray  # (T,)
    obstacles: np.ndarray  # (O,)


@dataclass(frozen=True, eq=False)
class Scene:
    """One moment of one world. A figure that is None is left out of the picture."""

    cameras: tuple[Camera, ...]
    targets: tuple[Target, ...]
    obstacles: tuple[Obstacle, ...]
    waiting: np.ndarray | None  # (4, 4) cargo, by warehouse and then by goal
    transmittance: float = 0.0
    arrows: tuple[Arrow, ...] = ()
    step: int | None = None
    coverage: float | None = None
    delivered: int | None = None
    reward: float | None = None  # the targets' total in this episode
    observer: Observer | None = None

    @classmethod
    def from_state(
        cls,
        state: ArrayLike,
        *,
        sees: ArrayLike | None = None,
        active: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        trails: ArrayLike | None = None,
        transmittance: float = 0.0,
        arrows: Iterable[Arrow] = (),
        step: int | None = None,
        coverage: float | None = None,
        delivered: int | None = None,
        reward: float | None = None,
        observer: Observer | None = None,
    ) -> "Scene":
        """The scene of a flat global state. It shares no memory with its arguments.

        Args:
            sees: (C, T), which camera sees which target.
            active: (C,), which cameras are on; by default all.
            velocities: (T, 2), each target's last move.
            trails: (steps, T, 2), earlier locations, oldest first.
            observer: keep only what this agent observes.
        """
        parts = _split(state)
        C, T = len(parts["cameras"]), len(parts["targets"])
        seen = np.zeros((C, T)) if sees is None else np.asarray(sees)
        is_active = np.ones(C) if active is None else np.asarray(active)
        moves = np.zeros((T, 2)) if velocities is None else np.asarray(velocities)
        earlier = np.zeros((0, T, 2)) if trails is None else np.array(trails)
        scene = cls(
            cameras=tuple(_cameras(parts["cameras"], is_active)),
            targets=tuple(_targets(parts["targets"], seen, moves, earlier)),
            obstacles=tuple(Obstacle((x, y), radius) for x, y, radius in parts["obstacles"].tolist()),
            waiting=parts["waiting"]["waiting"].astype(int),
            transmittance=transmittance,
            arrows=tuple(arrows),
            step=step,
            coverage=coverage,
            delivered=delivered,
            reward=reward,
        )
        return scene if observer is None else _as_observed(scene, observer)


def _as_observed(scene: Scene, observer: Observer) -> Scene:
    """Keep the observer's private row and messages, and the public rows of what it sees."""
    me = observer.team, observer.number
    cameras, targets = [], []
    for camera in scene.cameras:
        if (Team.CAMERA, camera.number) == me:
            cameras.append(camera)
        elif observer.cameras[camera.number]:
            cameras.append(camera._replace(max_sight_range=None, is_active=True))
    for target in scene.targets:
        if (Team.TARGET, target.number) == me:
            targets.append(target._replace(seen_by=()))
        elif observer.targets[target.number]:
            seen_by = tuple(c for c in target.seen_by if (Team.CAMERA, c) == me)
            targets.append(Target(target.number, target.location, target.sight_range, target.is_loaded, seen_by))
    return replace(
        scene,
        cameras=tuple(cameras),
        targets=tuple(targets),
        obstacles=tuple(obstacle for o, obstacle in enumerate(scene.obstacles) if observer.obstacles[o]),
        arrows=tuple(a for a in scene.arrows if me in ((a.team, a.sender), (a.team, a.recipient))),
        waiting=None,
        observer=observer._replace(team=Team(observer.team)),
    )


def _split(state: ArrayLike) -> dict[str, np.ndarray]:
    """The parts of a global state, as records with the names of their columns."""
    values = np.array(state, float)
    parts = state_parts(Counts(*map(int, values[:3])))
    return {name: values[part.start : part.stop].view(_record_of(part.columns)) for name, part in parts.items()}


@functools.cache
def _record_of(columns: Row) -> np.dtype:
    return np.dtype(fields_of(columns))


def _cameras(rows: np.ndarray, is_active: np.ndarray) -> Iterator[Camera]:
    named = rows[["x", "y", "radius", "sight_x", "sight_y", "viewing_angle", "max_sight_range"]].tolist()
    for number, (x, y, radius, ahead_x, ahead_y, viewing_angle, max_sight_range) in enumerate(named):
        orientation, sight_range = math.degrees(math.atan2(ahead_y, ahead_x)), math.hypot(ahead_x, ahead_y)
        lens = viewing_angle, sight_range, max_sight_range
        yield Camera(number, (x, y), radius, orientation, *lens, bool(is_active[number]))


def _targets(rows: np.ndarray, seen: np.ndarray, moves: np.ndarray, trails: np.ndarray) -> Iterator[Target]:
    named = rows[["x", "y", "sight_range", "is_loaded", "capacity", "goal_bits"]].tolist()
    for number, (x, y, sight_range, is_loaded, capacity, goal_bits) in enumerate(named):
        goal = int(goal_bits.argmax()) if goal_bits.any() else NOWHERE
        seen_by = tuple(np.flatnonzero(seen[:, number]).tolist())
        move, trail = tuple(moves[number].tolist()), trails[:, number]
        yield Target(number, (x, y), sight_range, bool(is_loaded), seen_by, int(capacity), goal, move, trail)

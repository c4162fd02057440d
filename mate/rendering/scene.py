"""A plain description of one moment of one world: all that a picture shows."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import NOWHERE, NUM_WAREHOUSES, Team
from mate.errors import MateError, real_number, whole_number
from mate.rendering.checks import finite_array

Point = tuple[float, float]
HEADER_SIZE, CAMERA_SIZE, TARGET_SIZE, OBSTACLE_SIZE = 13, 9, 14, 3


class Camera(NamedTuple):
    """A camera. Angles are in degrees."""

    number: int
    location: Point
    radius: float
    orientation: float
    viewing_angle: float
    sight_range: float
    max_sight_range: float | None  # None if the observer does not know it


class Target(NamedTuple):
    """A target. The defaults stand for what others cannot observe."""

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
    """One agent, with a mask for each kind of thing that says which of them it sees."""

    team: Team
    number: int
    cameras: ArrayLike  # (C,)
    targets: ArrayLike  # (T,)
    obstacles: ArrayLike  # (O,)


@dataclass(frozen=True, eq=False)
class Scene:
    """One moment of one world. A figure that is None is left out of the picture."""

    cameras: tuple[Camera, ...]
    targets: tuple[Target, ...]
    obstacles: tuple[Obstacle, ...]
    waiting: np.ndarray | None  # (4, 4) cargo: row = where it waits, column = its goal
    transmittance: float = 0.0
    arrows: tuple[Arrow, ...] = ()
    step: int | None = None
    coverage: float | None = None
    delivered: int | None = None
    reward: float | None = None
    observer: Observer | None = None

    @classmethod
    def from_state(
        cls,
        state: ArrayLike,
        *,
        sees: ArrayLike | None = None,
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
            velocities: (T, 2), each target's last move.
            trails: (steps, T, 2), earlier locations, oldest first. About 20 steps look good.
            coverage: by default, the share of targets that `sees` calls tracked.
            observer: keep only what this agent observes.
        """
        camera_rows, target_rows, obstacle_rows, waiting = _split(state)
        C, T = len(camera_rows), len(target_rows)
        seen = np.zeros((C, T)) if sees is None else finite_array("sees", sees, (C, T))
        moves = np.zeros((T, 2)) if velocities is None else finite_array("velocities", velocities, (T, 2))
        earlier = np.zeros((0, T, 2)) if trails is None else finite_array("trails", trails, (-1, T, 2))
        if coverage is None and sees is not None:
            coverage = float(seen.any(axis=0).mean())
        scene = cls(
            cameras=tuple(_camera(c, row) for c, row in enumerate(camera_rows)),
            targets=tuple(_target(t, row, seen[:, t], moves[t], earlier[:, t]) for t, row in enumerate(target_rows)),
            obstacles=tuple(Obstacle((x, y), radius) for x, y, radius in obstacle_rows),
            waiting=waiting,
            transmittance=real_number("transmittance", transmittance, 0, 1),
            arrows=tuple(_checked(arrow, (C, T)) for arrow in arrows),
            step=step,
            coverage=coverage,
            delivered=delivered,
            reward=reward,
        )
        return scene if observer is None else _as_observed(scene, observer)


def _as_observed(scene: Scene, observer: Observer) -> Scene:
    """Keep the observer's private row and messages, and the public rows of what it sees."""
    C, T = len(scene.cameras), len(scene.targets)
    me = observer.team, whole_number("the observer", observer.number, 0, (C, T)[observer.team] - 1)
    sees_camera = finite_array("the observer's cameras", observer.cameras, (C,))
    sees_target = finite_array("the observer's targets", observer.targets, (T,))
    sees_obstacle = finite_array("the observer's obstacles", observer.obstacles, (len(scene.obstacles),))

    cameras, targets = [], []
    for camera in scene.cameras:
        if (Team.CAMERA, camera.number) == me:
            cameras.append(camera)
        elif sees_camera[camera.number]:
            cameras.append(camera._replace(max_sight_range=None))
    for target in scene.targets:
        if (Team.TARGET, target.number) == me:
            targets.append(target._replace(seen_by=()))
        elif sees_target[target.number]:
            seen_by = tuple(c for c in target.seen_by if (Team.CAMERA, c) == me)
            targets.append(Target(target.number, target.location, target.sight_range, target.is_loaded, seen_by))
    return replace(
        scene,
        cameras=tuple(cameras),
        targets=tuple(targets),
        obstacles=tuple(obstacle for o, obstacle in enumerate(scene.obstacles) if sees_obstacle[o]),
        arrows=tuple(a for a in scene.arrows if me in ((a.team, a.sender), (a.team, a.recipient))),
        waiting=None,
        observer=observer._replace(team=Team(observer.team)),
    )


def _split(state: ArrayLike) -> tuple[list[Any], list[Any], list[Any], np.ndarray]:
    """Camera rows, target rows, obstacle rows and waiting cargo."""
    values = finite_array("the state", state, (-1,))
    C, T, O = (int(count) for count in values[:3]) if len(values) >= HEADER_SIZE else (0, 0, 0)  # noqa: E741
    freights_and_bounties = 2 * T
    sizes = [HEADER_SIZE, C * CAMERA_SIZE, T * TARGET_SIZE, O * OBSTACLE_SIZE, freights_and_bounties]
    if min(C, T - 1, O) < 0 or len(values) != sum(sizes) + NUM_WAREHOUSES**2:
        raise MateError(f"these {len(values)} values are not a global state: they do not fit their header")
    _, cameras, targets, obstacles, _, waiting = np.split(values, np.cumsum(sizes))
    return (
        cameras.reshape(C, CAMERA_SIZE).tolist(),
        targets.reshape(T, TARGET_SIZE).tolist(),
        obstacles.reshape(O, OBSTACLE_SIZE).tolist(),
        waiting.reshape(NUM_WAREHOUSES, NUM_WAREHOUSES).astype(int),
    )


def _camera(number: int, row: list[float]) -> Camera:
    x, y, radius, ahead_x, ahead_y, viewing_angle, max_sight_range, *_ = row
    orientation, sight_range = math.degrees(math.atan2(ahead_y, ahead_x)), math.hypot(ahead_x, ahead_y)
    return Camera(number, (x, y), radius, orientation, viewing_angle, sight_range, max_sight_range)


def _target(number: int, row: list[float], seen: np.ndarray, move: np.ndarray, trail: np.ndarray) -> Target:
    x, y, sight_range, is_loaded, _, capacity, *bits = row
    goal = next((w for w in range(NUM_WAREHOUSES) if bits[w]), NOWHERE)
    seen_by = tuple(np.flatnonzero(seen).tolist())
    return Target(number, (x, y), sight_range, bool(is_loaded), seen_by, int(capacity), goal, tuple(move), trail)


def _checked(arrow: Arrow, team_sizes: tuple[int, int]) -> Arrow:
    last = team_sizes[arrow.team] - 1
    return Arrow(
        arrow.team,
        whole_number("an arrow's sender", arrow.sender, 0, last),
        whole_number("an arrow's recipient", arrow.recipient, 0, last),
        real_number("an arrow's opacity", arrow.opacity, 0, 1),
    )

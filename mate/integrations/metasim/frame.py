"""`Frame`: states in MetaSim's names and units, still in NumPy. Every form that users get is made from it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mate.constants import WAREHOUSES, Team
from mate.core.worlds import Worlds
from mate.engine.states import States, snapshot_of
from mate.engine.states.arrays import COUNTERS
from mate.engine.states.entities import KINDS

JOINTS = {"camera": ("pan", "zoom"), "target": ("x", "y")}
ROOT = {"pos": slice(0, 3), "rot": slice(3, 7), "vel": slice(7, 10), "ang_vel": slice(10, 13)}  # of a root_state

_JOINT_FIELDS = (("orientation", "viewing_angle"), ("x", "y"))  # by team
_IN_ROOT_OR_JOINTS = ("location", "velocity", "orientation", "viewing_angle")
_IN_DEGREES = ("min_viewing_angle", "rotation_step", "zooming_step")

Parts = dict[str, np.ndarray]  # of one entity, under the keys of MetaSim's dicts, each of shape (worlds, values)


class Frame(NamedTuple):
    entities: dict[str, Parts]
    extras: dict[str, np.ndarray]


class Extra(NamedTuple):
    """A value of `States` that has no place among MetaSim's objects and robots."""

    name: str
    values: np.ndarray  # a view, which is read-only if they are derived
    is_angle: bool


def kind_of(name: str) -> str:
    return name.rpartition("_")[0]


def poses_of(worlds: Worlds, team: Team) -> np.ndarray:
    """The joints of each member, in the game's units: (worlds, members, 2)."""
    return np.stack([worlds.members(team)[field] for field in _JOINT_FIELDS[team]], axis=-1)


def _quaternions_of(yaws: np.ndarray) -> np.ndarray:
    zeros = np.zeros_like(yaws)
    return np.stack([np.cos(yaws / 2), zeros, zeros, np.sin(yaws / 2)], axis=-1)


def extras_of(states: States) -> Iterator[Extra]:
    for kind in KINDS:
        entities = getattr(states, f"{kind.name}s")
        for field in (*kind.settable, *kind.derived):
            if field not in _IN_ROOT_OR_JOINTS:
                yield Extra(f"{kind.name}_{field}", getattr(entities, field), field in _IN_DEGREES)
    for name in ("warehouses", *COUNTERS):
        yield Extra(name, getattr(states, name), False)


def frame_of(states: States, camera_speeds: np.ndarray | None = None) -> Frame:
    """`camera_speeds` is (worlds, cameras, 2) in radians a step, as worlds don't record it. Each goal is the pose."""
    worlds = snapshot_of(states).worlds
    angles, places = np.radians(poses_of(worlds, Team.CAMERA)), poses_of(worlds, Team.TARGET)
    speeds = np.zeros_like(angles) if camera_speeds is None else camera_speeds
    velocities = states.targets.velocity
    kinds = {
        "obstacle": _roots(states.obstacles.location),
        "warehouse": _roots(np.broadcast_to(WAREHOUSES, (len(states), *WAREHOUSES.shape))),
        "camera": _roots(states.cameras.location, angles[..., 0], spins=speeds[..., 0]) | _joints(angles, speeds),
        "target": _roots(places, velocities=velocities) | _joints(places, velocities),
    }
    entities = {
        f"{kind}_{index}": {key: values[:, index] for key, values in parts.items()}
        for kind, parts in kinds.items()
        for index in range(parts["pos"].shape[1])
    }
    extras = {name: np.radians(values) if is_angle else values for name, values, is_angle in extras_of(states)}
    return Frame(entities, extras | dict(states.extras))


def _roots(
    places: np.ndarray,
    yaws: np.ndarray | float = 0.0,
    velocities: np.ndarray | float = 0.0,
    spins: np.ndarray | float = 0.0,
) -> Parts:
    roots = np.zeros((*places.shape[:2], 13))
    roots[..., :2], roots[..., 3:7] = places, _quaternions_of(np.asarray(yaws))
    roots[..., 7:9], roots[..., 12] = velocities, spins
    return {key: roots[..., columns] for key, columns in ROOT.items()}


def _joints(positions: np.ndarray, speeds: np.ndarray) -> Parts:
    zeros = np.zeros_like(positions)  # joints are steered by position alone
    parts = {"dof_pos": positions, "dof_vel": speeds.copy(), "dof_pos_target": positions.copy()}
    return parts | {"dof_vel_target": zeros, "dof_torque": zeros}

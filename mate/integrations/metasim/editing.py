"""Writes what a user's state says into `States`.

Only values that differ from what the states show are written. So an unedited state comes back bit for bit, although
it has been through radians and perhaps float32.
"""

from typing import NamedTuple

import numpy as np

from mate.constants import MAX_VIEWING_ANGLE
from mate.engine.states import States
from mate.engine.states.arrays import COUNTERS
from mate.engine.states.entities import KINDS, assign, derived
from mate.errors import MateError, unknown
from mate.integrations.metasim.frame import Frame, Parts, extras_of, frame_of, kind_of

_TOLERANCE = 1e-4  # between two values for one thing, in radians or map units, or as a share of a large one


class Edited(NamedTuple):
    """States, and what the handler keeps beside them."""

    states: States
    camera_speeds: np.ndarray  # (worlds, cameras, 2)
    goals: dict[str, np.ndarray]  # for each robot, (worlds, 2), or NaN for none


def edited(base: Edited, given: Frame) -> Edited:
    """Apply a user's state to `base`, in place, and return that."""
    shown = frame_of(base.states, base.camera_speeds)
    for name, parts in given.entities.items():
        old = shown.entities[name]
        changes = {key: _changes(values, old[key]) for key, values in parts.items()}
        if "rot" in parts:
            changes["rot"] = _turn(name, parts["rot"], changes["rot"])
        _edit_entity(base, name, _Changes(name, changes, old))
        if name in base.goals:
            _edit_goal(base.goals[name], parts, changes)
    _edit_extras(base.states, given.extras, shown.extras)
    return base


def _changes(given: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """The given values, with NaN where they are as shown."""
    return np.where((given == shown) | (given == shown.astype(np.float32)), np.nan, given.astype(np.float64))


def _turn(name: str, quaternions: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The angles about z of the quaternions that have changed, as (worlds, 1)."""
    w, x, y, z = quaternions.astype(np.float64).T
    if (np.hypot(x, y) >= _TOLERANCE * np.hypot(w, z)).any():
        raise MateError(f"{name} can only turn about z: its quaternion must be (w, 0, 0, z), with w first")
    return np.where(np.isnan(changes).all(axis=1), np.nan, _wrapped(2 * np.arctan2(z, w)))[:, None]


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return np.where(abs(angles) <= np.pi, angles, (angles + np.pi) % (2 * np.pi) - np.pi)


class _Changes:
    """Those of one entity. Each is taken by whatever it sets, and any that is left over can't be set."""

    def __init__(self, name: str, changes: Parts, shown: Parts) -> None:
        self._name, self._shown = name, shown
        self._left = {key: values.copy() for key, values in changes.items()}

    def take(self, key: str, columns: slice) -> np.ndarray:
        values = self._left.get(key, np.full_like(self._shown[key], np.nan))[:, columns]
        taken, values[:] = values.copy(), np.nan
        return taken

    def agreed(self, root: np.ndarray, joints: np.ndarray, what: str) -> np.ndarray:
        """For a value that is both in the root and in the joints."""
        gaps = _wrapped(root - joints) if what == "heading" else root - joints
        if (abs(gaps) > _TOLERANCE * np.maximum(abs(joints), 1.0)).any():
            raise MateError(f"{self._name}'s root and joints give different values for its {what}; set one of them")
        return np.where(np.isnan(joints), root, joints)

    def refuse_the_rest(self) -> None:
        for key, values in self._left.items():
            if (
                key != "dof_pos_target"
                and (abs(values - (0.0 if key == "rot" else self._shown[key])) > _TOLERANCE).any()
            ):
                raise MateError(
                    f"{self._name}'s {key} can't be set to that: all stays at z = 0, warehouses stay put, only "
                    "cameras turn, only targets move, and joints take no goal but a position"
                )


def _edit_entity(base: Edited, name: str, changes: _Changes) -> None:
    kind, index, states = kind_of(name), int(name.rpartition("_")[2]), base.states
    first, plane = slice(0, 1), slice(0, 2)
    if kind == "obstacle":
        _write(states.obstacles.location[:, index], changes.take("pos", plane))
    elif kind == "target":
        place = changes.agreed(changes.take("pos", plane), changes.take("dof_pos", plane), "position")
        velocity = changes.agreed(changes.take("vel", plane), changes.take("dof_vel", plane), "velocity")
        _write(states.targets.location[:, index], place)
        _write(states.targets.velocity[:, index], velocity)
    elif kind == "camera":
        angles, speeds, yaw = changes.take("dof_pos", plane), changes.take("dof_vel", plane), changes.take("rot", first)
        yaw[(yaw == 0) & ~np.isnan(angles[:, first])] = np.nan  # people write a pan beside an unturned root
        angles[:, first] = changes.agreed(yaw, angles[:, first], "heading")
        speeds[:, first] = changes.agreed(changes.take("ang_vel", slice(2, 3)), speeds[:, first], "turn")
        cameras = states.cameras
        _write(cameras.location[:, index], changes.take("pos", plane))
        _write(cameras.orientation[:, index], np.degrees(_wrapped(angles[:, 0])))
        _write(
            cameras.viewing_angle[:, index], _onto_limits(np.degrees(angles[:, 1]), cameras.min_viewing_angle[:, index])
        )
        _write(base.camera_speeds[:, index], speeds)
    changes.refuse_the_rest()


def _onto_limits(viewing_angles: np.ndarray, lowest: np.ndarray) -> np.ndarray:
    """A limit in radians may come back a hair beyond itself."""
    inside = viewing_angles.clip(lowest, MAX_VIEWING_ANGLE)
    return np.where(abs(inside - viewing_angles) < _TOLERANCE, inside, viewing_angles)


def _write(view: np.ndarray, values: np.ndarray) -> None:
    np.copyto(view, values, where=~np.isnan(values))


def _edit_goal(goal: np.ndarray, given: Parts, changes: Parts) -> None:
    """A robot that is moved loses its goal, unless it is given one. A goal at the old pose stands for none."""
    for key in changes.keys() & {"pos", "rot", "dof_pos"}:
        goal[~np.isnan(changes[key]).all(axis=1)] = np.nan
    if "dof_pos_target" in given:
        np.copyto(goal, changes["dof_pos_target"], where=~np.isnan(given["dof_pos_target"]))


def _edit_extras(states: States, given: Parts, shown: Parts) -> None:
    places = {extra.name: extra for extra in extras_of(states) if extra.values.flags.writeable}
    for name, values in given.items():
        if name not in shown:
            raise unknown("name in extras", name, shown)
        if values.size == shown[name].size == 0:  # a list can't show an empty array's shape
            continue
        if values.shape != shown[name].shape:
            raise MateError(f"extras[{name!r}] must have shape {shown[name].shape[1:]} in each world")
        is_same = (values == shown[name]) | (values == shown[name].astype(np.float32))
        is_same |= np.isnan(values) & np.isnan(shown[name])
        if is_same.all():
            continue
        if name not in places:
            raise derived(f"extras[{name!r}]")
        _, view, is_angle = places[name]
        assign(f"extras[{name!r}]", view, np.where(is_same, view, np.degrees(values) if is_angle else values))


def differences(new: States, old: States) -> dict[str, object]:
    """The partial dict of `set_states` that makes one world's `old` states its `new`."""
    entry: dict[str, object] = {}
    for kind in KINDS:
        section: dict[str, dict[str, object]] = {}
        for field in kind.settable:
            columns = (getattr(getattr(states, f"{kind.name}s"), field)[0].tolist() for states in (new, old))
            for index, (value, before) in enumerate(zip(*columns, strict=True)):
                if value != before:
                    section.setdefault(f"{kind.name}_{index}", {})[field] = value
        entry[f"{kind.name}s"] = section
    names = [name for name in ("warehouses", *COUNTERS) if not np.array_equal(getattr(new, name), getattr(old, name))]
    return entry | {name: getattr(new, name)[0].tolist() for name in names}

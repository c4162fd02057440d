"""Reads what users hand in, in either of MetaSim's forms. In the results, NaN stands for what was left out."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from mate.errors import MateError, as_numbers, unknown
from mate.integrations.metasim.forms import JOINT_FIELDS, SAVED, TensorState
from mate.integrations.metasim.frame import JOINTS, ROOT, Frame, Parts, kind_of

_SECTIONS = ("objects", "robots", "cameras", "sensors", "extras")


def numbers_of(label: str, values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    array = as_numbers(label, values.numpy(force=True) if hasattr(values, "numpy") else values)
    if shape is not None and array.shape != shape:
        raise MateError(f"{label} must have shape {shape}, not {array.shape}")
    if shape is not None and not np.isfinite(array).all():
        raise MateError(f"{label} must be finite")
    return array


def read_tensor_state(state: TensorState, names: Collection[str]) -> tuple[Frame, int]:
    """It may be of MetaSim's own class. Also returns its number of worlds."""
    given, entities = state.objects | state.robots, {}
    count = max((len(entity.root_state) for entity in given.values()), default=1)
    for name, entity in given.items():
        _require_entity(name, names)
        root = numbers_of(f"{name}'s root_state", entity.root_state, (count, 13))
        entities[name] = {key: root[:, columns] for key, columns in ROOT.items()} | {
            key: numbers_of(f"{name}'s {field}", values, (count, len(JOINTS.get(kind_of(name), ()))))
            for key, field in JOINT_FIELDS.items()
            if (values := getattr(entity, field, None)) is not None
        }
    extras = {name: numbers_of(f"extras[{name!r}]", values) for name, values in getattr(state, "extras", {}).items()}
    for name, values in extras.items():
        if values.shape[:1] != (count,):
            raise MateError(f"extras[{name!r}] must have a first axis of {count} worlds, not shape {values.shape}")
    return Frame(entities, extras), count


def read_dict_state(state: object, names: Collection[str]) -> Frame:
    """One world. As in a v2 trajectory, entities may also stand at the top level."""
    top = _mapping("a state", state)
    given = {name: parts for name, parts in top.items() if name not in _SECTIONS}
    for section in ("objects", "robots"):
        given |= _mapping(section, top.get(section, {}))
    for name in given:
        _require_entity(name, names)
    extras = {name: values for name, values in _mapping("extras", top.get("extras", {})).items() if name != SAVED}
    return Frame(
        {name: _read_parts(name, parts) for name, parts in given.items()},
        {name: numbers_of(f"extras[{name!r}]", values)[None] for name, values in extras.items()},
    )


def read_goals(actions: object, robots: Sequence[str], count: int) -> np.ndarray:
    """Goals of shape (worlds, robots, 2), from a tensor or from a dict for each world."""
    if not (isinstance(actions, list | tuple) and actions and isinstance(actions[0], Mapping)):
        if isinstance(actions, Mapping):
            raise MateError(f"actions are a list with a dict for each of the {count} worlds, not one dict")
        return numbers_of("a tensor of actions", actions, (count, 2 * len(robots))).reshape(count, -1, 2)
    if len(actions) != count:
        raise MateError(f"there are {len(actions)} dicts of actions for {count} worlds")
    goals = np.full((count, len(robots), 2), np.nan)
    for world, entry in enumerate(actions):
        for name, action in _mapping("an action", entry).items():
            if name not in robots:
                raise MateError(f"{name!r} takes no actions here; those that do are {', '.join(robots)}")
            for key, joints in _mapping(f"{name}'s action", action).items():
                if key != "dof_pos_target" and joints is not None:
                    raise unknown(f"action for {name}", key, ["dof_pos_target"])
                if joints is not None:
                    goals[world, robots.index(name)] = _read_joints(name, key, joints)
    return goals


def _read_parts(name: str, given: object) -> Parts:
    parts = {}
    known = [*ROOT, *(JOINT_FIELDS if kind_of(name) in JOINTS else ())]
    for key, values in _mapping(name, given).items():
        if values is None or key == "body":  # that only repeats the root
            continue
        if key not in known:
            raise unknown(f"name in {name}", key, known)
        if key in ROOT:
            parts[key] = numbers_of(f"{name}'s {key}", values, (ROOT[key].stop - ROOT[key].start,))[None]
        else:
            parts[key] = _read_joints(name, key, values)[None]
    return parts


def _read_joints(name: str, key: str, given: object) -> np.ndarray:
    joints, values = JOINTS[kind_of(name)], np.full(2, np.nan)
    for joint, value in _mapping(f"{name}'s {key}", given).items():
        if joint not in joints:
            raise unknown(f"joint of {name}", joint, joints)
        values[joints.index(joint)] = numbers_of(f"{name}'s {key} for {joint}", value, ())
    return values


def _mapping(label: str, value: object) -> Mapping:
    if not isinstance(value, Mapping):
        raise MateError(f"{label} must be a dict, not {type(value).__name__}")
    return value


def _require_entity(name: str, names: Collection[str]) -> None:
    if name not in names:
        raise unknown("object or robot", name, names)

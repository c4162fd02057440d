"""Lets agents' kernels read one member's observation by name.

An observation is whole, or its first parts, or the member's own row alone.
"""

import numpy as np

from mate.jit.decorators import inline, view
from mate.jit.views import Record, array_at, record_at
from mate.layout import CAMERA_ROW, HEADER, OBSTACLE_ROW, TARGET_ROW, fields_of, slot_of, width_of

_HEADER, OWN_CAMERA, _OWN_TARGET = (np.dtype(fields_of(row)) for row in (HEADER, CAMERA_ROW, TARGET_ROW))
_CAMERA_SLOT, TARGET_SLOT = (np.dtype(fields_of(slot_of(row))) for row in (CAMERA_ROW, TARGET_ROW))
_OBSTACLE_SLOT = np.dtype(fields_of(slot_of(OBSTACLE_ROW)))
_CAMERA_SLOT_SIZE, _TARGET_SLOT_SIZE = _CAMERA_SLOT.itemsize, TARGET_SLOT.itemsize
_CAMERA_WIDTH, _TARGET_WIDTH = width_of(CAMERA_ROW), width_of(TARGET_ROW)
_OWN_AT = _HEADER.itemsize
_TARGET_SLOTS_AT = _OWN_AT + OWN_CAMERA.itemsize
_CAMERA_SLOTS_AT = _OWN_AT + _OWN_TARGET.itemsize


@inline
def header_of(observation: np.ndarray) -> Record:
    return record_at(observation, 0, _HEADER)


@inline
def own_camera(observation: np.ndarray) -> Record:
    return record_at(observation, _OWN_AT * (len(observation) > _CAMERA_WIDTH), OWN_CAMERA)


@inline
def own_target(observation: np.ndarray) -> Record:
    return record_at(observation, _OWN_AT * (len(observation) > _TARGET_WIDTH), _OWN_TARGET)


@view
def target_slots(observation: np.ndarray) -> np.ndarray:
    """The opponents in a camera's observation."""
    return array_at(observation, _TARGET_SLOTS_AT, TARGET_SLOT, (int(header_of(observation).num_targets),))


@inline
def target_slots_end(observation: np.ndarray) -> int:
    """Where those end, in bytes."""
    return _TARGET_SLOTS_AT + int(header_of(observation).num_targets) * _TARGET_SLOT_SIZE


@view
def camera_slots(observation: np.ndarray) -> np.ndarray:
    """The opponents in a target's observation."""
    return array_at(observation, _CAMERA_SLOTS_AT, _CAMERA_SLOT, (int(header_of(observation).num_cameras),))


@view
def own_camera_as_team(observation: np.ndarray) -> np.ndarray:
    """The own row of a camera's whole observation, as an array of one."""
    return array_at(observation, _OWN_AT, OWN_CAMERA, (1,))


@view
def obstacle_slots_of_camera(observation: np.ndarray) -> np.ndarray:
    header = header_of(observation)
    return array_at(observation, target_slots_end(observation), _OBSTACLE_SLOT, (int(header.num_obstacles),))


@view
def obstacle_slots_of_target(observation: np.ndarray) -> np.ndarray:
    header = header_of(observation)
    start = _CAMERA_SLOTS_AT + int(header.num_cameras) * _CAMERA_SLOT_SIZE
    return array_at(observation, start, _OBSTACLE_SLOT, (int(header.num_obstacles),))

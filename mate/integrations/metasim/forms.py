"""MetaSim's two forms of state, written from a `Frame`."""

from __future__ import annotations  # the manual is built with stand-ins for torch's types, which have no `|`

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from mate.engine.states import States
from mate.errors import needing
from mate.integrations.metasim.frame import JOINTS, ROOT, Frame, Parts, kind_of

with needing("torch", "metasim"):
    import torch

DictState: TypeAlias = dict[str, Any]

BODY = "base"  # a robot's only link
SAVED = "saved_state"  # in a dict's extras, the world as `get_states(mode="dict")` stores it
# The tensor form's name for each part of a robot in the dict form
JOINT_FIELDS = {
    "dof_pos": "joint_pos",
    "dof_vel": "joint_vel",
    "dof_pos_target": "joint_pos_target",
    "dof_vel_target": "joint_vel_target",
    "dof_torque": "joint_effort_target",
}


@dataclass
class ObjectState:
    root_state: torch.Tensor
    body_names: list[str] | None = None
    body_state: torch.Tensor | None = None
    joint_pos: torch.Tensor | None = None
    joint_vel: torch.Tensor | None = None


@dataclass
class RobotState:
    root_state: torch.Tensor
    body_names: list[str]
    body_state: torch.Tensor
    joint_pos: torch.Tensor
    joint_vel: torch.Tensor
    joint_pos_target: torch.Tensor
    joint_vel_target: torch.Tensor
    joint_effort_target: torch.Tensor


@dataclass
class CameraState:
    rgb: torch.Tensor
    depth: torch.Tensor
    instance_seg: torch.Tensor
    instance_seg_id2label: dict[int, str]
    pos: torch.Tensor
    quat_world: torch.Tensor
    intrinsics: torch.Tensor
    instance_id_seg: torch.Tensor | None = None
    instance_id_seg_id2label: dict[int, str] | None = None

    @property
    def quat_ros(self) -> torch.Tensor:
        """The orientation for axes with +z forward and −y up."""
        return _turned(self.quat_world, (0.5, -0.5, 0.5, -0.5))

    @property
    def quat_opengl(self) -> torch.Tensor:
        """The orientation for axes with −z forward and +y up."""
        return _turned(self.quat_world, (0.5, 0.5, -0.5, -0.5))


def _turned(quaternions: torch.Tensor, turn: tuple[float, float, float, float]) -> torch.Tensor:
    """Each quaternion times `turn`."""
    w, x, y, z = turn
    return quaternions @ quaternions.new_tensor([[w, x, y, z], [-x, w, -z, y], [-y, z, w, -x], [-z, -y, x, w]])


class TensorExtras(dict[str, "torch.Tensor"]):
    """Beside the tensors, it carries the states that they show, for random streams and what agents remember."""

    saved: States


@dataclass
class TensorState:
    objects: dict[str, ObjectState]
    robots: dict[str, RobotState]
    cameras: dict[str, CameraState]
    extras: dict[str, torch.Tensor]
    sensors: dict[str, Any] = field(default_factory=dict)  # of contact forces, which the game doesn't have


def as_tensor(values: np.ndarray, dtype: np.dtype) -> torch.Tensor:
    """A copy, whose real numbers have this type."""
    return torch.from_numpy(np.array(values, dtype if values.dtype.kind == "f" else values.dtype))


def tensor_state(
    frame: Frame, cameras: dict[str, Parts], labels: dict[int, str], saved: States, dtype: np.dtype
) -> TensorState:
    extras = TensorExtras({name: as_tensor(values, dtype) for name, values in frame.extras.items()})
    extras.saved = saved
    state = TensorState({}, {}, {}, extras)
    for name, parts in frame.entities.items():
        root = as_tensor(np.concatenate([parts[key] for key in ROOT], axis=1), dtype)
        if kind_of(name) in JOINTS:
            joints = {joint_field: as_tensor(parts[key], dtype) for key, joint_field in JOINT_FIELDS.items()}
            state.robots[name] = RobotState(root, [BODY], root[:, None].clone(), **joints)
        else:
            state.objects[name] = ObjectState(root)
    for name, parts in cameras.items():
        fields: DictState = {key: as_tensor(values, dtype) for key, values in parts.items()}
        state.cameras[name] = CameraState(instance_seg_id2label=dict(labels), **fields)
    return state


def dict_state(state: TensorState, world: int, saved: DictState) -> DictState:
    def root_of(entity: ObjectState | RobotState) -> DictState:
        return {key: entity.root_state[world, columns].clone() for key, columns in ROOT.items()}

    def robot_of(name: str, robot: RobotState) -> DictState:
        joints = {
            key: dict(zip(JOINTS[kind_of(name)], getattr(robot, joint_field)[world].tolist(), strict=True))
            for key, joint_field in JOINT_FIELDS.items()
        }
        return root_of(robot) | joints | {"body": {BODY: root_of(robot)}}

    def camera_of(camera: CameraState) -> DictState:
        tensors = {key: values[world] for key, values in vars(camera).items() if torch.is_tensor(values)}
        return tensors | {"instance_seg_id2label": dict(camera.instance_seg_id2label)}

    return {
        "objects": {name: root_of(entity) for name, entity in state.objects.items()},
        "robots": {name: robot_of(name, robot) for name, robot in state.robots.items()},
        "cameras": {name: camera_of(camera) for name, camera in state.cameras.items()},
        "extras": {name: values[world] for name, values in state.extras.items()} | {SAVED: saved},
    }

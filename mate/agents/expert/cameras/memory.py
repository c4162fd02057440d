"""The records of an expert camera's memory, and its scratch space."""

from typing import NamedTuple

import numpy as np

from mate.constants import NUM_WAREHOUSES
from mate.jit.decorators import view
from mate.jit.views import Record
from mate.layout import OBSTACLE_ROW, fields_of

# A plan has a pose for every `STRIDE`-th step, out of a lattice of headings and viewing angles.
STRIDE = 4
STAGES = 12
HEADINGS, ZOOMS = 72, 16
KEPT_STAGES = 2  # steering needs the values of only the first stages

PARTICLES = 64
ADRIFT = NUM_WAREHOUSES  # the goal of a target that heads for no warehouse
GOALS = NUM_WAREHOUSES + 1

STATE = np.dtype(
    [
        ("stream", "u8"),
        ("index", "i8"),  # in its team
        ("step", "i8"),  # counts from 1, so that 0 can mean never
        ("empty", "i8"),  # a bit for each warehouse that is known to have run out
        ("values", "f4", (KEPT_STAGES, HEADINGS, ZOOMS)),  # the coverage to come, from each pose
    ]
)

# A camera of the team, this one included, as its last message described it.
POST = np.dtype(
    [
        ("heard_at", "i8"),
        *((name, "f8") for name in ("x", "y", "radius", "heading", "angle")),
        ("reach", "f8"),  # its longest sight
        ("area", "f8"),  # θR², which zooming never changes
        ("planned_at", "i8"),
        ("plan", "f8", (STAGES, 2)),  # a heading and a viewing angle
    ]
)

OBSTACLE = np.dtype(fields_of(OBSTACLE_ROW))  # all zeros until someone has seen it

_SIGHTING = np.dtype([("step", "i8"), ("x", "f8"), ("y", "f8")])
TRACK = np.dtype(
    [
        ("news", _SIGHTING),  # the latest that anyone has reported
        ("last", _SIGHTING),  # the latest that has been learnt from
        ("milestone", _SIGHTING),  # an earlier one, to measure speed from
        ("speed", "f8"),  # 0 until it is measured
        ("odds", "f8", (GOALS,)),
        ("noise", "f8", (GOALS, 2)),  # what, for each goal, would explain its last move
        ("noise_holds", "f8"),  # the chance that it still has that noise
        ("cloud_at", "i8"),  # the step that its cloud stands for, or 0 if a sighting has outdated it
        ("credit", "f8"),  # the cloud's likelihood, given that the target has stayed unseen
    ]
)

# A cloud: the particles of one target. The first `count` are in use, and the goal of one that is adrift is (0, 0).
_TRAITS = ("x", "y", "noise_x", "noise_y", "goal_x", "goal_y", "speed", "weight")
CLOUD = np.dtype([*((name, "f8", (PARTICLES,)) for name in _TRAITS), ("count", "i8")])


class Memory(NamedTuple):
    """The memory of a whole batch, as arrays, each of shape (worlds, members, ...)."""

    agent_states: np.ndarray
    posts: np.ndarray
    obstacles: np.ndarray
    tracks: np.ndarray
    clouds: np.ndarray


class Knowledge(NamedTuple):
    """One camera's part of a `Memory`. It is all that the camera decides by."""

    state: Record
    posts: np.ndarray
    obstacles: np.ndarray
    tracks: np.ndarray
    clouds: np.ndarray


class Scratch(NamedTuple):
    """Scratch space that cameras use in turn, as kernels can't allocate."""

    clouds: np.ndarray  # one for each target
    shadows: np.ndarray  # one for each obstacle
    prospects: np.ndarray
    lattice: np.ndarray
    scores: np.ndarray


@view
def knowledge_of(memory: Memory, world: int, member: int) -> Knowledge:
    at = world, member
    return Knowledge(
        memory.agent_states[at], memory.posts[at], memory.obstacles[at], memory.tracks[at], memory.clouds[at]
    )

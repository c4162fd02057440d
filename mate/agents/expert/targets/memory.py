"""What one target remembers of the map, the cameras and its team."""

import math

import numpy as np

from mate.agents.changes import is_another_lens, update_obstacles
from mate.agents.expert.targets.grid import NODES
from mate.agents.observation_views import camera_slots, header_of, obstacle_slots_of_target, own_target
from mate.agents.steering import sector_area
from mate.core.cargo import warehouse_set
from mate.core.geometry import bearing, length
from mate.jit.decorators import inline
from mate.jit.views import Record


def floats(*names: str) -> list[tuple[str, str]]:
    return [(name, "f8") for name in names]


# Times are step counts, which all members share. They begin at 1, so 0 means never.
DISC = floats("radius", "x", "y")
SIGHTING = [*floats("seen_at", "sight_x", "sight_y", "viewing_angle"), *DISC]
STATUS = floats("sent_at", "x", "y", "capacity", "is_hauling", "has_post", "post_x", "post_y")

OBSTACLE = np.dtype(DISC)  # its radius is 0 until it is known
CAMERA = np.dtype([*floats("restlessness", "reach", "judged_at"), *SIGHTING])  # degrees a step; the longest sight
MEMBER = np.dtype([*floats("heard_at"), *STATUS])  # a target keeps one for itself too
STATE = np.dtype(
    [
        ("stream", "u8"),
        ("step", "i8"),
        ("index", "i8"),
        ("empty", "i8"),  # a `warehouse_set`
        *floats("hits", "trials"),  # the evidence that cameras follow targets
        # The route
        ("goal", "i8"),
        ("trip", "f8"),  # how far it has walked towards the goal
        ("is_direct", "?"),
        *((name, "f4", (NODES,)) for name in ("toll", "cost_to_go", "scratch")),
        # Getting stuck
        ("setbacks", "i8"),
        ("wanders_until", "i8"),
        *floats("wander_x", "wander_y", "anchor_x", "anchor_y", "effort"),
    ],
    align=True,
)

_NARROWEST = 30.0  # a guess at the least viewing angle, which targets cannot observe
_HABIT_STEPS = 50.0  # how long a camera's restlessness takes to show
_SILENCE = 100  # steps after which a teammate is no longer counted on


@inline
def copy_disc(disc: Record, source: Record) -> None:
    disc.x, disc.y, disc.radius = source.x, source.y, source.radius


@inline
def copy_pose(camera: Record, source: Record, seen_at: float) -> None:
    copy_disc(camera, source)
    camera.sight_x, camera.sight_y, camera.viewing_angle = source.sight_x, source.sight_y, source.viewing_angle
    camera.seen_at = seen_at


@inline
def note_camera(camera: Record, sighting: Record, seen_at: float) -> None:
    """Take in a sighting, one's own or a teammate's, unless a later one is known."""
    elapsed = seen_at - camera.seen_at
    if elapsed <= 0:
        return
    sight_range = length(sighting.sight_x, sighting.sight_y)
    if camera.seen_at:
        ahead = camera.sight_x * sighting.sight_x + camera.sight_y * sighting.sight_y
        aside = camera.sight_x * sighting.sight_y - camera.sight_y * sighting.sight_x
        camera.restlessness += (abs(bearing(ahead, aside)) - elapsed * camera.restlessness) / (elapsed + _HABIT_STEPS)
    else:
        camera.restlessness = 1.0
    if is_another_lens(sector_area(sighting), sector_area(camera)):
        camera.reach = sight_range * math.sqrt(sighting.viewing_angle / _NARROWEST)
    camera.reach = max(camera.reach, sight_range)
    copy_pose(camera, sighting, seen_at)


@inline
def look_around(
    state: Record, cameras: np.ndarray, obstacles: np.ndarray, team: np.ndarray, observation: np.ndarray
) -> None:
    target = own_target(observation)
    state.step += 1
    state.index = int(header_of(observation).index)
    state.empty |= warehouse_set(target.empty_bits)
    own = team[state.index]
    own.x, own.y, own.capacity, own.sent_at, own.heard_at = target.x, target.y, target.capacity, state.step, state.step

    slots = camera_slots(observation)
    for index in range(len(cameras)):
        if slots[index].seen:
            note_camera(cameras[index], slots[index], float(state.step))
    look_at_obstacles(obstacles, observation)


@inline
def look_at_obstacles(obstacles: np.ndarray, observation: np.ndarray) -> None:
    target = own_target(observation)
    update_obstacles(obstacles, obstacle_slots_of_target(observation), target.x, target.y, target.sight_range)


@inline
def is_in_touch(state: Record, team: np.ndarray, index: int) -> bool:
    """Whether this is another member, and one who has lately been heard from."""
    return index != state.index and team[index].heard_at > max(state.step - _SILENCE, 0)


@inline
def is_blocked(cameras: np.ndarray, obstacles: np.ndarray, x: float, y: float) -> bool:
    """Whether a place lies in a known disc."""
    return _is_inside(cameras, x, y) or _is_inside(obstacles, x, y)


@inline
def _is_inside(discs: np.ndarray, x: float, y: float) -> bool:
    inside = False
    for index in range(len(discs)):
        inside |= (discs[index].x - x) ** 2 + (discs[index].y - y) ** 2 < discs[index].radius ** 2
    return inside

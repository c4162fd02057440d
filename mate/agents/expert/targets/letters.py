"""What targets tell each other. A letter has one size on all maps, and any of them may be lost or late."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mate.agents.expert.targets.memory import DISC, SIGHTING, STATUS, copy_disc, copy_pose, floats, note_camera
from mate.agents.warehouse_news import as_news, empty_in
from mate.core.jit import inline
from mate.core.streams import below
from mate.core.views import Record

LETTER = np.dtype(
    [*floats("empty", "camera_index", "obstacle_index"), ("status", STATUS), ("camera", SIGHTING), ("obstacle", DISC)]
)
WIDTH = LETTER.itemsize // 8

_PERIOD = 4  # steps between one member's letters
_INTRODUCTIONS = 3  # the first steps, in each of which everyone writes


@inline
def is_due(mind: Record) -> bool:
    return mind.step <= _INTRODUCTIONS or (mind.step + mind.index) % _PERIOD == 0


@inline
def _copy_status(status: Record, source: Record) -> None:
    status.sent_at, status.x, status.y, status.capacity = source.sent_at, source.x, source.y, source.capacity
    status.is_hauling, status.has_post = source.is_hauling, source.has_post
    status.post_x, status.post_y = source.post_x, source.post_y


@inline
def write(letter: Record, mind: Record, cameras: np.ndarray, obstacles: np.ndarray, team: np.ndarray) -> None:
    """The sender's status, a random camera (one in sight, if there is any), and a random known obstacle."""
    letter.empty = mind.empty
    _copy_status(letter.status, team[mind.index])

    first = below(mind, len(cameras))
    for offset in range(len(cameras)):
        index = (first + offset) % len(cameras)
        is_in_sight = cameras[index].seen_at == mind.step
        if is_in_sight or offset == 0:
            copy_pose(letter.camera, cameras[index], cameras[index].seen_at)
            letter.camera_index = index
        if is_in_sight:
            break

    first = below(mind, len(obstacles))
    for offset in range(len(obstacles)):
        index = (first + offset) % len(obstacles)
        if obstacles[index].radius:
            copy_disc(letter.obstacle, obstacles[index])
            letter.obstacle_index = index
            break


@inline
def read(letter: Record, mind: Record, sender: Record, cameras: np.ndarray, obstacles: np.ndarray) -> None:
    mind.empty |= int(letter.empty)
    if letter.status.sent_at > sender.sent_at:
        _copy_status(sender, letter.status)
        sender.heard_at = mind.step
    if 0 <= letter.camera_index < len(cameras):
        note_camera(cameras[int(letter.camera_index)], letter.camera, letter.camera.seen_at)
    if 0 <= letter.obstacle_index < len(obstacles) and letter.obstacle.radius > 0:
        copy_disc(obstacles[int(letter.obstacle_index)], letter.obstacle)


@dataclass(frozen=True)
class Bulletins:
    """A payload is a `LETTER`. The news of warehouses is also put as greedy targets put it."""

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return as_news(int(payload[0])) | {"bulletin": payload[1:].copy()}

    def encode(self, content: Any) -> np.ndarray | None:
        if (empty := empty_in(content)) is None:
            return None
        payload = np.zeros(WIDTH)
        payload[0] = empty
        bulletin = content.get("bulletin")
        if isinstance(bulletin, np.ndarray) and bulletin.dtype.kind == "f" and bulletin.shape == (WIDTH - 1,):
            payload[1:] = bulletin if np.isfinite(bulletin).all() else 0.0
        return payload

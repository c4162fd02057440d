"""What targets tell each other. A message has one size on all maps, and any of them may be lost or late."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mate.agents.expert.targets.memory import DISC, SIGHTING, STATUS, copy_disc, copy_pose, floats, note_camera
from mate.agents.warehouse_news import as_news, empty_in, news_cost
from mate.engine.messaging.costs import NUMBER_BYTES
from mate.jit.decorators import inline
from mate.jit.rng import below
from mate.jit.views import Record

MESSAGE = np.dtype(
    [*floats("empty", "camera_index", "obstacle_index"), ("status", STATUS), ("camera", SIGHTING), ("obstacle", DISC)]
)
WIDTH = MESSAGE.itemsize // 8

_PERIOD = 4  # steps between one member's messages
_INTRODUCTIONS = 3  # the first steps, in each of which everyone writes


@inline
def is_due(state: Record) -> bool:
    return state.step <= _INTRODUCTIONS or (state.step + state.index) % _PERIOD == 0


@inline
def _copy_status(status: Record, source: Record) -> None:
    status.sent_at, status.x, status.y, status.capacity = source.sent_at, source.x, source.y, source.capacity
    status.is_hauling, status.has_post = source.is_hauling, source.has_post
    status.post_x, status.post_y = source.post_x, source.post_y


@inline
def write(message: Record, state: Record, cameras: np.ndarray, obstacles: np.ndarray, team: np.ndarray) -> None:
    """The sender's status, a random camera (one in sight, if there is any), and a random known obstacle."""
    message.empty = state.empty
    _copy_status(message.status, team[state.index])

    first = below(state, len(cameras))
    for offset in range(len(cameras)):
        index = (first + offset) % len(cameras)
        is_in_sight = cameras[index].seen_at == state.step
        if is_in_sight or offset == 0:
            copy_pose(message.camera, cameras[index], cameras[index].seen_at)
            message.camera_index = index
        if is_in_sight:
            break

    first = below(state, len(obstacles))
    for offset in range(len(obstacles)):
        index = (first + offset) % len(obstacles)
        if obstacles[index].radius:
            copy_disc(message.obstacle, obstacles[index])
            message.obstacle_index = index
            break


@inline
def read(message: Record, state: Record, sender: Record, cameras: np.ndarray, obstacles: np.ndarray) -> None:
    state.empty |= int(message.empty)
    if message.status.sent_at > sender.sent_at:
        _copy_status(sender, message.status)
        sender.heard_at = state.step
    if 0 <= message.camera_index < len(cameras):
        note_camera(cameras[int(message.camera_index)], message.camera, message.camera.seen_at)
    if 0 <= message.obstacle_index < len(obstacles) and message.obstacle.radius > 0:
        obstacle = obstacles[int(message.obstacle_index)]
        if not obstacle.radius:  # the news has no date, so it may be older than what this member knows
            copy_disc(obstacle, message.obstacle)


@inline
def bulletin_cost(payload: np.ndarray) -> int:
    """The bytes of a payload row."""
    return news_cost(int(payload[0])) + NUMBER_BYTES * (WIDTH - 1)


@dataclass(frozen=True)
class ExpertTargetCodec:
    """A payload is a `MESSAGE`. Its empty warehouses are decoded as greedy targets expect them."""

    ID: ClassVar[str] = "expert target"

    def decode(self, payload: np.ndarray, sender: int) -> object:
        return as_news(int(payload[0])) | {"bulletin": payload[1:].copy()}

    def encode(self, content: object) -> np.ndarray | None:
        if not isinstance(content, Mapping) or (empty := empty_in(content)) is None:
            return None
        payload = np.zeros(WIDTH)
        payload[0] = empty
        bulletin = content.get("bulletin")
        if isinstance(bulletin, np.ndarray) and bulletin.dtype.kind == "f" and bulletin.shape == (WIDTH - 1,):
            payload[1:] = bulletin if np.isfinite(bulletin).all() else 0.0
        return payload

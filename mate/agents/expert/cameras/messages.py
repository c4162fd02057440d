"""A camera's message holds its observation and its plan. It reads its own observation like a message."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mate.agents.changes import is_another_lens, update_obstacles
from mate.agents.expert.cameras.memory import STAGES, Knowledge, Memory, knowledge_of
from mate.agents.observation_views import header_of, obstacle_slots_of_camera, own_camera, target_slots
from mate.agents.steering import sector_area
from mate.constants import MAP_LIMIT, NOWHERE, Team
from mate.core.cargo import warehouse_at
from mate.core.geometry import bearing, clip, length
from mate.engine.messaging.costs import dense_cost
from mate.engine.messaging.mailbox import Mailbox, messages_in, row_of, send
from mate.jit.decorators import inline, kernel
from mate.jit.memory import copy_start
from mate.jit.views import Record, record_at
from mate.layout import Counts, observation_parts

_PREFACE = np.dtype([("step", "f8"), ("planned_at", "f8"), ("plan", "f8", (STAGES, 2))])
_PREFACE_WIDTH = _PREFACE.itemsize // 8
_EARSHOT = 1.2  # times the distance at which two cameras' views can just meet


@inline
def _is_far(post: Record, own: Record) -> bool:
    """Whether a teammate is known to be too far off to care what this camera sees."""
    return post.heard_at > 0 and length(post.x - own.x, post.y - own.y) > _EARSHOT * (post.reach + own.reach)


@inline
def look_at_obstacles(obstacles: np.ndarray, observation: np.ndarray) -> None:
    camera = own_camera(observation)
    update_obstacles(obstacles, obstacle_slots_of_camera(observation), camera.x, camera.y, camera.max_sight_range)


@inline
def _take_in(known: Knowledge, post: Record, observation: np.ndarray, step: int) -> None:
    """Note what the camera at `post` observed at `step`."""
    camera, targets = own_camera(observation), target_slots(observation)
    if camera.max_sight_range > 0:  # a hook may have blanked the row
        post.x, post.y, post.radius, post.reach = camera.x, camera.y, camera.radius, camera.max_sight_range
        if is_another_lens(sector_area(camera), post.area):
            post.area = sector_area(camera)
    look_at_obstacles(known.obstacles, observation)
    post.heard_at, post.heading, post.angle = step, bearing(camera.sight_x, camera.sight_y), camera.viewing_angle
    for index in range(len(targets)):
        news, slot = known.tracks[index].news, targets[index]
        if slot.seen and step > news.step:
            news.step, news.x, news.y = step, clip(slot.x, -MAP_LIMIT, MAP_LIMIT), clip(slot.y, -MAP_LIMIT, MAP_LIMIT)
            warehouse = warehouse_at(slot.x, slot.y)
            if warehouse != NOWHERE and not slot.is_loaded:
                known.state.empty |= 1 << warehouse


@kernel
def observe(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, memory: Memory, outbox: Mailbox
) -> None:
    """Begin a step, and write to all teammates but those that are far off."""
    for world in range(start, stop):
        outbox.counts[world] = 0
        for member in range(observations.shape[1] if active[world] else 0):
            known, observation = knowledge_of(memory, world, member), observations[world, member]
            known.state.index = int(header_of(observation).index)
            known.state.step += 1
            own, row = known.posts[known.state.index], row_of(outbox, world, member)
            earlier_site = own.x, own.y, own.reach
            _take_in(known, own, observation, known.state.step)
            has_moved = (own.x, own.y, own.reach) != earlier_site
            _write(own, observation, outbox.payload[row])
            for index in range(len(known.posts)):
                post = known.posts[index]
                if has_moved and _is_far(post, own):
                    post.heard_at = 0  # it may have moved too, and has to be told in any case
                if index != known.state.index and not _is_far(post, own):
                    send(outbox, world, member, index, row, dense_cost(outbox.payload[row]))


@inline
def _write(own: Record, observation: np.ndarray, payload: np.ndarray) -> None:
    preface = record_at(payload, 0, _PREFACE)
    preface.step, preface.planned_at = own.heard_at, own.planned_at
    _copy_plan(own, preface)
    copy_start(observation, payload[_PREFACE_WIDTH:])


@kernel
def read(start: int, stop: int, inbox: Mailbox, memory: Memory) -> None:
    for world in range(start, stop):
        for message in messages_in(inbox, world):
            payload, known = inbox.payload[message.row], knowledge_of(memory, message.world, message.recipient)
            preface = record_at(payload, 0, _PREFACE)
            post, step = known.posts[message.sender], int(clip(preface.step, 0.0, known.state.step))
            if step > post.heard_at:
                _take_in(known, post, payload[_PREFACE_WIDTH:], step)
                post.planned_at = int(clip(preface.planned_at, 0.0, step))
                _copy_plan(preface, post)


@inline
def _copy_plan(source: Record, copy: Record) -> None:
    for stage in range(STAGES):
        copy.plan[stage, 0], copy.plan[stage, 1] = source.plan[stage, 0], source.plan[stage, 1]


@dataclass(frozen=True)
class ExpertCameraCodec:
    """A payload is a `_PREFACE`, and then an observation up to its obstacles."""

    ID: ClassVar[str] = "expert camera"
    counts: Counts

    @property
    def width(self) -> int:
        return _PREFACE_WIDTH + observation_parts(Team.CAMERA, self.counts)["obstacle"].stop

    def decode(self, payload: np.ndarray, sender: int) -> object:
        return {
            "step": int(payload[0]),
            "planned_at": int(payload[1]),
            "plan": payload[2:_PREFACE_WIDTH].reshape(STAGES, 2).copy(),
            "observation": payload[_PREFACE_WIDTH:].copy(),
        }

    def encode(self, content: object) -> np.ndarray | None:
        if not isinstance(content, Mapping):
            return None
        try:
            parts = [np.ravel(content[key]) for key in (*(_PREFACE.names or ()), "observation")]
            payload = np.concatenate(parts, dtype=np.float64)
        except (KeyError, TypeError, ValueError):
            return None
        if len(payload) != self.width or not np.isfinite(payload).all():
            return None
        payload[_PREFACE_WIDTH:][: len(self.counts)] = self.counts  # kernels trust them
        return payload

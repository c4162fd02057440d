"""`settle`: the one place that refuses an illegal world, and brings an edited one up to date."""

import functools
import math

import numpy as np

from mate.config import Config
from mate.core.cargo import count_undelivered, warehouse_set
from mate.core.records import cameras_of, targets_of, world_at
from mate.core.worlds import Worlds
from mate.engine.spaces import bounds_of
from mate.engine.states.faults import BOUND, COMPLAINTS, LEGAL, OUT_OF_BOUNDS, first_fault
from mate.engine.states.flat import views_of
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.layout import HEADER_WIDTH, columns_by_index, state_parts


def settle(worlds: Worlds, before: np.ndarray | None = None, threads: int = 1) -> None:
    """Refuse worlds that break the rules; else work out what follows from their edits.

    With `before`, the raw rows as they were, worlds that still equal theirs are left alone.
    """
    edited = np.ones(len(worlds), bool)
    if before is not None and not _find_edits(worlds.raw, before, edited):
        return
    require_legal(worlds, edited)
    # Whichever are fewer are copied: the edited worlds to work on, or the others to put back.
    in_place, others = 2 * np.count_nonzero(edited) > len(worlds), ~edited
    changed, untouched = (worlds, worlds.raw[others]) if in_place else (worlds.copy(edited), None)
    _follow_cargo(changed.raw, worlds.config.target.step_size)
    changed.derive(threads)
    if in_place:
        worlds.raw[others] = untouched
    else:
        worlds.raw[edited] = changed.raw


def require_legal(worlds: Worlds, which: np.ndarray | None = None) -> None:
    """Refuse the first world that breaks the rules of its configuration, among all or those of a mask."""
    which = np.ones(len(worlds), bool) if which is None else which
    bounds = _bounds(id(worlds.config), worlds.config)
    index, complaint, first, second = first_fault(worlds.raw, worlds.raw.view(np.float64), which, bounds)
    if complaint != LEGAL:
        gaps = _describe_bound(worlds, index, first) if complaint == OUT_OF_BOUNDS else (first, second)
        place = f" (state {index})" if len(worlds) > 1 else ""
        raise MateError(f"illegal state{place}: {COMPLAINTS[complaint].format(*gaps)}")


@functools.lru_cache(maxsize=32)
def _bounds(identity: int, config: Config) -> np.ndarray:
    """For each value of the global state after the header: where it lies in a raw row, and its bounds.

    `identity` keeps equal configurations apart in the cache, as comparing them takes as long as a step.
    """
    probe = Worlds.blank(config, 1)
    probe.raw.view(np.float64)[:] = np.arange(probe.raw.size)
    words = np.concatenate([view.ravel() for view in views_of(probe).values()])
    low, high = bounds_of(state_parts(probe.counts), probe.counts, config)
    bounds = np.zeros(len(words), BOUND)
    bounds["word"], bounds["low"], bounds["high"] = words, low[HEADER_WIDTH:], high[HEADER_WIDTH:]
    return bounds


def _describe_bound(worlds: Worlds, world: int, bound: int) -> tuple[object, ...]:
    parts, index = state_parts(worlds.counts), HEADER_WIDTH + bound
    kind, part = next(item for item in parts.items() if index < item[1].stop)
    owner = {"cameras": "camera", "obstacles": "obstacle", "waiting": "warehouse"}.get(kind, "target")
    row = (index - part.start) * part.rows // (part.stop - part.start)
    word, low, high = _bounds(id(worlds.config), worlds.config)[bound]
    return f"{owner}_{row}.{columns_by_index(parts)[index].name}", worlds.raw.view(np.float64)[world, word], low, high


@kernel
def _find_edits(worlds: np.ndarray, before: np.ndarray, edited: np.ndarray) -> bool:
    """Mark the worlds that differ from `before`, and turn each camera whose sight vector was edited."""
    any_edited = False
    for index in range(len(worlds)):
        difference = np.uint64(0)
        for word in range(worlds.shape[1]):
            difference |= worlds[index, word] ^ before[index, word]
        edited[index] = difference != 0
        any_edited |= edited[index]
        cameras, old_cameras = cameras_of(world_at(worlds, index)), cameras_of(world_at(before, index))
        for member in range(len(cameras)):
            new, old = cameras[member], old_cameras[member]
            if new.orientation == old.orientation and (new.sight_x != old.sight_x or new.sight_y != old.sight_y):
                new.orientation = math.degrees(math.atan2(new.sight_y, new.sight_x))
    return any_edited


@kernel
def _follow_cargo(worlds: np.ndarray, step_size: float) -> None:
    """Update loads, speeds and endings after an edit. An edit can take a termination back, but can't cause one."""
    for index in range(len(worlds)):
        world = world_at(worlds, index)
        targets = targets_of(world)
        for member in range(len(targets)):
            target = targets[member]
            target.is_loaded = warehouse_set(target.goal_bits) != 0
            target.step_size = step_size / target.capacity
        world.terminated = world.terminated > 0 and count_undelivered(world) == 0
        world.truncated = world.step >= world.max_episode_steps

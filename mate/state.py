"""The flat global state, and what makes a state legal."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import MAP_LIMIT, MAX_VIEWING_ANGLE, WAREHOUSE_HALF_WIDTH, WAREHOUSES, Team
from mate.core.worlds import Worlds, counts_of
from mate.errors import MateError
from mate.layout import columns_by_index, state_parts
from mate.spaces import bounds_of, box

_TOLERANCE = 1e-4  # states that went through float32 or text are off by about this much


def state_space(config: Config) -> spaces.Box:
    counts = counts_of(config)
    return box(*bounds_of(state_parts(counts), counts, config))


def _views(worlds: Worlds) -> dict[str, np.ndarray]:
    """Where each part of the global state lies in the worlds' memory."""
    return {
        "cameras": worlds.private_rows(Team.CAMERA),
        "targets": worlds.private_rows(Team.TARGET),
        "obstacles": worlds.obstacle_rows(),
        "freights": worlds["targets"]["freight"][..., None],
        "bounties": worlds["targets"]["bounty"][..., None],
        "waiting": worlds["waiting"],
    }


def flatten(worlds: Worlds) -> np.ndarray:
    """The global state of each world."""
    parts = state_parts(worlds.counts)
    flat = np.empty((len(worlds), parts["waiting"].stop))
    parts["header"].of(flat)[:] = (*worlds.counts, 0, *WAREHOUSES.flat, WAREHOUSE_HALF_WIDTH)
    for name, view in _views(worlds).items():
        parts[name].of(flat)[:] = view
    return flat


def unflatten(state: Any, worlds: Worlds) -> None:
    """Fill blank worlds from global states: one for all of them, or one each."""
    parts = state_parts(worlds.counts)
    size = parts["waiting"].stop
    try:
        flat = np.asarray(state, dtype=np.float64)
    except (TypeError, ValueError):
        raise MateError(f"a state is an array of {size} numbers, not {type(state).__name__}") from None
    if flat.shape not in ((size,), (1, size), (len(worlds), size)):
        raise MateError(f"a state of {worlds.config.name} has shape ({size},), but this one has {flat.shape}")
    if (flat[..., : len(worlds.counts)] != worlds.counts).any():
        raise MateError(
            f"this state is from another map: it counts {flat.reshape(-1, size)[0, :3].tolist()} cameras, "
            f"targets and obstacles, and {worlds.config.name} has {list(worlds.counts)}"
        )
    for name, view in _views(worlds).items():
        view[:] = parts[name].of(flat)
    cameras = worlds["cameras"]
    cameras["orientation"] = np.degrees(np.arctan2(cameras["sight_y"], cameras["sight_x"]))
    settle(worlds)


def settle(worlds: Worlds) -> None:
    """Refuse edited worlds that break the rules; else work out what follows from the edits."""
    _check_bounds(worlds)
    _check_cargo(worlds)
    _check_places(worlds)
    targets = worlds["targets"]
    targets["is_loaded"] = targets["goal_bits"].any(axis=-1)
    targets["step_size"] = worlds.config.target.step_size / targets["capacity"]
    worlds.derive()


def _refuse(broken: np.ndarray, complaint: str) -> None:
    """Raise for the first true element. Its indices after the world's fill the complaint's gaps."""
    if broken.any():
        world, *indices = np.argwhere(broken)[0]
        place = f" (state {world})" if len(broken) > 1 else ""
        raise MateError(f"illegal state{place}: {complaint.format(*indices)}")


def _check_bounds(worlds: Worlds) -> None:
    parts, flat = state_parts(worlds.counts), flatten(worlds)
    low, high = bounds_of(parts, worlds.counts, worlds.config)
    outside = ~((flat >= low) & (flat <= high))
    if outside.any():
        world, index = np.argwhere(outside)[0]
        kind, part = next(item for item in parts.items() if index < item[1].stop)
        row = (index - part.start) * part.rows // (part.stop - part.start)
        name = f"{kind}[{row}].{columns_by_index(parts)[index].name}"
        _refuse(outside, f"{name} is {flat[world, index]}, and must be from {low[index]} to {high[index]}")

    cameras = worlds["cameras"]
    narrowest = worlds.config.camera.min_viewing_angle
    _refuse(~np.isfinite(cameras["orientation"]), "the orientation of camera_{} is not finite")
    _refuse(
        cameras["viewing_angle"] < narrowest - _TOLERANCE,
        f"the viewing_angle of camera_{{}} must be from {narrowest} to {MAX_VIEWING_ANGLE}",
    )
    for name in ("max_sight_range", "rotation_step", "zooming_step"):
        _refuse(cameras[name] <= 0, f"the {name} of camera_{{}} must be above 0")


def _check_cargo(worlds: Worlds) -> None:
    targets, waiting = worlds["targets"], worlds["waiting"]
    goals = targets["goal_bits"]
    _refuse(targets["capacity"] % 1 != 0, "the capacity of target_{} must be 1 or 2")
    _refuse(np.count_nonzero(goals, axis=-1) > 1, "target_{} has two goals in its goal_bits")
    _refuse(goals % 1 != 0, "the goal_bits of target_{} must be whole numbers")
    _refuse(goals.sum(axis=-1) > targets["capacity"], "target_{} carries more than its capacity")
    _refuse(targets["empty_bits"] % 1 != 0, "the empty_bits of target_{} must be 0 or 1")
    _refuse(waiting % 1 != 0, "the cargo waiting at warehouse {} must be whole numbers")
    _refuse(waiting.diagonal(axis1=1, axis2=2) != 0, "cargo waits at warehouse {} that is already at its goal")


def _check_places(worlds: Worlds) -> None:
    for kind in ("camera", "target", "obstacle"):
        entities = worlds[f"{kind}s"]
        _refuse(np.maximum(abs(entities["x"]), abs(entities["y"])) > MAP_LIMIT, f"{kind}_{{}} is off the map")
    targets = worlds["targets"][:, :, None]
    for kind in ("camera", "obstacle"):
        discs = worlds[f"{kind}s"][:, None]
        distances = np.sqrt((targets["x"] - discs["x"]) ** 2 + (targets["y"] - discs["y"]) ** 2)
        _refuse(distances < discs["radius"] - _TOLERANCE, f"target_{{}} is inside {kind}_{{}}")

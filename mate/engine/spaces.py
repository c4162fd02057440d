"""Bounds and spaces of observations, states and actions."""

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from mate.config import Config
from mate.config.sections import values_of
from mate.constants import Team
from mate.layout import Counts, Part, columns_by_index


def bounds_of(parts: dict[str, Part], counts: Counts, config: Config | None) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest value at each index: its usual span, widened to hold the configuration."""
    highest: dict[str, float] = {f"num_{kind}": count for kind, count in counts._asdict().items()}
    highest |= {"index": max(counts.cameras, counts.targets), "goal_bits": 2}
    if config is not None:
        camera, target = config.camera, config.target
        highest |= dict.fromkeys(("sight_x", "sight_y", "max_sight_range"), max(values_of(camera.max_sight_range)))
        highest |= dict.fromkeys(("freight", "bounty"), config.max_target_team_episode_reward)
        highest |= {
            "radius": max(camera.radius, config.obstacle.radius_range[1]),
            "rotation_step": max(values_of(camera.rotation_step)),
            "zooming_step": max(values_of(camera.zooming_step)),
            "sight_range": target.sight_range,
            "step_size": target.step_size,
            "waiting": config.num_cargoes_per_target * counts.targets,
        }
    columns = columns_by_index(parts)
    low, high = np.array([column.span or (0.0, 1.0) for column in columns]).T
    high = np.maximum(high, [highest.get(column.name, 0.0) for column in columns])
    return np.where(low < 0, -high, low), high


def box(low: np.ndarray, high: np.ndarray, dtype: np.dtype | type = np.float64) -> spaces.Box:
    return spaces.Box(low.astype(dtype), high.astype(dtype), dtype=np.dtype(dtype).type)


def motion_space(config: Config, team: Team) -> spaces.Box:
    """One member's continuous actions. Where members differ, it holds those of each."""
    if team is Team.CAMERA:
        limits = np.array([max(values_of(config.camera[key])) for key in ("rotation_step", "zooming_step")])
    else:
        limits = np.full(2, config.target.step_size)
    return box(-limits, limits)


def stacked(space: spaces.Space, count: int) -> spaces.Space:
    """The space of `count` members or worlds, each of which has `space`."""
    if isinstance(space, spaces.Tuple):
        return spaces.Tuple([stacked(part, count) for part in space])
    if isinstance(space, spaces.Dict):
        return spaces.Dict([(key, stacked(part, count)) for key, part in space.items()])
    if isinstance(space, spaces.MultiBinary):
        return spaces.MultiBinary((count, *space.shape))
    if isinstance(space, spaces.Box):
        return _repeated_box(space, count)
    return batch_space(space, count)


def _repeated_box(space: spaces.Box, count: int) -> spaces.Box:
    """A batch of boxes that share their bounds. Gymnasium's copies would be far larger than the worlds."""
    repeated = spaces.Box(space.low, space.high, dtype=space.dtype.type)
    repeated._shape = (count, *space.shape)
    for name in ("low", "high", "bounded_below", "bounded_above"):
        setattr(repeated, name, np.broadcast_to(getattr(space, name), repeated.shape))
    return repeated

"""The outline of what a camera sees: its sector, less the shadows of obstacles."""

from collections.abc import Sequence

import numpy as np

from mate.constants import MAP_LIMIT, MAP_WIDTH
from mate.core.occlusion import ray_lengths
from mate.rendering.scene import Camera, Obstacle

FARTHEST = 2 * MAP_WIDTH  # a longer range shows no more of the map
_ARC_STEP = np.radians(0.75)  # the chords of the longest arc stray less than 0.1 map units from it
_RIM = np.linspace(-1, 1, 33)  # where rays meet the lit side of an obstacle, from tangent to tangent
_HAIR = 1e-7  # radians between the two rays that make a shadow's edge


def sight_outline(camera: Camera, obstacles: Sequence[Obstacle]) -> np.ndarray:
    """The (n, 2) corners of the region that the camera sees, starting with its own location.

    A ray is cast at each bearing where the outline has a corner, so the edges of shadows are true tangents.
    """
    reach, half_angle = min(camera.sight_range, FARTHEST), np.radians(camera.viewing_angle) / 2
    heading = np.radians(camera.orientation)
    discs = np.array([(*obstacle.location, obstacle.radius) for obstacle in obstacles]).reshape(-1, 3)
    offsets, radius = discs[:, :2] - camera.location, discs[:, 2]
    distance = np.hypot(*offsets.T)
    if reach == 0 or (distance < radius).any():
        return np.array([camera.location])

    near = (radius > 0) & (distance - radius < reach)
    radius, distance = radius[near], distance[near]
    bearing = np.arctan2(offsets[near, 1], offsets[near, 0]) - heading

    arc = np.linspace(-half_angle, half_angle, int(2 * half_angle / _ARC_STEP) + 2)
    corners = _wrapped(bearing[:, None] + _corners(distance[:, None], radius[:, None], reach))
    rays = np.sort(np.concatenate([arc, corners[np.abs(corners) < half_angle]]))
    lengths = ray_lengths(camera.location, np.degrees(heading + rays), discs[near], reach)
    ends = lengths[:, None] * np.column_stack([np.cos(heading + rays), np.sin(heading + rays)])
    return np.vstack([(0, 0), ends]) + camera.location


def within_map(polygon: np.ndarray) -> np.ndarray:
    """The part of a polygon that lies on the map, cut off one side at a time (Sutherland and Hodgman)."""
    for outward in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        beyond = polygon @ outward - MAP_LIMIT
        if (beyond > 0).any():
            following, following_beyond = np.roll(polygon, -1, axis=0), np.roll(beyond, -1)
            crosses = (beyond > 0) != (following_beyond > 0)
            share = beyond / np.where(crosses, beyond - following_beyond, 1)
            crossings = polygon + share[:, None] * (following - polygon)
            polygon = np.stack([polygon, crossings], axis=1)[np.column_stack([beyond <= 0, crosses])]
    return polygon


def _corners(distance: np.ndarray, radius: np.ndarray, reach: float) -> np.ndarray:
    """For each obstacle, the angles from its centre at which the outline bends."""
    tangent = np.arcsin(radius / distance)
    around = (np.pi / 2 - tangent) * _RIM
    rim = np.arctan2(radius * np.sin(around), distance - radius * np.cos(around))
    meets_arc = np.arccos(np.clip((distance**2 + reach**2 - radius**2) / (2 * distance * reach), -1, 1))
    edges = np.hstack([tangent - _HAIR, tangent + _HAIR, meets_arc])
    return np.hstack([rim, edges, -edges])


def _wrapped(angle: np.ndarray) -> np.ndarray:
    return (angle + np.pi) % (2 * np.pi) - np.pi

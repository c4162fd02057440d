"""All that planning needs to know of an episode, as each camera sees it."""

from typing import NamedTuple

import numpy as np

# The rules let a sector's outline through by 1e-9 units, which within this distance can be any angle.
_POINT_BLANK = 1.0


class Recording(NamedTuple):
    """What happens in an episode whatever the cameras do."""

    cameras: np.ndarray  # their records at the start
    positions: np.ndarray  # (steps, targets, 2)
    is_clear: np.ndarray  # (steps, cameras, targets): seen, if it is in the sector
    is_active: np.ndarray  # (steps, cameras)


class Sightlines:
    """Where the targets are for one camera. Angles are in degrees, and headings count from its first.

    Attributes:
        bearings: (steps, targets), from 0 to 360.
        widest: (steps, targets), the widest viewing angle whose range reaches each, or -1 if it is hidden.
        is_point_blank: (steps, targets), whether it is so near that its bearing says nothing.
        start: The first pose: heading and viewing angle.
        speeds: The most that each of the two changes in a step.
        limits: (steps, 2), the same for each step. They are zero while the camera is off.
    """

    def __init__(self, recording: Recording, index: int) -> None:
        camera, is_clear = recording.cameras[index], recording.is_clear[:, index]
        dx, dy = recording.positions[..., 0] - camera["x"], recording.positions[..., 1] - camera["y"]
        distances = np.hypot(dx, dy)
        self.narrowest = float(camera["min_viewing_angle"])
        self.bearings = (np.degrees(np.arctan2(dy, dx)) - camera["orientation"]) % 360.0
        with np.errstate(divide="ignore", over="ignore"):
            self.widest = np.where(is_clear, self.narrowest * (camera["max_sight_range"] / distances) ** 2, -1.0)
        self.is_point_blank = is_clear & (distances < _POINT_BLANK)
        self.start = np.array([0.0, camera["viewing_angle"]])
        self.speeds = speeds_of(camera)
        self.is_active = recording.is_active[:, index]
        self.limits = self.is_active[:, None] * self.speeds


def speeds_of(camera: np.void) -> np.ndarray:
    """A camera's rotation and zooming steps. No more than 180 degrees is needed to reach any pose."""
    return np.minimum([camera["rotation_step"], camera["zooming_step"]], 180.0)

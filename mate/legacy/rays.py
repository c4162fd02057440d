"""How far rays get among discs, for scripts that ask an entity about its line of sight."""

import numpy as np
from numpy.typing import ArrayLike

from mate.legacy.geometry import arcsin_deg, cartesian2polar, normalize_angle, polar2cartesian

_BESIDE_TANGENT = 0.01  # degrees


def ray_lengths(origin: np.ndarray, angles: ArrayLike, discs: np.ndarray, limit: float, outer: bool) -> np.ndarray:
    """Where each ray enters its first disc, or with `outer` leaves it. `discs` are rows of x, y and radius."""
    x, y = polar2cartesian(1.0, angles)[..., None]
    centre_x, centre_y = (discs[:, :2] - origin).T
    along, half_chord_squared = x * centre_x + y * centre_y, discs[:, 2] ** 2 - (x * centre_y - y * centre_x) ** 2
    ends = along + (1.0 if outer else -1.0) * np.sqrt(half_chord_squared.clip(0.0))
    return np.where((along > 0) & (half_chord_squared > 0), ends.clip(0.0), limit).min(axis=-1, initial=limit)


def outline_angles(origin: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """Each whole degree, and the rays on either side of each tangent to a disc, in order from -180."""
    distances, bearings = cartesian2polar(*(discs[:, :2] - origin).T)
    half_widths = arcsin_deg(discs[:, 2] / np.maximum(distances, discs[:, 2] + 1e-9))
    tangents = np.concatenate([bearings - half_widths, bearings + half_widths])
    angles = np.concatenate([np.arange(-180.0, 180.0), tangents - _BESIDE_TANGENT, tangents + _BESIDE_TANGENT])
    return np.unique(normalize_angle(angles))

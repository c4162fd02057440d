"""Trigonometry in degrees, on numbers or arrays."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

Angle = TypeVar("Angle", float, np.ndarray)

RAD2DEG = 180.0 / np.pi
DEG2RAD = np.pi / 180.0


def sin_deg(x: ArrayLike) -> np.ndarray:
    return np.sin(np.radians(x))


def cos_deg(x: ArrayLike) -> np.ndarray:
    return np.cos(np.radians(x))


def tan_deg(x: ArrayLike) -> np.ndarray:
    return np.tan(np.radians(x))


def arcsin_deg(x: ArrayLike) -> np.ndarray:
    return np.degrees(np.arcsin(x))


def arccos_deg(x: ArrayLike) -> np.ndarray:
    return np.degrees(np.arccos(x))


def arctan2_deg(y: ArrayLike, x: ArrayLike) -> np.ndarray:
    return np.degrees(np.arctan2(y, x))


def cartesian2polar(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """The length and the direction of (x, y)."""
    length, direction = np.hypot(x, y), arctan2_deg(y, x)
    return np.stack((length, direction))


def polar2cartesian(rho: ArrayLike, phi: ArrayLike) -> np.ndarray:
    """The x and y of length `rho` in direction `phi`."""
    return np.array([cos_deg(phi) * np.asarray(rho), sin_deg(phi) * np.asarray(rho)])


def normalize_angle(angle: Angle) -> Angle:
    """The same direction in [-180, 180)."""
    return (angle + 180.0) % 360.0 % 360.0 - 180.0  # a tiny negative number leaves the first % as 360

"""Trigonometry in degrees, on numbers or arrays, and a vector in the plane."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mate.agents.states import Offset
from mate.errors import MateError

RAD2DEG = 180.0 / np.pi
DEG2RAD = np.pi / 180.0


def sin_deg(x: ArrayLike) -> Any:
    return np.sin(np.radians(x))


def cos_deg(x: ArrayLike) -> Any:
    return np.cos(np.radians(x))


def tan_deg(x: ArrayLike) -> Any:
    return np.tan(np.radians(x))


def arcsin_deg(x: ArrayLike) -> Any:
    return np.degrees(np.arcsin(x))


def arccos_deg(x: ArrayLike) -> Any:
    return np.degrees(np.arccos(x))


def arctan2_deg(y: ArrayLike, x: ArrayLike) -> Any:
    return np.degrees(np.arctan2(y, x))


def cartesian2polar(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """The length and the direction of (x, y)."""
    return np.array([np.hypot(x, y), arctan2_deg(y, x)])


def polar2cartesian(rho: ArrayLike, phi: ArrayLike) -> np.ndarray:
    """The x and y of length `rho` in direction `phi`."""
    return np.array([cos_deg(phi) * np.asarray(rho), sin_deg(phi) * np.asarray(rho)])


def normalize_angle(angle: Any) -> Any:
    """The same direction in [-180, 180)."""
    return (angle + 180.0) % 360.0 % 360.0 - 180.0  # a tiny negative number leaves the first % as 360


class Vector2D(Offset):
    """An arrow from `origin`, given as `vector` or by `norm` and `angle`. Any of these can be assigned.

    >>> (2 * Vector2D((3, 4), origin=(10, 0))).endpoint
    array([16.,  8.])
    """

    def __init__(
        self,
        vector: ArrayLike | None = None,
        norm: float | None = None,
        angle: float | None = None,
        origin: ArrayLike | None = None,
    ) -> None:
        if vector is None and norm is not None and angle is not None:
            vector = polar2cartesian(norm, angle)
        elif vector is None or norm is not None or angle is not None:
            raise MateError("a Vector2D takes either a vector, or a norm and an angle")
        super().__init__(np.array(vector, np.float64))
        self.origin = np.zeros(2) if origin is None else np.array(origin, np.float64)

    @property
    def x(self) -> float:
        return float(self.vector[0])

    @property
    def y(self) -> float:
        return float(self.vector[1])

    @property
    def norm(self) -> float:
        return super().norm

    @norm.setter
    def norm(self, norm: float) -> None:
        self.vector = polar2cartesian(norm, self.angle)

    @property
    def angle(self) -> float:
        return super().angle

    @angle.setter
    def angle(self, angle: float) -> None:
        self.vector = polar2cartesian(self.norm, angle)

    @property
    def endpoint(self) -> np.ndarray:
        return self.origin + self.vector

    def copy(self) -> "Vector2D":
        return Vector2D(self.vector, origin=self.origin)

    def __add__(self, other: ArrayLike) -> "Vector2D":
        return Vector2D(self.vector + np.asarray(other), origin=self.origin)

    def __sub__(self, other: ArrayLike) -> "Vector2D":
        return self + -np.asarray(other)

    def __mul__(self, factor: float) -> "Vector2D":
        return Vector2D(self.vector * factor, origin=self.origin)

    __rmul__ = __mul__
    __array_priority__ = 1.0  # a NumPy number times this is a Vector2D too

    def __truediv__(self, divisor: float) -> "Vector2D":
        return self * (1 / divisor)

    def __neg__(self) -> "Vector2D":
        return self * -1.0

    def __repr__(self) -> str:
        return f"Vector2D({self.vector.tolist()}, origin={self.origin.tolist()})"

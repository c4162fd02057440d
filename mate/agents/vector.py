"""`Vector2D`: the vector in the plane that subtracting two states gives, as in the original."""

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mate.errors import MateError


class Vector2D:
    """An arrow from `origin`, given as `vector`, or by `norm` and `angle`. Any of these can be assigned.

    NumPy takes it as an array of two. As in the original MATE, two are equal if they point the same way.

    >>> (2 * Vector2D((3, 4), origin=(10, 0))).endpoint
    array([16.,  8.])
    """

    __array_priority__ = 1.0  # a NumPy number times this is a Vector2D too
    _polar: tuple[list[float], float, float] | None  # x and y, with the norm and angle that they were made from

    def __init__(
        self,
        vector: ArrayLike | None = None,
        norm: float | None = None,
        angle: float | None = None,
        origin: ArrayLike | None = None,
    ) -> None:
        if vector is not None and norm is None and angle is None:
            self.vector = vector
        elif vector is None and norm is not None and angle is not None:
            self._point(norm, angle)
        else:
            raise MateError("a Vector2D takes either a vector, or a norm and an angle")
        self.origin = np.zeros(2) if origin is None else np.array(origin, np.float64)

    def _point(self, norm: float, angle: float) -> None:
        """The angle is kept, as a vector of length 0 would lose it, and any other would round it."""
        self.vector = norm * np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])
        self._polar = self._vector.tolist(), abs(norm), (angle + (360.0 if norm < 0 else 180.0)) % 360.0 - 180.0

    def _norm_and_angle(self) -> tuple[float, float]:
        x, y = values = self._vector.tolist()
        if self._polar and self._polar[0] == values:
            return self._polar[1:]
        return math.hypot(x, y), math.degrees(math.atan2(y, x))

    @property
    def vector(self) -> np.ndarray:
        """x and y."""
        return self._vector

    @vector.setter
    def vector(self, vector: ArrayLike) -> None:
        self._vector = np.array(vector, np.float64)
        self._polar = None

    @property
    def x(self) -> float:
        return float(self._vector[0])

    @property
    def y(self) -> float:
        return float(self._vector[1])

    @property
    def norm(self) -> float:
        """Its length."""
        return self._norm_and_angle()[0]

    @norm.setter
    def norm(self, norm: float) -> None:
        self._point(norm, self.angle)

    @property
    def angle(self) -> float:
        """Its direction in degrees, anticlockwise from the x axis."""
        return self._norm_and_angle()[1]

    @angle.setter
    def angle(self, angle: float) -> None:
        self._point(self.norm, angle)

    @property
    def endpoint(self) -> np.ndarray:
        return self.origin + self._vector

    @endpoint.setter
    def endpoint(self, endpoint: ArrayLike) -> None:
        self.vector = np.asarray(endpoint) - self.origin

    def copy(self) -> "Vector2D":
        return Vector2D(self._vector, origin=self.origin)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._vector, dtype=dtype, copy=copy)

    def __eq__(self, other: object) -> bool:
        return self.angle == other.angle if isinstance(other, Vector2D) else NotImplemented

    def __add__(self, other: ArrayLike) -> "Vector2D":
        return Vector2D(self._vector + np.asarray(other), origin=self.origin)

    def __sub__(self, other: ArrayLike) -> "Vector2D":
        return Vector2D(self._vector - np.asarray(other), origin=self.origin)

    def __mul__(self, factor: float) -> "Vector2D":
        return Vector2D(self._vector * factor, origin=self.origin)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Vector2D":
        return Vector2D(self._vector / divisor, origin=self.origin)

    def __pos__(self) -> "Vector2D":
        return self

    def __neg__(self) -> "Vector2D":
        return self * -1.0

    def __repr__(self) -> str:
        return f"Vector2D({self._vector.tolist()}, origin={self.origin.tolist()})"

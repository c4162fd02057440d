"""State rows with names, for agents that are written in Python."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.agents.vector import Vector2D
from mate.engine.spaces import box
from mate.errors import MateError
from mate.layout import CAMERA_ROW, OBSTACLE_ROW, TARGET_ROW, Row, fields_of, slot_of, width_of


class _Named:
    """A property that reads the column of its own name."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, state: "EntityState | None", owner: type) -> Any:
        return self if state is None else state._column(self._name)


class EntityState:
    """One entity's row. ``a - b`` is the vector from ``b`` to ``a``, with ``norm`` and ``angle``.

    Attributes:
        state: The row itself, which NumPy and indexing also reach.
        index: The entity's index among its kind.
        DIM: How many values a row of this class has.
    """

    DIM: ClassVar[int]
    _RECORD: ClassVar[np.dtype]

    def __init_subclass__(cls, row: Row = ()) -> None:
        if row:
            cls._RECORD, cls.DIM = np.dtype(fields_of(row)), width_of(row)

    def __init__(self, state: ArrayLike, index: int) -> None:
        self.state = np.array(state, dtype=np.float64)
        self.index = index
        if self.state.shape != (self.DIM,):
            raise MateError(f"a {type(self).__name__} has {self.DIM} values, not shape {self.state.shape}")

    def _column(self, name: str) -> Any:
        return self.state.view(self._RECORD)[name][0]

    @property
    def location(self) -> np.ndarray:
        """x and y."""
        return self.state[:2]

    def copy(self) -> Self:
        """A state with a row of its own."""
        return type(self)(self.state, self.index)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()

    def __sub__(self, other: "EntityState") -> Vector2D:
        return Vector2D(self.location - other.location, origin=other.location)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.state, dtype=dtype, copy=copy)

    def __getitem__(self, index: Any) -> Any:
        return self.state[index]

    def __len__(self) -> int:
        return len(self.state)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.state.tolist()}, index={self.index})"


class CameraStatePublic(EntityState, row=slot_of(CAMERA_ROW)[:-1]):
    """What others see of a camera."""

    radius = _Named("The radius of its body.")
    viewing_angle = _Named("The full width θ of its sector, in degrees.")

    @property
    def sight_range(self) -> float:
        """How far it sees now, R."""
        return math.hypot(self._column("sight_x"), self._column("sight_y"))

    @property
    def orientation(self) -> float:
        """Its heading φ, in degrees."""
        return math.degrees(math.atan2(self._column("sight_y"), self._column("sight_x")))


class CameraStatePrivate(CameraStatePublic, row=CAMERA_ROW):
    """What a camera knows of itself."""

    max_sight_range = _Named("How far it sees when it is fully zoomed in.")
    rotation_step = _Named("The most that it turns in a step, in degrees.")
    zooming_step = _Named("The most that its viewing angle changes in a step, in degrees.")

    @property
    def min_viewing_angle(self) -> float:
        """Its viewing angle when it is fully zoomed in."""
        return self.viewing_angle * (self.sight_range / self.max_sight_range) ** 2

    @property
    def action_space(self) -> spaces.Box:
        """Its turns and zooms."""
        limits = np.array([self.rotation_step, self.zooming_step])
        return box(-limits, limits)


class TargetStatePublic(EntityState, row=slot_of(TARGET_ROW)[:-1]):
    """What others see of a target."""

    sight_range = _Named("How far it sees.")

    @property
    def is_loaded(self) -> bool:
        """Whether it carries cargo."""
        return bool(self._column("is_loaded"))


class TargetStatePrivate(TargetStatePublic, row=TARGET_ROW):
    """What a target knows of itself."""

    step_size = _Named("Its top speed.")
    capacity = _Named("The most weight that it can carry.")
    goal_bits = _Named("For each warehouse, the weight that it carries there.")

    @property
    def empty_bits(self) -> np.ndarray:
        """For each warehouse, whether this target believes that nothing waits there."""
        return self._column("empty_bits") != 0

    @property
    def action_space(self) -> spaces.Box:
        """Its moves, up to its own top speed."""
        return box(np.full(2, -self.step_size), np.full(2, self.step_size))


class ObstacleState(EntityState, row=OBSTACLE_ROW):
    """An obstacle."""

    radius = _Named("The radius of its disc.")

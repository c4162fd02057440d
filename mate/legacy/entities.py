"""``env.cameras[i]`` and its kin: read-only, and always up to date."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.spaces import box, motion_space
from mate.layout import CAMERA_ROW, OBSTACLE_ROW, TARGET_ROW, Row
from mate.legacy.geometry import Vector2D

if TYPE_CHECKING:
    from mate.legacy.facts import Facts


class _Field:
    """A copy of the entity's field of this name."""

    def __init__(self, dtype: type = float) -> None:
        self._dtype = dtype

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, entity: "Entity | None", owner: type) -> Any:
        if entity is None:
            return self
        value = entity._record[self._name]
        return value.astype(self._dtype) if value.ndim else self._dtype(value)

    def __set__(self, entity: "Entity", value: Any) -> None:
        raise AttributeError(f"{self._name} is read-only; edit worlds with set_states, in the modern interface")


class Entity:
    _KIND: ClassVar[str]
    _ROW: ClassVar[Row]

    x, y = _Field(), _Field()

    def __init__(self, env: "Facts", index: int) -> None:
        self._env, self._index = env, index

    @property
    def _record(self) -> np.void:
        return self._env._worlds[self._KIND][0, self._index]

    @property
    def location(self) -> np.ndarray:
        record = self._record
        return np.array([record["x"], record["y"]])

    def state(self, private: bool = False) -> np.ndarray:
        """Its public or private row."""
        record = self._record
        return np.hstack([record[column.name] for column in self._ROW if private or not column.private])

    def distance(self, other: Any) -> float:
        """From its centre to that of another entity, or to a point."""
        return (self - other).norm

    def __sub__(self, other: Any) -> Vector2D:
        origin = getattr(other, "location", other)
        return Vector2D(self.location - origin, origin=origin)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._index} at ({self.x:.1f}, {self.y:.1f})>"


class Camera(Entity):
    _KIND, _ROW = "cameras", CAMERA_ROW

    radius, orientation, viewing_angle, sight_range = _Field(), _Field(), _Field(), _Field()
    max_sight_range, min_viewing_angle, rotation_step, zooming_step = _Field(), _Field(), _Field(), _Field()

    @property
    def action_space(self) -> spaces.Box:
        return motion_space(self._env._worlds.config, Team.CAMERA)


class Target(Entity):
    _KIND, _ROW = "targets", TARGET_ROW

    sight_range, step_size, capacity, goal_bits = _Field(), _Field(), _Field(int), _Field(int)
    is_loaded, empty_bits, is_colliding = _Field(bool), _Field(bool), _Field(bool)

    @property
    def action_space(self) -> spaces.Box:
        """Its moves, up to its own top speed."""
        return box(np.full(2, -self.step_size), np.full(2, self.step_size))


class Obstacle(Entity):
    _KIND, _ROW = "obstacles", OBSTACLE_ROW

    radius = _Field()

    @property
    def transmittance(self) -> float:
        return self._env._worlds.config.obstacle.transmittance

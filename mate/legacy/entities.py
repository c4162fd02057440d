"""``env.cameras[i]`` and its kin: views of the engine's world, which are always up to date.

An assignment takes effect at once, or raises. An entity that is made by hand lives in a world of its own.
"""

import copy
import functools
import math
from typing import ClassVar, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.agents.vector import Vector2D
from mate.constants import MAP_LIMIT, Team
from mate.core.occlusion import grazing_angles, ray_lengths
from mate.errors import MateError
from mate.legacy import constants
from mate.legacy.attributes import Computed, ReadOnly, Unsupported, refused_override
from mate.legacy.configs import as_config
from mate.legacy.engine import Engine
from mate.legacy.geometry import normalize_angle
from mate.legacy.spaces import box, frozen
from mate.legacy.world import Field, World

__all__ = ["Camera", "Obstacle", "Target"]

RULE_METHODS = ("reset", "simulate", "perceive", "obstruct", "overlap", "sight_range_at", "state")
ADVICE = "assign to an entity's attributes, or write a mate.Wrapper"
_IN_CONFIG = "set it in the configuration"
_FIXED_OBSTACLES = "the obstacles are those of the map; list them in its configuration"
_NO_COLOURS = "pictures have a palette of their own"
_DRAWN_BY_ENV = "the environment draws all entities together; use its seed() and reset()"
_Range = spaces.Box | ArrayLike | None


class _Number(Computed):
    """The entity's field of this name."""

    def __init__(self, kind: type = float) -> None:
        super().__init__(self._value)
        self._kind = kind

    def _value(self, entity: "Entity") -> object:
        return self._kind(entity.record[self._name])

    def __set__(self, entity: "Entity", value: ArrayLike) -> None:
        entity.world.assign({entity.field(self._name): value})


class _Array(_Number):
    def _value(self, entity: "Entity") -> object:
        return entity.world.array(entity.field(self._name), self._kind)


class _Space:
    """A class attribute that is one of the constant spaces, which are made on demand."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> spaces.Box:
        return getattr(constants, self._name)


def _following(name: str, kind: type, advice: str) -> ReadOnly:
    return ReadOnly(lambda entity: kind(entity.record[name]), advice)


def _location_range(entity: "Entity") -> spaces.Box:
    bounds = getattr(entity.world.worlds.config, entity.KIND[:-1]).ranges[entity.place]
    return frozen(box(bounds[0::2], bounds[1::2]))


class Entity:
    """One entity of the configuration. Its `index` in observations is drawn for each episode.

    Attributes:
        world: Where it lives.
        place: Its position in the configuration's list of its kind.
    """

    KIND: ClassVar[str] = ""
    STATE_DIM = STATE_DIM_PUBLIC = STATE_DIM_PRIVATE = 2
    COLOR = Unsupported(_NO_COLOURS)
    state_space = _Space("TERRAIN_SPACE")
    action_space: ReadOnly | None = None

    location = _Array()
    x, y, radius = _Number(), _Number(), _Number()
    location_random_range = ReadOnly(_location_range, _IN_CONFIG)
    np_random, seed, reset = (Unsupported(_DRAWN_BY_ENV) for _ in range(3))

    def __init__(
        self, location: ArrayLike | None = None, location_random_range: _Range = None, **settings: object
    ) -> None:
        if not self.KIND:
            raise MateError(f"{type(self).__name__} is abstract; the engine has cameras, targets and obstacles")
        if (location is None) == (location_random_range is None):
            raise MateError(f"a {type(self).__name__} takes either a location or a location_random_range")
        section: dict[str, object] = (
            {"location": [location]} if location is not None else {"location_random_range": [location_random_range]}
        )
        section |= {name: value for name, value in settings.items() if value is not None}
        anywhere = {"location_random_range": [[-MAP_LIMIT, MAP_LIMIT] * 2]}  # a map needs a target
        config = {"target": anywhere, "high_capacity_target_split": 0.0, "targets_start_with_cargoes": False}
        engine = Engine.of(as_config(config | {self.KIND[:-1]: section}, {}))
        self.world, self.place = World(engine.worlds), 0

    @classmethod
    def all_in(cls, world: World) -> list[Self]:
        """The entities of this kind, in the configuration's order. They are the same objects on each call."""
        if cls.KIND not in world.entities:
            world.entities[cls.KIND] = [cls.__new__(cls) for _ in world.indices(cls.KIND)]
            for place, entity in enumerate(world.entities[cls.KIND]):
                entity.world, entity.place = world, place
        return list(world.entities[cls.KIND])

    @property
    def index(self) -> int:
        return self.world.indices(self.KIND)[self.place]

    @property
    def record(self) -> np.void:
        return self.world.current()[self.KIND][0, self.index]

    def field(self, name: str) -> Field:
        return Field(name, self.KIND, self.index)

    def state(self, private: bool = False) -> np.ndarray:
        """Its public or private row."""
        row = self.field("row").of(self.world.current())
        return row.copy() if private else row[: self.STATE_DIM_PUBLIC].copy()

    def simulate(self, action: ArrayLike) -> None:
        """Play one action, for this entity alone."""
        raise NotImplementedError(f"a {type(self).__name__} has no actions")

    def distance(self, other: "Entity | ArrayLike") -> float:
        """From its centre to that of another entity, or to a point."""
        return (self - other).norm

    def overlap(self, other: "Entity", min_distance: float = 0.0) -> bool:
        """Whether the gap between the two bodies is less than `min_distance`."""
        return self.distance(other) < self.radius + other.radius + min_distance

    def __sub__(self, other: "Entity | ArrayLike") -> Vector2D:
        origin = np.asarray(getattr(other, "location", other))
        return Vector2D(self.location - origin, origin=origin)

    def __setattr__(self, name: str, value: object) -> None:
        """A class attribute that is no data descriptor would be shadowed, and the engine would never know."""
        member = next((vars(owner)[name] for owner in type(self).__mro__ if name in vars(owner)), None)
        if member is not None and not hasattr(member, "__set__"):
            raise refused_override(self, name, ADVICE)
        super().__setattr__(name, value)

    def __copy__(self) -> Self:
        """Planners try actions on a copy, so it has a world of its own."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.index} at ({self.x:.1f}, {self.y:.1f})>"


class Obstacle(Entity):
    """A disc that stops targets and hides things from cameras."""

    KIND = "obstacles"
    DEFAULTS: ClassVar[dict[str, float]] = {"transmittance": 0.0}
    STATE_DIM = STATE_DIM_PUBLIC = STATE_DIM_PRIVATE = constants.OBSTACLE_STATE_DIM
    state_space = state_space_public = state_space_private = _Space("OBSTACLE_STATE_SPACE")

    transmittance = ReadOnly(lambda obstacle: obstacle.world.worlds.config.obstacle.transmittance, _IN_CONFIG)
    radius_random_range = ReadOnly(
        lambda self: frozen(box(*self.world.worlds.config.obstacle.radius_range)), _IN_CONFIG
    )

    def __init__(
        self,
        location: ArrayLike | None = None,
        location_random_range: _Range = None,
        radius: float | None = None,
        radius_random_range: _Range = None,
        transmittance: float = 0.0,
    ) -> None:
        settings = {"radius": radius, "radius_random_range": radius_random_range, "transmittance": transmittance}
        super().__init__(location, location_random_range, **settings)

    def obstruct(self, ray: Vector2D, keep_tangential: bool = False, outer: bool = False) -> Vector2D:
        """Cut `ray` short where it enters this disc, or with `outer` leaves it. A move may slide on along the rim."""
        if self.distance(ray.origin) < self.radius:
            return -ray
        whole = ray.vector
        length = float(ray_lengths(ray.origin, ray.angle, self.state()[None, :3], ray.norm, outer))
        if length < ray.norm:
            ray.norm = length
            if keep_tangential:
                normal = (ray.endpoint - self.location) / self.radius
                ray.vector = whole - normal * ((whole - ray.vector) @ normal)
        return ray


class Sensor(Entity):
    """An entity that sees."""

    STATE_DIM = STATE_DIM_PUBLIC = STATE_DIM_PRIVATE = 3
    ACTION_DIM, DEFAULT_ACTION = constants.CAMERA_ACTION_DIM, constants.CAMERA_DEFAULT_ACTION

    sight_range: Computed = _Number()
    add_obstacles, clear_obstacles = Unsupported(_FIXED_OBSTACLES), Unsupported(_FIXED_OBSTACLES)

    def perceive(self, other: Entity) -> bool:
        """Whether any part of `other` is within sight."""
        return self.distance(other) <= self.sight_range + other.radius


class Camera(Sensor, Obstacle):
    """A camera. What is assigned to its body and optics also holds in later episodes."""

    KIND = "cameras"
    DEFAULTS: ClassVar[dict[str, float]] = {
        "radius": 40.0,
        "min_viewing_angle": 90.0,
        "max_sight_range": 500.0,
        "rotation_step": 5.0,
        "zooming_step": 2.5,
    }
    STATE_DIM = STATE_DIM_PUBLIC = constants.CAMERA_STATE_DIM_PUBLIC
    STATE_DIM_PRIVATE = constants.CAMERA_STATE_DIM_PRIVATE
    COLOR_PERCEIVED, COLOR_UNPERCEIVED = Unsupported(_NO_COLOURS), Unsupported(_NO_COLOURS)
    state_space = state_space_public = _Space("CAMERA_STATE_SPACE_PUBLIC")
    state_space_private = _Space("CAMERA_STATE_SPACE_PRIVATE")

    orientation, viewing_angle, min_viewing_angle = _Number(), _Number(), _Number()
    max_sight_range, rotation_step, zooming_step = _Number(), _Number(), _Number()
    sight_range = _following("sight_range", float, "set viewing_angle or max_sight_range")
    transmittance = ReadOnly(lambda camera: 0.0, "a camera's body hides nothing")
    radius_random_range = ReadOnly(lambda camera: box(camera.radius, camera.radius), "set radius")
    action_space = ReadOnly(
        lambda camera: camera.world.action_space(camera.rotation_step, camera.zooming_step),
        "set rotation_step and zooming_step",
    )
    sight_range_func = ReadOnly(lambda camera: camera.sight_range_at)
    sight_range_outer_func = ReadOnly(lambda camera: functools.partial(camera.sight_range_at, outer=True))
    boundary = ReadOnly(lambda camera: _outline(camera, outer=False))
    boundary_outer = ReadOnly(lambda camera: _outline(camera, outer=True))

    def __init__(
        self,
        location: ArrayLike | None = None,
        location_random_range: _Range = None,
        radius: float = DEFAULTS["radius"],
        min_viewing_angle: float = DEFAULTS["min_viewing_angle"],
        max_sight_range: float = DEFAULTS["max_sight_range"],
        rotation_step: float = DEFAULTS["rotation_step"],
        zooming_step: float = DEFAULTS["zooming_step"],
    ) -> None:
        settings = (radius, min_viewing_angle, max_sight_range, rotation_step, zooming_step)
        Entity.__init__(self, location, location_random_range, **dict(zip(Camera.DEFAULTS, settings, strict=True)))

    @property
    def area_product(self) -> float:
        """θR², which zooming never changes."""
        return self.min_viewing_angle * self.max_sight_range**2

    @area_product.setter
    def area_product(self, product: float) -> None:
        self.max_sight_range = math.sqrt(product / self.min_viewing_angle)

    @property
    def obstacles(self) -> frozenset[Obstacle]:
        """Those within its longest sight."""
        seen = self.world.current().sight(Team.CAMERA).obstacles[0, self.index]
        return frozenset(obstacle for obstacle in Obstacle.all_in(self.world) if seen[obstacle.index])

    def simulate(self, action: ArrayLike) -> None:
        record = self.world.moved(Team.CAMERA, self.index, action)
        self.world.assign({self.field(name): record[name] for name in ("orientation", "viewing_angle")})

    def overlap(self, other: Entity, min_distance: float = 0.0) -> bool:
        """Two cameras also need a tenth of their shorter sight between them."""
        is_crowded = isinstance(other, Camera) and self.distance(other) < 0.1 * min(self.sight_range, other.sight_range)
        return is_crowded or super().overlap(other, min_distance)

    def perceive(self, other: Entity, transmittance: float = 0.0) -> bool:
        """Whether the centre of `other` is in view. If it is hidden, `transmittance` is the chance."""
        offset = other - self
        if (
            offset.norm > self.sight_range
            or 2 * abs(normalize_angle(offset.angle - self.orientation)) > self.viewing_angle
        ):
            return False
        return bool(offset.norm <= self.sight_range_at(offset.angle) or self.world.draw() < transmittance)

    def sight_range_at(self, angle: ArrayLike, outer: bool = False) -> np.ndarray:
        """How far it can see in a direction: to the first obstacle, or with `outer` to the far side of that."""
        return ray_lengths(self.location, angle, _opaque_discs(self), self.max_sight_range, outer)

    def boundary_between(self, angle_left: float, angle_right: float, outer: bool = False) -> tuple[np.ndarray, ...]:
        """Directions from one angle up to another, and `sight_range_at` each of them."""
        if not 0 < (width := angle_right - angle_left) <= 360:
            raise MateError(f"angle_right must be above angle_left by at most 360, not by {width}")
        first, angles = normalize_angle(angle_left), _outline_angles(self)
        turns = (angles - first) % 360
        between = angles[turns.argsort()][(np.sort(turns) > 0) & (np.sort(turns) < width)]
        angles = np.array([first, *between, first + width])
        lengths = self.sight_range_at(angles, outer)
        lengths[[0, -1]] = self.sight_range_at(angles[[0, -1]])
        return angles, lengths


class Target(Sensor):
    """A target. A `sight_range` that is assigned also holds in later episodes."""

    KIND = "targets"
    DEFAULTS: ClassVar[dict[str, float]] = {"sight_range": 500.0, "step_size": 10.0}
    STATE_DIM = STATE_DIM_PUBLIC = constants.TARGET_STATE_DIM_PUBLIC
    STATE_DIM_PRIVATE = constants.TARGET_STATE_DIM_PRIVATE
    COLOR_TRACKED, COLOR_UNTRACKED, COLOR_NO_LOAD = (Unsupported(_NO_COLOURS) for _ in range(3))
    OBSTACLES, SPATIAL_HASHMAP, obstacles = (
        Unsupported("each environment has its own env.obstacles") for _ in range(3)
    )
    state_space = state_space_public = _Space("TARGET_STATE_SPACE_PUBLIC")
    state_space_private = _Space("TARGET_STATE_SPACE_PRIVATE")

    capacity, is_colliding, goal_bits, empty_bits = _Number(int), _Number(bool), _Array(int), _Array(bool)
    radius = ReadOnly(lambda target: constants.TARGET_RADIUS, "a target is a point")
    is_loaded = _following("is_loaded", bool, "set goal_bits")
    step_size = _following("step_size", float, "it is the configuration's target.step_size over the capacity")
    transport_product = ReadOnly(lambda target: target.world.worlds.config.target.step_size, _IN_CONFIG)
    action_space = ReadOnly(
        lambda target: target.world.action_space(target.step_size, target.step_size), "set capacity"
    )

    def __init__(
        self,
        location: ArrayLike | None = None,
        location_random_range: _Range = None,
        sight_range: float = DEFAULTS["sight_range"],
        step_size: float = DEFAULTS["step_size"],
    ) -> None:
        super().__init__(location, location_random_range, sight_range=sight_range, step_size=step_size)

    def simulate(self, action: ArrayLike) -> None:
        record = self.world.moved(Team.TARGET, self.index, action)
        moved = {"location": [record["x"], record["y"]], "is_colliding": record["is_colliding"]}
        self.world.assign({self.field(name): value for name, value in moved.items()})


def _outline_angles(camera: Camera) -> np.ndarray:
    """Each whole degree, and the rays 0.01 degrees to either side of each tangent, in order from -180."""
    tangents = grazing_angles(camera.location, _opaque_discs(camera))
    return np.unique(normalize_angle(np.concatenate([np.arange(-180.0, 180.0), tangents - 0.01, tangents + 0.01])))


def _opaque_discs(camera: Camera) -> np.ndarray:
    worlds = camera.world.current()
    return worlds.obstacle_rows()[0, : None if worlds.config.obstacle.transmittance < 1 else 0]


def _outline(camera: Camera, outer: bool) -> list[Vector2D]:
    angles = _outline_angles(camera)
    rays = zip(camera.sight_range_at(angles, outer), angles, strict=True)
    return [Vector2D(norm=length, angle=angle, origin=camera.location) for length, angle in rays]

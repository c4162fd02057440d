"""Generates maps of any size."""

import math

import numpy as np

from mate.config import Config
from mate.config.covering import reach, spread
from mate.config.limits import MAX_ENTITIES
from mate.config.presets import CAMERA, OBSTACLE, TARGET
from mate.constants import EDGE_CLEARANCE, MAP_LIMIT
from mate.errors import whole_number

_START = (-500, 500, -500, 500)
_ANYWHERE = (-MAP_LIMIT, MAP_LIMIT, -MAP_LIMIT, MAP_LIMIT)
_FULL_SIZE_DISCS = 50  # more cameras and obstacles than this shrink, and together keep the same area


def generate(
    num_cameras: int,
    num_targets: int,
    num_obstacles: int,
    *,
    num_cargoes_per_target: int = 8,
    obstacle_transmittance: float = 0.1,
    seed: int = 0,
) -> Config:
    """A map whose cameras are spread so that no place is far from all of them.

    Cameras see twice as far as the farthest place is, and targets half as far as cameras.

    >>> config = generate(4, 6, 3)
    >>> round(config.camera.max_sight_range), round(config.target.sight_range)
    (1414, 707)
    """
    num_cameras = whole_number("the number of cameras", num_cameras, 0, MAX_ENTITIES)
    num_targets = whole_number("the number of targets", num_targets, 1, MAX_ENTITIES)
    num_obstacles = whole_number("the number of obstacles", num_obstacles, 0, MAX_ENTITIES)
    rng = np.random.default_rng(whole_number("the seed", seed))
    scale = math.sqrt(_FULL_SIZE_DISCS / max(_FULL_SIZE_DISCS, num_cameras + num_obstacles))

    config = Config(
        {
            "num_cargoes_per_target": num_cargoes_per_target,
            "camera": CAMERA | {"radius": round(scale * CAMERA["radius"], 2)},
            "target": TARGET | {"location_random_range": num_targets * [_START]},
            "obstacle": {
                "location_random_range": num_obstacles * [_ANYWHERE],
                "radius_random_range": [round(scale * end, 2) for end in OBSTACLE["radius_random_range"]],
                "transmittance": obstacle_transmittance,
            },
        }
    )
    if not num_cameras:
        return config
    locations = spread(num_cameras, margin=EDGE_CLEARANCE * config.camera.radius, rng=rng).round(2)
    farthest = math.ceil(100 * reach(locations)) / 100
    return Config(
        config,
        camera={"location": locations, "max_sight_range": 2 * farthest},
        target={"sight_range": farthest},
    )

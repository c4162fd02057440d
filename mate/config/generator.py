"""Generates maps of any size."""

import math

import numpy as np

from mate.config import Config
from mate.config.limits import MAX_ENTITIES
from mate.config.presets import CAMERA, OBSTACLE, TARGET
from mate.constants import EDGE_CLEARANCE, MAP_LIMIT, MAP_WIDTH
from mate.errors import whole_number

_START = (-500, 500, -500, 500)
_ANYWHERE = (-MAP_LIMIT, MAP_LIMIT, -MAP_LIMIT, MAP_LIMIT)
_FULL_SIZE_DISCS = 50  # more cameras and obstacles than this shrink, and together keep the same area
_NEIGHBOURS = 9  # that may bound a cell, which in an even layout has about six sides
_WALLS = np.array([[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])
_STEPS = 250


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


def spread(count: int, margin: float, rng: np.random.Generator) -> np.ndarray:
    """`count` points, at least `margin` from the edge, whose `reach` is as short as we can find.

    The place farthest from every point is a corner of some point's Voronoi cell. So we start from
    many layouts, and run gradient descent on a soft maximum of the distances to those corners.
    """
    bound = MAP_LIMIT - margin
    num_starts = int(np.clip(400 // count, 1, 24))  # about the same work for any count
    starts = sorted(_brickworks(count, rng), key=reach)[: math.ceil(num_starts * 2 / 3)]
    starts += list(rng.uniform(-bound, bound, (num_starts - len(starts), count, 2)))
    return min(_descend(np.array(starts), bound), key=reach)


def reach(points: np.ndarray) -> float:
    """The greatest distance from a place on the map to the nearest of `points`.

    It is exact for evenly spread points, and may be too long for clustered ones.
    """
    corners, _ = _cell_corners(points[None])
    return float(np.abs(corners).max())


def _brickworks(count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Layouts in rows, every other one shifted: the best large coverings are nearly hexagonal."""
    layouts = []
    for num_rows in range(max(1, math.isqrt(count) - 1), min(count, math.ceil(1.2 * count**0.5) + 1) + 1):
        for longer_first in (0, 1):
            order = np.argsort((np.arange(num_rows) + longer_first) % 2, kind="stable")
            lengths = count // num_rows + (np.argsort(order) < count % num_rows)
            for shift in (0.0, 0.25):
                rows = [
                    ((column + 0.5 + shift * (-1) ** row) / length, (row + 0.5) / num_rows)
                    for row, length in enumerate(lengths)
                    for column in range(length)
                ]
                jitter = rng.normal(0, 0.02 / count**0.5, (count, 2))  # descent cannot break a symmetry
                layouts.append((np.array(rows) + jitter - 0.5) * MAP_WIDTH)
    return layouts


def _descend(layouts: np.ndarray, bound: float) -> np.ndarray:
    """Improve all layouts at once with Adam, in ever shorter steps on an ever harder maximum."""
    spacing = MAP_WIDTH / math.sqrt(layouts.shape[1])
    mean, variance = np.zeros_like(layouts), np.zeros((*layouts.shape[:2], 1))
    for step_size, sharpness in np.geomspace((0.06 * spacing, 12), (0.0005 * spacing, 600), _STEPS):
        corners, influence = _cell_corners(layouts)
        distances = np.abs(corners)
        weights = (distances / distances.max(axis=(1, 2), keepdims=True)) ** sharpness
        pull = (weights * influence * corners).sum(axis=-1) / weights.sum(axis=(1, 2))[:, None]
        mean += 0.2 * (np.stack([pull.real, pull.imag], axis=-1) - mean)
        variance += 0.05 * (np.abs(pull)[..., None] ** 2 - variance)
        layouts = (layouts + step_size * mean / np.sqrt(variance + 1e-12)).clip(-bound, bound)
    return layouts


def _cell_corners(layouts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of each point's cell as complex offsets from it, padded with zeros.

    Also the point's influence on each: how much of its move towards the corner shortens the
    distance, given that the corner moves too. Both are (layouts, points, candidates).
    """
    rivals = _rivals(layouts)
    first, second = np.triu_indices(rivals.shape[-1], k=1)
    a, b = rivals[..., first], rivals[..., second]
    with np.errstate(divide="ignore", invalid="ignore"):  # three points in a line have no corner
        area = _cross(a, b)
        corners = 0.5j * (np.abs(b) ** 2 * a - np.abs(a) ** 2 * b) / area  # as far from a and b as from 0
        in_cell = np.isfinite(corners)
        for rival in np.moveaxis(rivals, -1, 0)[..., None]:
            in_cell &= (corners / rival).real <= 0.5 + 1e-9
        # The influences are the corner's barycentric coordinates. A mirror image's counts as ours.
        influence = 1 - (_cross(corners, b) * (first >= 4) + _cross(a, corners) * (second >= 4)) / area
    return np.where(in_cell, corners, 0), np.where(in_cell, influence, 0)


def _rivals(layouts: np.ndarray) -> np.ndarray:
    """Offsets from each point to its four mirror images in the walls, then to its nearest neighbours."""
    points = layouts @ (1, 1j)
    mirrored = 2 * (MAP_LIMIT - layouts @ _WALLS.T) * (_WALLS @ (1, 1j))
    offsets = points[:, None, :] - points[:, :, None]
    nearest = np.argsort(np.abs(offsets))[..., 1 : _NEIGHBOURS + 1]
    return np.concatenate([mirrored, np.take_along_axis(offsets, nearest, axis=-1)], axis=-1)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.real * b.imag - a.imag * b.real

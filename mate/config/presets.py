"""The benchmark's maps, as the mappings that a configuration file would hold."""

from typing import Any

Ranges = list[tuple[int, int, int, int]]


def _centre(reach: int) -> Ranges:
    return [(-reach, reach, -reach, reach)]


def _quadrants(near: int, far: int) -> Ranges:
    plus, minus = (near, far), (-far, -near)
    return [plus + plus, plus + minus, minus + minus, minus + plus]


def _sides(near: int, far: int, reach: int) -> Ranges:
    plus, minus, across = (near, far), (-far, -near), (-reach, reach)
    return [plus + across, across + plus, minus + across, across + minus]


CAMERA: dict[str, Any] = {
    "radius": 40,
    "min_viewing_angle": 30,
    "max_sight_range": 1500,
    "rotation_step": 5,
    "zooming_step": 2.5,
}
TARGET: dict[str, Any] = {"step_size": 20, "sight_range": 500}
OBSTACLE: dict[str, Any] = {"radius_random_range": (25, 100), "transmittance": 0.1}

_CAMERAS: dict[int, dict[str, Any]] = {
    1: {"location": [(0, 0)]},
    2: {"location": [(-300, -300), (300, 300)]},
    4: {"location_random_range": _quadrants(500, 800)},
    8: {"location_random_range": _quadrants(700, 850) + _sides(500, 600, 100), "max_sight_range": 1000},
}
_OBSTACLES = {
    9: _quadrants(200, 800) + _sides(900, 900, 500) + _centre(200),
    32: 2 * _quadrants(200, 800) + 2 * _sides(900, 900, 500) + 8 * _centre(200) + 8 * _centre(900),
}


def _map(cameras: int, targets: int, obstacles: int) -> dict[str, Any]:
    sections: dict[str, Any] = {"target": TARGET | {"location_random_range": targets * _centre(200)}}
    if cameras:
        sections["camera"] = CAMERA | _CAMERAS[cameras]
    if obstacles:
        sections["obstacle"] = OBSTACLE | {"location_random_range": _OBSTACLES[obstacles]}
    return sections


PRESETS = {
    f"MATE-{cameras}v{targets}-{obstacles}": _map(cameras, targets, obstacles)
    for cameras, targets in [(1, 1), (1, 2), (2, 2), (2, 4), (4, 2), (4, 4), (4, 8), (8, 8)]
    for obstacles in (0, 9)
}
PRESETS["MATE-Navigation"] = _map(0, 8, 32) | {"reward_type": "sparse", "targets_start_with_cargoes": False}
DEFAULT_PRESET = "MATE-4v8-9"

"""The picture of a whole episode: every target's path, with the stretches in which no camera saw it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mate.constants import WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.rendering import margins, symbols
from mate.rendering.painter import Backdrop, draw_ground
from mate.rendering.palette import INK, MUTED, PAPER, SEEN, UNSEEN
from mate.rendering.scene import Point, Scene
from mate.rendering.sketch import Sketch

_STEPS_A_STROKE = 50  # a stroke doesn't darken where it crosses itself, so a well-trodden way needs many
_JUMP = 1e-6  # map units


class Overview(NamedTuple):
    """An episode of N steps, as far as its picture shows it."""

    end: Scene
    locations: np.ndarray  # (N + 1, T, 2)
    moves: np.ndarray  # (N, T, 2); a wrapper that puts a target elsewhere adds nothing to its move
    is_seen: np.ndarray  # (N, T), after each step
    coverage: float  # the mean over the steps


def draw_overview(sketch: Sketch, overview: Overview) -> None:
    """Draw the paths over the map as it was at the end."""
    end, (steps, count) = overview.end, overview.is_seen.shape
    draw_ground(sketch, Backdrop.of(end))
    for center in WAREHOUSES:
        sketch.polygon(symbols.square(center, WAREHOUSE_HALF_WIDTH), color=MUTED, fill=PAPER, width=1)

    # The more lines there are, the finer they get. They are drawn in the order of time: if the unseen ones all came
    # last, they would bury the others in a long episode.
    weight = (1000 / max(steps * count, 1000)) ** 0.22
    for first in range(0, steps, _STEPS_A_STROKE):
        for is_seen in (True, False):
            for target in range(count):
                _draw_path(sketch, _stretches(overview, target, first, is_seen), is_seen, weight)

    for number, center in enumerate(WAREHOUSES):
        _draw_name(sketch, number, center)
    for camera in end.cameras:
        symbols.draw_camera(sketch, camera, camera.number)
    for start in overview.locations[0]:
        _draw_start(sketch, start)
    radius = symbols.target_radius(sketch, count)
    for last in end.targets:
        symbols.draw_target(sketch, last._replace(is_loaded=False, capacity=1, velocity=(0, 0)), radius, last.number)

    status = {"steps": str(steps)}
    if end.cameras:
        status["mean coverage"] = f"{overview.coverage:.0%}"
    margins.draw_still_status(sketch, status | {"delivered": str(end.delivered)})
    _draw_key(sketch, end)


def _stretches(overview: Overview, target: int, first: int, is_seen: bool) -> np.ndarray:
    """The points of a target's seen or unseen moves in one stroke's steps, with a NaN wherever the pen is lifted."""
    steps = slice(first, first + _STEPS_A_STROKE)
    befores, afters = overview.locations[:-1][steps, target], overview.locations[1:][steps, target]
    origins = afters - overview.moves[steps, target]
    is_drawn = overview.is_seen[steps, target] == is_seen
    goes_on = np.append(False, is_drawn[:-1]) & (np.abs(origins - befores).max(axis=1) < _JUMP)
    begins = is_drawn & ~goes_on
    points = np.stack([np.full_like(origins, np.nan), origins, afters], axis=1)
    return points[np.column_stack([begins, begins, is_drawn])]


def _draw_path(sketch: Sketch, points: np.ndarray, is_seen: bool, weight: float) -> None:
    color, width = (SEEN, 1.5) if is_seen else (UNSEEN, 2.8)
    sketch.broken_line(points, color=color, width=max(width * weight, 0.6), opacity=min(0.35 + weight, 1))


def _draw_name(sketch: Sketch, number: int, center: np.ndarray) -> None:
    """A warehouse's name, on a plate in the half of it that fewer paths reach."""
    middle = np.add(center, (0, np.sign(center[1]) * WAREHOUSE_HALF_WIDTH / 2))
    plate = middle + symbols.square((0, 0), WAREHOUSE_HALF_WIDTH) * (0.94, 0.44)
    sketch.polygon(plate, fill=PAPER, opacity=0.85)
    sketch.text(middle, f"W{number}", color=INK, size=12.5, bold=True)


def _draw_start(sketch: Sketch, location: Point) -> None:
    sketch.circle(location, 3.2 * sketch.point, color=INK, fill=PAPER, width=1.2)


def _draw_key(sketch: Sketch, end: Scene) -> None:
    def sample_of(is_seen: bool) -> Callable[[Point], None]:
        line = sketch.point * np.array([(np.nan, np.nan), (-9, 0), (10, 0)])
        return lambda place: _draw_path(sketch, place + line, is_seen, 1)

    paths = {"unseen": sample_of(False), "seen": sample_of(True), "start": lambda place: _draw_start(sketch, place)}
    paths["target at the end"] = margins.key_to_targets(sketch, False, False)["target"]
    others = margins.key_to_cameras(sketch) if end.cameras else {}
    if not sketch.is_for_print:
        margins.draw_key(sketch, others | paths)
        return
    if end.cameras:
        others["max. range"] = margins.key_to_sight(sketch)["max. range"]
    if end.obstacles:
        others |= margins.key_to_obstacles(sketch, end.transmittance)
    margins.draw_key(sketch, paths, others)

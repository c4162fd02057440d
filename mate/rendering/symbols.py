"""How each thing on the map looks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import NOWHERE, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.rendering.palette import CARGO, GLOW, GROUND, INK, LIGHT, LIGHT_EDGE, MESSAGE, MUTED, OBSTACLE, PAPER, mix
from mate.rendering.scene import Camera, Obstacle, Point, Target
from mate.rendering.sketch import Sketch, unit_circle
from mate.rendering.surface import RGB

_CORNERS = np.sign(WAREHOUSES)
_CIRCLE = unit_circle(32)
_ROUNDED_SQUARE = np.sign(_CIRCLE) * np.abs(_CIRCLE) ** 0.4 * 0.96


def square(center: ArrayLike, half_width: float) -> np.ndarray:
    """The corners of an upright square."""
    return np.add(center, half_width * _CORNERS)


def draw_warehouse(sketch: Sketch, number: int, waiting: np.ndarray | None) -> None:
    """Draw a warehouse as a square in its colour. Each corner counts the cargo that waits to go to that corner."""
    center, color = WAREHOUSES[number], CARGO[number]
    sketch.polygon(square(center, WAREHOUSE_HALF_WIDTH), fill=color)
    cell = 0.435 * WAREHOUSE_HALF_WIDTH
    size = (1.6 if sketch.is_for_print else 1.15) * cell / sketch.point
    for goal, corner in enumerate(_CORNERS):
        middle = center + 0.48 * WAREHOUSE_HALF_WIDTH * corner
        if goal == number and sketch.is_for_print:  # the name would be too small to read in its cell
            beside = center + corner * (-WAREHOUSE_HALF_WIDTH - 4 * sketch.point, WAREHOUSE_HALF_WIDTH / 2)
            sketch.text(beside, f"W{number}", color=INK, size=12, align="right" if corner[0] > 0 else "left", bold=True)
        elif goal == number:
            sketch.text(middle, f"W{number}", color=PAPER, size=size, bold=True)
        elif waiting is not None and waiting[goal] > 0:
            count = str(waiting[goal])
            sketch.polygon(square(middle, cell - 0.6 * sketch.point), color=PAPER, fill=CARGO[goal], width=1.3)
            fitting = size * 1.75 * cell / sketch.text_width(count, size, bold=True)
            sketch.text(middle, count, color=PAPER, size=min(1.15 * size, fitting), bold=True)


def draw_sectors(sketch: Sketch, outlines: list[np.ndarray], strength: float) -> None:
    """Draw the regions that cameras see. In print they are darker, as yellow is nearly white in grey."""
    fill, edge = (
        (mix(LIGHT, LIGHT_EDGE, 0.45), mix(LIGHT_EDGE, INK, 0.3)) if sketch.is_for_print else (LIGHT, LIGHT_EDGE)
    )
    for outline in outlines:
        sketch.polygon(outline, fill=fill, opacity=0.36 * strength)
    for outline in outlines:
        sketch.polygon(outline, color=edge, width=0.8, opacity=0.7 * strength)


def draw_dashes(sketch: Sketch, dashes: np.ndarray, strength: float) -> None:
    """Draw the (n, 2, 2) dashes of a circle that marks how far a camera can see."""
    points = np.concatenate([np.full_like(dashes[:, :1], np.nan), dashes], axis=1).reshape(-1, 2)
    sketch.broken_line(points, color=MUTED, width=1, opacity=(0.55 if sketch.is_for_print else 0.4) * strength)


def draw_obstacle(sketch: Sketch, obstacle: Obstacle, transmittance: float) -> None:
    """Draw an obstacle as a disc, which is paler the more it lets through."""
    if obstacle.radius > 0:
        fill = mix(OBSTACLE, GROUND, 0.85 * transmittance)
        sketch.circle(obstacle.location, obstacle.radius, color=mix(OBSTACLE, INK, 0.2), fill=fill, width=1)


def camera_radius(sketch: Sketch, camera: Camera) -> float:
    """The radius at which a camera is drawn: its true one, unless that is too small to hold a number."""
    return max(camera.radius, 8 * sketch.point)


def draw_camera(sketch: Sketch, camera: Camera, label: object) -> None:
    """Draw a camera as a dark body with a lens. A camera that is off is grey."""
    radius = camera_radius(sketch, camera)
    body, label_color = (INK, LIGHT) if camera.is_active else (mix(MUTED, GROUND, 0.55), MUTED)
    lens = _turned([(0.5, 0.25), (1.5, 0.56), (1.5, -0.56), (0.5, -0.25)], math.radians(camera.orientation))
    sketch.polygon(camera.location + radius * lens, fill=body)
    sketch.circle(camera.location, radius, fill=body)
    is_roomy = sketch.is_for_print and len(str(label)) == 1
    size = min((1.5 if is_roomy else 1.2) * radius / sketch.point, 18)
    sketch.text(camera.location, label, color=label_color, size=size, bold=True)


def draw_trail(sketch: Sketch, target: Target) -> None:
    """Draw a target's last steps as a line that thins and fades with age."""
    path = np.vstack([target.trail, target.location])
    color = _cargo_color(target) or MUTED
    for share, width in ((1, 1.3), (0.7, 2.2), (0.4, 3.2)):
        sketch.line(path[-math.ceil(share * len(path)) :], color=color, width=width, opacity=0.28)


def target_radius(sketch: Sketch, count: int) -> float:
    """The radius of the marker of each of `count` targets."""
    return (10 - (count > 16) - 1.5 * sketch.is_for_print) * sketch.point


def draw_rings(sketch: Sketch, locations: list[Point], radius: float) -> None:
    """Draw the rings around tracked targets. Rings that touch merge, so that none hides a neighbour."""
    for reach, color in ((1.63, INK), (1.47, GLOW)):
        for location in locations:
            sketch.circle(location, reach * radius, fill=color)


def draw_target(sketch: Sketch, target: Target, radius: float, label: object) -> None:
    """Draw a target as a disc, or as a square if its capacity is 2, in the colour of its cargo."""
    cargo = _cargo_color(target)
    heading = math.atan2(target.velocity[1], target.velocity[0])
    if any(target.velocity):
        nose = _turned([(0.7, 0.8), (2.15, 0), (0.7, -0.8)], heading)
        sketch.polygon(target.location + radius * nose, color=PAPER, fill=cargo or INK, width=0.7)
    body = target.location + radius * _turned(_ROUNDED_SQUARE if target.capacity > 1 else _CIRCLE, heading)
    sketch.polygon(body, color=PAPER if cargo else INK, fill=cargo or PAPER, width=1.1)
    if cargo and target.goal != NOWHERE and sketch.is_for_print:  # in grey, a colour doesn't tell the goal
        crate = square(target.location + 0.92 * radius * _CORNERS[target.goal], 0.36 * radius)
        sketch.polygon(crate, color=INK, fill=PAPER, width=0.9)
    size = radius / sketch.point * min(1.4, (2.3 if sketch.is_for_print else 2.5) / max(len(str(label)), 1))
    sketch.text(target.location, label, color=PAPER if cargo else INK, size=size, bold=True)


def draw_arrow(sketch: Sketch, start: Point, end: Point, gap: float, opacity: float) -> None:
    """Draw a message's arrow, `gap` short of both ends. It bends to its left, so an answer does not cover it."""
    chord = np.subtract(end, start)
    length, head = math.hypot(*chord), 9 * sketch.point
    if length <= 2 * gap + head:
        return
    along = np.linspace(gap / length, 1 - (gap + head) / length, 20)[:, None]
    curve = start + along * chord + 0.25 * along * (1 - along) * (-chord[1], chord[0])
    dx, dy = curve[-1] - curve[-2]
    tip = _turned([(0, 0.4), (1, 0), (0, -0.4)], math.atan2(dy, dx))
    sketch.line(curve, color=MESSAGE, width=1.4, opacity=opacity)
    sketch.polygon(curve[-1] + head * tip, fill=MESSAGE, opacity=opacity)


def _cargo_color(target: Target) -> RGB | None:
    if not target.is_loaded:
        return None
    return MUTED if target.goal == NOWHERE else CARGO[target.goal]


def _turned(points: ArrayLike, angle: float) -> np.ndarray:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.dot(points, [(cos, sin), (-sin, cos)])

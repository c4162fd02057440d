"""What surrounds the map: the status line above it, and the key to the symbols below."""

from collections.abc import Callable, Mapping

import numpy as np

from mate.constants import MAP_LIMIT, MAP_WIDTH
from mate.rendering import symbols
from mate.rendering.palette import INK, MUTED, PAPER
from mate.rendering.scene import Camera, Obstacle, Point, Scene, Target
from mate.rendering.sketch import Sketch
from mate.rendering.viewport import BOTTOM_MARGIN, KEY_ROWS_IN_PRINT, TOP_MARGIN

Key = dict[str, Callable[[Point], None]]  # each meaning, and what draws its symbol at a place

_STATUS_SIZE, _KEY_SIZE = 15, 12.5
_STATUS_SHARES = {"step": 0.19, "coverage": 0.25, "delivered": 0.24, "target reward": 0.32}  # of the map's width


def draw_frame(sketch: Sketch) -> None:
    """Blank everything but the map, and rule the map's edge."""
    (left, top), (right, bottom) = sketch.corners
    edge = MAP_LIMIT
    for x0, x1, y0, y1 in (
        (left, right, edge, top),
        (left, right, bottom, -edge),
        (left, -edge, -edge, edge),
        (edge, right, -edge, edge),
    ):
        sketch.polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], fill=PAPER)
    sketch.polygon(symbols.square((0, 0), edge + sketch.point / 2), color=MUTED, width=1)


def status_of(scene: Scene) -> dict[str, str]:
    """The figures of a scene's status line as text, by name. Those that the scene lacks are left out."""
    values = scene.step, scene.coverage, scene.delivered, scene.reward
    return {
        name: style.format(round(value, 2)) if value else style.format(0).lstrip("+")
        for name, value, style in zip(_STATUS_SHARES, values, ("{}", "{:.0%}", "{}", "{:+,.7g}"), strict=True)
        if value is not None
    }


def draw_running_status(sketch: Sketch, figures: Mapping[str, str]) -> None:
    """The status line of a film's frame. Each figure has a place of its own, so that none jumps about."""
    y = MAP_LIMIT + TOP_MARGIN / 2 * sketch.point
    start: float = -MAP_LIMIT
    for name, figure in figures.items():
        x, start = start, start + _STATUS_SHARES[name] * MAP_WIDTH
        sketch.text((x, y), name, color=MUTED, size=_STATUS_SIZE, align="left")
        x += sketch.text_width(name, _STATUS_SIZE) + 7 * sketch.point
        for character in figure:  # each figure is new to the cache of lettering, but its digits are not
            sketch.text((x, y), character, color=INK, size=_STATUS_SIZE + 1, align="left", bold=True)
            x += sketch.text_width(character, _STATUS_SIZE + 1)


def draw_still_status(sketch: Sketch, figures: Mapping[str, str]) -> None:
    """The status line of a single picture. It spreads over the map's width, and shrinks if it is too long."""
    words = [(word, bold) for pair in figures.items() for word, bold in zip(pair, (False, True), strict=True)]
    widths = np.array([sketch.text_width(word, 1, bold) for word, bold in words])
    space, least_gap = 0.4 * sketch.point, sketch.point  # for text of size 1, like the widths
    size = min(_KEY_SIZE + 1, MAP_WIDTH / (widths.sum() + len(figures) * (space + least_gap) - least_gap))
    gap = (MAP_WIDTH / size - widths.sum() - len(figures) * space) / max(len(figures) - 1, 1)
    x, y = -MAP_LIMIT, MAP_LIMIT + TOP_MARGIN / 2 * sketch.point
    for (word, bold), width in zip(words, widths, strict=True):
        sketch.text((x, y), word, color=INK, size=size, align="left", bold=bold)
        x += size * (width + (gap if bold else space))


def draw_key(sketch: Sketch, *rows: Key) -> None:
    """Rows of symbols under the map, each followed by its meaning."""
    point = sketch.point
    for row, y in zip(filter(None, rows), _key_heights(sketch), strict=False):
        x = -MAP_LIMIT
        widths = [sketch.text_width(meaning, _KEY_SIZE) + 23 * point for meaning in row]
        gap = min(17 * point, (MAP_WIDTH - sum(widths)) / max(len(row) - 1, 1))
        for (meaning, draw_symbol), width in zip(row.items(), widths, strict=True):
            draw_symbol((x + 9 * point, y))
            color = INK if sketch.is_for_print else MUTED
            sketch.text((x + 23 * point, y), meaning, color=color, size=_KEY_SIZE, align="left")
            x += width + gap


def draw_observer(sketch: Sketch, name: str) -> None:
    """Say whose view this is, at the end of the key's last row."""
    y = _key_heights(sketch)[-1]
    sketch.text((MAP_LIMIT, y), f"as {name} sees it", color=INK, size=_KEY_SIZE + 1, align="right")


def _key_heights(sketch: Sketch) -> list[float]:
    """The y of each row that the key has room for."""
    return [
        -MAP_LIMIT - drop * sketch.point for drop in (KEY_ROWS_IN_PRINT if sketch.is_for_print else [BOTTOM_MARGIN / 2])
    ]


def key_to_targets(sketch: Sketch, has_cameras: bool, has_observer: bool) -> Key:
    """The entries for targets. An observer knows less about them."""
    radius, empty = 6.5 * sketch.point, Target(0, (0, 0), sight_range=0, is_loaded=False)

    def symbol_of(target: Target) -> Callable[[Point], None]:
        return lambda place: symbols.draw_target(sketch, target._replace(location=place), radius, "")

    def draw_tracked(place: Point) -> None:
        symbols.draw_rings(sketch, [place], 0.85 * radius)
        symbols.draw_target(sketch, empty._replace(location=place), 0.85 * radius, "")

    key = {"target": symbol_of(empty)}
    if has_cameras:
        key["tracked"] = draw_tracked
    if has_observer:
        return key | {"loaded": symbol_of(empty._replace(is_loaded=True))}
    key["capacity 2"] = symbol_of(empty._replace(capacity=2))
    return key | {"cargo for W0": symbol_of(empty._replace(is_loaded=True, goal=0))}


def key_to_cameras(sketch: Sketch) -> Key:
    """The entry for a camera's body."""
    camera = Camera(0, (0, 0), 0, orientation=0, viewing_angle=0, sight_range=0, max_sight_range=0)
    shift = 2 * sketch.point  # the lens sticks out to the right
    return {"camera": lambda at: symbols.draw_camera(sketch, camera._replace(location=(at[0] - shift, at[1])), "")}


def key_to_sight(sketch: Sketch) -> Key:
    """The entries for a camera's sector and its dashed circle."""
    sector = sketch.point * np.array([(-9, 0), (8, -7), (9.5, -2.4), (9.5, 2.4), (8, 7)])
    dashes = sketch.point * np.array([(-9, 0), (-5, 0), (-2, 0), (2, 0), (5, 0), (9, 0)])
    return {
        "field of view": lambda place: symbols.draw_sectors(sketch, [place + sector], 1),
        "max. range": lambda place: symbols.draw_dashes(sketch, (place + dashes).reshape(-1, 2, 2), 1),
    }


def key_to_obstacles(sketch: Sketch, transmittance: float) -> Key:
    """The entry for an obstacle."""
    return {"obstacle": lambda place: symbols.draw_obstacle(sketch, Obstacle(place, 7 * sketch.point), transmittance)}

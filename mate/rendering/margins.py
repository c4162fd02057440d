"""What surrounds the map: the status line above it, and the key to the symbols below."""

from mate.constants import MAP_LIMIT, MAP_WIDTH
from mate.rendering.palette import INK, MUTED, PAPER
from mate.rendering.scene import Camera, Scene, Target
from mate.rendering.sketch import Sketch
from mate.rendering.surface import text_width
from mate.rendering.symbols import draw_camera, draw_rings, draw_target, square
from mate.rendering.viewport import BOTTOM_MARGIN, TOP_MARGIN, Viewport

_STATUS_SIZE, _KEY_SIZE = 15, 12.5


def draw_frame(sketch: Sketch, viewport: Viewport) -> None:
    """Blank all but the map, and rule its edge."""
    (left, top), (right, bottom) = viewport.to_map([(0, 0), (viewport.width, viewport.height)])
    edge = MAP_LIMIT
    for x0, x1, y0, y1 in (
        (left, right, edge, top),
        (left, right, bottom, -edge),
        (left, -edge, -edge, edge),
        (edge, right, -edge, edge),
    ):
        sketch.polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], fill=PAPER)
    sketch.polygon(square((0, 0), edge + sketch.point / 2), color=MUTED, width=1)


def draw_status(sketch: Sketch, scene: Scene) -> None:
    """Step, coverage, deliveries and reward, each in a place of its own so that none jumps about."""
    y = MAP_LIMIT + TOP_MARGIN / 2 * sketch.point
    figures = (
        ("step", scene.step, "{}", 0.19),
        ("coverage", scene.coverage, "{:.0%}", 0.25),
        ("delivered", scene.delivered, "{}", 0.24),
        ("target reward", scene.reward, "{:+,.7g}", 0.32),
    )
    start: float = -MAP_LIMIT
    for name, value, style, share in figures:
        if value is not None:
            x, start = start, start + share * MAP_WIDTH
            sketch.text((x, y), name, color=MUTED, size=_STATUS_SIZE, align="left")
            x += (text_width(name, _STATUS_SIZE) + 7) * sketch.point
            figure = style.format(round(value, 2)) if value else style.format(0).lstrip("+")
            for character in figure:  # each figure is new to the cache of lettering, but its digits are not
                sketch.text((x, y), character, color=INK, size=_STATUS_SIZE + 1, align="left", bold=True)
                x += text_width(character, _STATUS_SIZE + 1) * sketch.point


def draw_key(sketch: Sketch, has_cameras: bool, observer: str | None) -> None:
    """Say what the symbols mean, and whose view this is."""
    point = sketch.point
    x, y = -MAP_LIMIT, -MAP_LIMIT - BOTTOM_MARGIN / 2 * point
    empty = Target(0, (x, y), sight_range=0, is_loaded=False)
    entries: dict[str, Camera | Target] = {
        "camera": Camera(0, (x, y), 0, orientation=0, viewing_angle=0, sight_range=0, max_sight_range=0),
        "target": empty,
        "tracked": empty._replace(seen_by=(0,)),
    }
    if not has_cameras:
        del entries["camera"], entries["tracked"]
    if observer is None:
        entries["capacity 2"] = empty._replace(capacity=2)
        entries["cargo for W0"] = empty._replace(is_loaded=True, goal=0)
    else:
        entries["loaded"] = empty._replace(is_loaded=True)
        title = f"as {observer} sees it"
        sketch.text((MAP_LIMIT, y), title, color=INK, size=_KEY_SIZE + 1, align="right")
    for meaning, symbol in entries.items():
        location = (x + 8 * point, y)
        if isinstance(symbol, Camera):
            draw_camera(sketch, symbol._replace(location=location), "")
            x += 4 * point
        else:
            radius = (5.5 if symbol.seen_by else 6.5) * point
            draw_rings(sketch, [location] if symbol.seen_by else [], radius)
            draw_target(sketch, symbol._replace(location=location), radius, "")
        sketch.text((x + 22 * point, y), meaning, color=MUTED, size=_KEY_SIZE, align="left")
        x += (text_width(meaning, _KEY_SIZE) + 40) * point

"""The painter, which draws the picture of a scene, layer by layer."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mate.constants import MAP_LIMIT, NUM_WAREHOUSES, Team
from mate.errors import MateError
from mate.rendering import margins, symbols
from mate.rendering.canvas import Canvas
from mate.rendering.palette import GRID, GROUND, INK, MESSAGE, MUTED, PAPER
from mate.rendering.scene import Obstacle, Point, Scene
from mate.rendering.shadows import FARTHEST, sight_outline, within_map
from mate.rendering.sketch import Drawing, Sketch, unit_circle
from mate.rendering.surface import PixelSurface
from mate.rendering.viewport import Viewport
from mate.utils.picture_size import DEFAULT_SIZE, Size

_GRID_STEP = 250
_DASH = 14  # map units
MAX_SHADOWS = 50_000  # cameras times obstacles
MAX_SIGHT_LINES = 10_000


def paint(scene: Scene, size: Size = DEFAULT_SIZE, overlays: Iterable[Callable[[Canvas], object]] = ()) -> np.ndarray:
    """The picture of a scene, as a new (height, width, 3) uint8 array.

    `size` is one side or (width, height), from 16 to 4096 pixels. Each overlay then draws on top.
    """
    viewport = Viewport.of(size)
    check_drawable(scene)
    surface = PixelSurface(viewport.width, viewport.height, _painted_backdrop(Backdrop.of(scene), viewport))
    sketch = Sketch(surface, viewport)
    _draw_foreground(sketch, scene)
    margins.draw_running_status(sketch, margins.status_of(scene))
    for overlay in overlays:
        overlay(Canvas(sketch))
    return surface.pixels()


def paint_with(drawing: Drawing, size: Size) -> np.ndarray:
    """The picture of a drawing, as a new (height, width, 3) uint8 array."""
    viewport = Viewport.of(size)
    surface = PixelSurface(viewport.width, viewport.height, PAPER)
    drawing(Sketch(surface, viewport))
    return surface.pixels()


def draw_scene(sketch: Sketch, scene: Scene) -> None:
    """Draw the whole picture of a scene, as a still, on any surface."""
    _draw_backdrop(sketch, Backdrop.of(scene))
    _draw_foreground(sketch, scene)
    margins.draw_still_status(sketch, margins.status_of(scene))


def check_drawable(scene: Scene) -> None:
    """Refuse a scene whose shadows would take many minutes and gigabytes."""
    cameras, obstacles = len(scene.cameras), len(scene.obstacles)
    if cameras * obstacles > MAX_SHADOWS:
        raise MateError(
            f"cannot draw what {cameras} cameras see among {obstacles} obstacles: "
            f"in a picture, cameras times obstacles are at most {MAX_SHADOWS:,}"
        )


class Backdrop(NamedTuple):
    """The part of a scene that seldom changes within an episode, so that a film paints it once."""

    reaches: tuple[tuple[Point, float], ...]
    obstacles: tuple[Obstacle, ...]
    transmittance: float
    has_cameras: bool
    observer: str | None

    @classmethod
    def of(cls, scene: Scene) -> "Backdrop":
        reaches = tuple((c.location, c.max_sight_range) for c in scene.cameras if c.max_sight_range)
        observer = f"{scene.observer.team.label} {scene.observer.number}" if scene.observer else None
        return cls(reaches, scene.obstacles, scene.transmittance, bool(scene.cameras or observer), observer)


@lru_cache(maxsize=16)
def _painted_backdrop(backdrop: Backdrop, viewport: Viewport) -> bytes:
    return paint_with(lambda sketch: _draw_backdrop(sketch, backdrop), (viewport.width, viewport.height)).tobytes()


def draw_ground(sketch: Sketch, backdrop: Backdrop) -> None:
    """Draw the empty map in its frame: the grid, how far each camera can see, and the obstacles."""
    if not sketch.is_for_print:
        sketch.polygon(symbols.square((0, 0), MAP_LIMIT), fill=GROUND)
    for at in np.arange(_GRID_STEP - MAP_LIMIT, MAP_LIMIT, _GRID_STEP):
        sketch.line([(at, -MAP_LIMIT), (at, MAP_LIMIT)], color=GRID, width=1)
        sketch.line([(-MAP_LIMIT, at), (MAP_LIMIT, at)], color=GRID, width=1)
    for location, reach in backdrop.reaches:
        circle = location + min(reach, FARTHEST) * unit_circle(2 * round(np.pi * min(reach, FARTHEST) / _DASH))
        dashes = circle.reshape(-1, 2, 2)
        on_the_map = np.abs(dashes[:, 0]).max(axis=1, initial=0) < MAP_LIMIT
        symbols.draw_dashes(sketch, dashes[on_the_map], _thinning(len(backdrop.reaches)) ** 1.5)
    for obstacle in backdrop.obstacles:
        symbols.draw_obstacle(sketch, obstacle, backdrop.transmittance)
    margins.draw_frame(sketch)


def _draw_backdrop(sketch: Sketch, backdrop: Backdrop) -> None:
    draw_ground(sketch, backdrop)
    cameras = margins.key_to_cameras(sketch) if backdrop.has_cameras else {}
    targets = margins.key_to_targets(sketch, backdrop.has_cameras, backdrop.observer is not None)
    if sketch.is_for_print:  # a figure has to explain itself
        sight = margins.key_to_sight(sketch) if backdrop.has_cameras else {}
        obstacles = margins.key_to_obstacles(sketch, backdrop.transmittance) if backdrop.obstacles else {}
        margins.draw_key(sketch, cameras | sight | obstacles, targets)
    else:
        margins.draw_key(sketch, cameras | targets)
    if backdrop.observer is not None:
        margins.draw_observer(sketch, backdrop.observer)


def _draw_foreground(sketch: Sketch, scene: Scene) -> None:
    _draw_own_sight(sketch, scene)
    _draw_sectors(sketch, scene)
    _draw_sight_lines(sketch, scene)
    for target in scene.targets:
        symbols.draw_trail(sketch, target)
    for number in range(NUM_WAREHOUSES):
        symbols.draw_warehouse(sketch, number, None if scene.waiting is None else scene.waiting[number])
    _draw_arrows(sketch, scene)
    _draw_agents(sketch, scene)


def _thinning(num_cameras: int) -> float:
    """The share of the full ink that each camera gets. Many cameras get less, so that overlaps can still be read."""
    return (4 / max(num_cameras, 4)) ** 0.35


def _draw_own_sight(sketch: Sketch, scene: Scene) -> None:
    if scene.observer and scene.observer.team == Team.TARGET:
        me = next(target for target in scene.targets if target.number == scene.observer.number)
        outline = within_map(me.location + min(me.sight_range, FARTHEST) * unit_circle(256))
        sketch.polygon(outline, color=MUTED, fill=PAPER, width=1, opacity=0.8)
        for obstacle in scene.obstacles:
            symbols.draw_obstacle(sketch, obstacle, scene.transmittance)


def _draw_sectors(sketch: Sketch, scene: Scene) -> None:
    opaque = scene.obstacles if scene.transmittance < 1 else ()
    outlines = [within_map(sight_outline(camera, opaque)) for camera in scene.cameras if camera.is_active]
    symbols.draw_sectors(sketch, outlines, _thinning(len(scene.cameras)))


def _draw_sight_lines(sketch: Sketch, scene: Scene) -> None:
    if sum(len(target.seen_by) for target in scene.targets) > MAX_SIGHT_LINES:  # they would only blacken the map
        return
    cameras = {camera.number: camera.location for camera in scene.cameras}
    opacity = 0.4 * _thinning(len(cameras)) ** 1.5
    for target in scene.targets:
        for number in target.seen_by:
            sketch.line([cameras[number], target.location], color=INK, width=0.8, opacity=opacity)


def _draw_arrows(sketch: Sketch, scene: Scene) -> None:
    places = {(Team.CAMERA, camera.number): camera.location for camera in scene.cameras}
    places |= {(Team.TARGET, target.number): target.location for target in scene.targets}
    newest = {arrow[:3]: arrow for arrow in sorted(scene.arrows, key=lambda arrow: arrow.opacity)}
    strength = 0.85 * (12 / max(len(newest), 12)) ** 0.4
    for team, sender, recipient, opacity in newest.values():
        if (team, sender) in places and (team, recipient) in places:
            gap = (24 if team == Team.CAMERA else 16) * sketch.point
            symbols.draw_arrow(sketch, places[team, sender], places[team, recipient], gap, strength * opacity)


def _draw_agents(sketch: Sketch, scene: Scene) -> None:
    me = scene.observer[:2] if scene.observer else None
    radius = symbols.target_radius(sketch, len(scene.targets))
    symbols.draw_rings(sketch, [target.location for target in scene.targets if target.seen_by], radius)
    for camera in scene.cameras:
        if (Team.CAMERA, camera.number) == me:
            sketch.circle(camera.location, 2 * symbols.camera_radius(sketch, camera), fill=MESSAGE, opacity=0.3)
        symbols.draw_camera(sketch, camera, camera.number)
    for target in scene.targets:
        if (Team.TARGET, target.number) == me:
            sketch.circle(target.location, 2.4 * radius, fill=MESSAGE, opacity=0.3)
        symbols.draw_target(sketch, target, radius, target.number)

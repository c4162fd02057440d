"""From a scene to its picture, layer by layer."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mate.constants import MAP_LIMIT, NUM_WAREHOUSES, Team
from mate.rendering import margins, symbols
from mate.rendering.canvas import Canvas
from mate.rendering.palette import GRID, GROUND, INK, LIGHT, LIGHT_EDGE, MESSAGE, MUTED, PAPER
from mate.rendering.scene import Obstacle, Point, Scene
from mate.rendering.shadows import FARTHEST, sight_outline, within_map
from mate.rendering.sketch import Sketch, unit_circle
from mate.rendering.surface import Surface
from mate.rendering.viewport import Viewport
from mate.utils.picture_size import DEFAULT_SIZE, Size

_GRID_STEP = 250
_DASH = 14  # map units


def paint(scene: Scene, size: Size = DEFAULT_SIZE, overlays: Iterable[Callable[[Canvas], object]] = ()) -> np.ndarray:
    """The picture of a scene, as a new (height, width, 3) uint8 array.

    `size` is one side or (width, height), from 16 to 4096 pixels. Each overlay then draws on top.
    """
    viewport = Viewport.of(size)
    surface = Surface(viewport.width, viewport.height, _paint_backdrop(_Backdrop.of(scene), viewport))
    sketch = Sketch(surface, viewport)

    _draw_own_sight(sketch, scene)
    _draw_sectors(sketch, scene)
    _draw_sight_lines(sketch, scene)
    for target in scene.targets:
        symbols.draw_trail(sketch, target)
    for number in range(NUM_WAREHOUSES):
        symbols.draw_warehouse(sketch, number, None if scene.waiting is None else scene.waiting[number])
    _draw_arrows(sketch, scene)
    _draw_agents(sketch, scene)
    margins.draw_status(sketch, scene)
    for overlay in overlays:
        overlay(Canvas(sketch))
    return surface.pixels()


class _Backdrop(NamedTuple):
    """What seldom changes within an episode, and so is painted once."""

    reaches: tuple[tuple[Point, float], ...]
    obstacles: tuple[Obstacle, ...]
    transmittance: float
    has_cameras: bool
    observer: str | None

    @classmethod
    def of(cls, scene: Scene) -> "_Backdrop":
        reaches = tuple((c.location, c.max_sight_range) for c in scene.cameras if c.max_sight_range)
        observer = f"{scene.observer.team.label} {scene.observer.number}" if scene.observer else None
        return cls(reaches, scene.obstacles, scene.transmittance, bool(scene.cameras or observer), observer)


@lru_cache(maxsize=16)
def _paint_backdrop(backdrop: _Backdrop, viewport: Viewport) -> bytes:
    surface = Surface(viewport.width, viewport.height, GROUND)
    sketch = Sketch(surface, viewport)
    for at in np.arange(_GRID_STEP - MAP_LIMIT, MAP_LIMIT, _GRID_STEP):
        sketch.line([(at, -MAP_LIMIT), (at, MAP_LIMIT)], color=GRID, width=1)
        sketch.line([(-MAP_LIMIT, at), (MAP_LIMIT, at)], color=GRID, width=1)
    pen = MUTED, 0.4 * _thinning(len(backdrop.reaches)) ** 1.5, viewport.pixels_per_point
    for location, reach in backdrop.reaches:
        circle = location + min(reach, FARTHEST) * unit_circle(2 * round(np.pi * min(reach, FARTHEST) / _DASH))
        dashes = circle.reshape(-1, 2, 2)
        for dash in viewport.to_pixels(dashes[np.abs(dashes[:, 0]).max(axis=1) < MAP_LIMIT]):
            surface.stroke(dash, *pen, closed=False)
    for obstacle in backdrop.obstacles:
        symbols.draw_obstacle(sketch, obstacle, backdrop.transmittance)
    margins.draw_frame(sketch, viewport)
    margins.draw_key(sketch, backdrop.has_cameras, backdrop.observer)
    return surface.pixels().tobytes()


def _thinning(num_cameras: int) -> float:
    """Many cameras each get less ink, so that their overlaps can still be read."""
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
    strength = _thinning(len(scene.cameras))
    for outline in outlines:
        sketch.polygon(outline, fill=LIGHT, opacity=0.36 * strength)
    for outline in outlines:
        sketch.polygon(outline, color=LIGHT_EDGE, width=0.8, opacity=0.7 * strength)


def _draw_sight_lines(sketch: Sketch, scene: Scene) -> None:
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
    radius = (10 if len(scene.targets) <= 16 else 9) * sketch.point
    symbols.draw_rings(sketch, [target.location for target in scene.targets if target.seen_by], radius)
    for camera in scene.cameras:
        if (Team.CAMERA, camera.number) == me:
            sketch.circle(camera.location, 2 * symbols.camera_radius(sketch, camera), fill=MESSAGE, opacity=0.3)
        symbols.draw_camera(sketch, camera, camera.number)
    for target in scene.targets:
        if (Team.TARGET, target.number) == me:
            sketch.circle(target.location, 2.4 * radius, fill=MESSAGE, opacity=0.3)
        symbols.draw_target(sketch, target, radius, target.number)

"""The painted sectors against a plain statement of the sight rule."""

import numpy as np
import pytest

from mate.rendering import Scene, Viewport, paint
from tests.rendering.worlds import camera, colors_at, state


def visible(points, eye, heading, angle, sight, obstacles):
    """Within range, within half the angle of the heading, and no obstacle cuts the line."""
    line = points - eye
    off_heading = (np.degrees(np.arctan2(line[:, 1], line[:, 0])) - heading + 180) % 360 - 180
    seen = (np.hypot(*line.T) <= sight) & (np.abs(off_heading) <= angle / 2)
    for *center, radius in obstacles:
        share = np.clip(line @ (center - eye) / (line**2).sum(axis=1), 0, 1)
        seen &= np.hypot(*(eye + share[:, None] * line - center).T) >= radius
    return seen


def lit(frame, points):
    """Light is yellow, while the ground, its grid and obstacles are bluish."""
    colors = colors_at(frame, points)
    return colors[..., 0] > colors[..., 2] + 15


@pytest.mark.parametrize("seed", range(30))
def test_sectors_cover_just_what_the_rules_call_visible(seed):
    rng = np.random.default_rng(seed)
    size = [800, 400, (1100, 700)][seed % 3]
    transmittance = [0, 0.1, 0.9, 1][seed % 4]
    views = []
    for eye in rng.uniform(-800, 800, (rng.integers(1, 4), 2)):
        inward = np.degrees(np.arctan2(-eye[1], -eye[0]))
        views.append((eye, inward + rng.uniform(-60, 60), rng.uniform(30, 180), rng.uniform(500, 2500)))
    discs = np.column_stack([rng.uniform(-900, 900, (14, 2)), rng.uniform(15, 130, 14)])
    obstacles = [disc for disc in discs if all(np.hypot(*(disc[:2] - eye)) > disc[2] + 45 for eye, *_ in views)]
    cameras = [camera(*eye, heading, angle, sight) for eye, heading, angle, sight in views]
    frame = paint(Scene.from_state(state(cameras, None, obstacles), transmittance=transmittance), size)

    def rule(points):
        return np.array([visible(points, *view, obstacles if transmittance < 1 else []) for view in views])

    # Judge the centres of pixels that nothing covers, and that are over a pixel and a half from an edge.
    viewport = Viewport.of(size)
    points = viewport.to_map(np.floor(viewport.to_pixels(rng.uniform(-990, 990, (8000, 2)))) + 0.5)
    points = points[(np.abs(points).min(axis=1) < 840) & (np.hypot(*(points - (0, -925)).T) > 50)]
    for eye, *_ in views:
        points = points[np.hypot(*(points - eye).T) > 80]
    for *center, radius in obstacles:
        points = points[np.abs(np.hypot(*(points - center).T) - radius) > 2 / viewport.pixels_per_unit]
    around = np.radians(np.arange(0, 360, 30))
    nudges = 1.5 / viewport.pixels_per_unit * np.column_stack([np.cos(around), np.sin(around)])
    points = points[np.all([rule(points + nudge) == rule(points) for nudge in nudges], axis=(0, 1))]

    expected = rule(points).any(axis=0)
    assert min(expected.sum(), (~expected).sum()) > 50
    assert points[lit(frame, points) != expected].tolist() == []


def test_a_thin_shadow_reaches_across_the_map():
    obstacles = [(-700, 0, 1)]
    frame = paint(Scene.from_state(state([camera(-900, 0, 0, 170, 1e9, 1e9)], None, obstacles)), 1600)
    assert lit(frame, [(900, -15), (900, 0), (900, 15)]).tolist() == [True, False, True]


def test_a_sector_may_span_the_back_of_the_compass():
    frame = paint(Scene.from_state(state([camera(heading=-180)], None, [(-200, 0, 30)])))
    assert lit(frame, [(-400, 100), (-400, 10), (-400, -10), (-400, -100)]).tolist() == [1, 0, 0, 1]


def test_an_obstacle_with_no_radius_hides_nothing():
    bare = paint(Scene.from_state(state([camera()])))
    assert np.array_equal(paint(Scene.from_state(state([camera()], None, [(200, 0, 0)]))), bare)


def test_a_camera_inside_an_obstacle_sees_nothing():
    assert not lit(paint(Scene.from_state(state([camera()], None, [(10, 0, 100)]))), (300, 30))


def test_light_stays_on_the_map():
    frame = paint(Scene.from_state(state([camera(800, 0, angle=180)])), (1200, 800))
    assert lit(frame, [(990, 30), (1015, 30), (1200, 30)]).tolist() == [True, False, False]

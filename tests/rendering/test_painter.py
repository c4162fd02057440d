import itertools

import numpy as np
import pytest

from mate.constants import WAREHOUSES, Team
from mate.errors import MateError
from mate.rendering import Arrow, Observer, Scene, paint
from tests.forks import output_of
from tests.rendering.worlds import camera, changes, colors_at, state, target

CAMERAS = [camera(-500, 0), camera(500, 500, heading=90)]
TARGETS = [target(-200, 0, goal=1), target(300, -400, capacity=2, goal=3), target(600, -400)]
WORLD = state(CAMERAS, TARGETS, [(0, 400, 60), (-600, -600, 80)], waiting=3)
SEES = [[1, 0, 0], [0, 0, 0]]

# Linear RGB as seen with each full colour blindness (Machado, Oliveira and Fernandes, 2009).
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def picture(world=WORLD, **extras):
    return paint(Scene.from_state(world, **extras))


def warehouse_colors(frame):
    return colors_at(frame, 0.98 * WAREHOUSES + 0.09 * WAREHOUSES * (0.5, 1))


def assert_only_near(locations, center, distance):
    assert len(locations) > 10
    assert np.hypot(*(locations - center).T).max() < distance


@pytest.mark.parametrize(("size", "shape"), [(16, (16, 16)), (401, (401, 401)), ((900, 300), (300, 900))])
def test_any_size(size, shape):
    frame = paint(Scene.from_state(WORLD, sees=SEES, step=1), size)
    assert (frame.shape, frame.dtype) == ((*shape, 3), np.uint8)


@pytest.mark.parametrize("size", [0, 15, 10**6, 400.0, (400,), (400, -1), "big", None])
def test_bad_sizes_are_refused(size):
    with pytest.raises(MateError, match="size must be a whole number from 16 to 4096"):
        paint(Scene.from_state(WORLD), size)


def test_a_picture_depends_on_its_scene_alone():
    first = picture()
    expected = first.copy()
    first[:] = 0
    paint(Scene.from_state(WORLD, step=3), overlays=[lambda canvas: canvas.circle((0, 0), 900, fill="red")])
    assert np.array_equal(picture(), expected)


@pytest.mark.parametrize("goal", range(4))
def test_cargo_has_the_colour_of_its_goal(goal):
    frame = picture(state(targets=[target(0, 0, goal=goal)]))
    assert colors_at(frame, (19, 0)).tolist() == warehouse_colors(frame)[goal].tolist()


@pytest.mark.parametrize("vision", VISION)
def test_the_colours_of_cargo_differ_for_every_reader(vision):
    linear = (warehouse_colors(picture(state())) / 255) ** 2.2
    seen = 255 * np.clip(linear @ np.transpose(VISION[vision]), 0, 1) ** (1 / 2.2)
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2)) > 45


def test_waiting_cargo_shows_in_its_warehouse_on_the_side_of_its_goal():
    waiting = np.zeros((4, 4))
    waiting[2, 1] = 5
    five = picture(state(waiting=waiting))
    assert_only_near(changes(picture(state()), five), (-961, -889), 55)
    assert_only_near(changes(five, picture(state(waiting=waiting * 2))), (-961, -889), 40)


def test_capacity_changes_the_marker():
    small, large = (picture(state(targets=[target(100, 100, capacity)])) for capacity in (1, 2))
    assert_only_near(changes(small, large), (100, 100), 45)


def test_a_tracked_target_is_ringed_and_joined_to_its_camera():
    changed = changes(picture(coverage=0), picture(sees=SEES, coverage=0))
    assert_only_near(changed[changed[:, 0] > -260], (-200, 0), 65)
    assert changed[:, 1].max() > 35
    assert changed[:, 0].min() < -400


def test_the_nose_points_along_the_last_move():
    changed = changes(picture(), picture(velocities=[(0, 15), (0, 0), (0, 0)]))
    assert_only_near(changed[changed[:, 1] > 32], (-200, 45), 25)
    assert changed[:, 1].min() > -35


def test_a_trail_follows_the_earlier_locations():
    trails = [[(x, -400)] for x in range(0, 300, 20)]
    world = state(targets=[target(300, -400)])
    changed = changes(picture(world), picture(world, trails=trails))
    assert np.abs(changed[:, 1] + 400).max() < 8
    assert changed[:, 0].min() == pytest.approx(0, abs=5)


def test_agents_are_numbered():
    swapped = state(CAMERAS[::-1], [TARGETS[0], TARGETS[2], TARGETS[1]], [(0, 400, 60), (-600, -600, 80)], 3)
    changed = changes(picture(), picture(swapped))
    for location in [(-500, 0), (500, 500), (300, -400), (600, -400)]:
        assert (np.hypot(*(changed - location).T) < 20).sum() > 10


def test_reach_is_marked_at_the_longest_range():
    near, far = (picture(state([camera(sight=300, reach=reach)])) for reach in (700, 5000))
    assert np.hypot(*changes(near, far).T) == pytest.approx(700, abs=5)


@pytest.mark.parametrize("figure", ["step", "coverage", "delivered", "reward"])
def test_the_status_line_is_above_the_map(figure):
    changed = changes(picture(**{figure: 0}), picture(**{figure: 1}))
    assert changed[:, 1].min() > 1000


def test_arrows_fade_and_bend_apart():
    def arrow(sender, recipient, opacity):
        return picture(arrows=[Arrow(Team.TARGET, sender, recipient, opacity)])

    plain = picture().astype(int)
    ink = [np.abs(arrow(1, 2, opacity) - plain).sum() for opacity in (0, 0.3, 1)]
    assert 0 == ink[0] < ink[1] < ink[2]
    assert changes(plain, arrow(1, 2, 1))[:, 1].mean() > -395
    assert changes(plain, arrow(2, 1, 1))[:, 1].mean() < -405


def test_an_observer_is_shown_nothing_that_it_does_not_know():
    observer = Observer(Team.CAMERA, 0, cameras=[1, 0], targets=[1, 0, 0], obstacles=[1, 0])
    other = state(
        [CAMERAS[0], camera(100, -700)],
        [target(-200, 0, capacity=2, goal=2), target(0, 800), target(700, 0, goal=0)],
        [(0, 400, 60), (600, 600, 30)],
        waiting=7,
    )
    view = picture(sees=SEES, observer=observer)
    extras = {"velocities": np.ones((3, 2)), "arrows": [Arrow(Team.TARGET, 0, 1)]}
    assert np.array_equal(view, picture(other, sees=SEES, observer=observer, **extras))
    blind = picture(sees=SEES, observer=observer._replace(targets=[0, 0, 0]))
    assert_only_near(changes(view, blind), (-300, 0), 160)


def test_an_observing_target_knows_its_goal_and_range():
    frame = picture(sees=SEES, observer=Observer(Team.TARGET, 0, [0, 0], [1, 0, 0], [0, 0]))
    assert colors_at(frame, (-181, 0)).tolist() == warehouse_colors(frame)[1].tolist()
    inside, outside = colors_at(frame, [(285, 30), (315, 30)]).sum(axis=1)
    assert inside > outside


def test_painting_loads_no_window_or_video_library():
    code = (
        "import sys; from mate.rendering import Scene, paint;"
        f"paint(Scene.from_state({state().tolist()}));"
        "print({'pyglet', 'imageio_ffmpeg', 'matplotlib'} & set(sys.modules))"
    )
    assert output_of("-c", code) == "set()"

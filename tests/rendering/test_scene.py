import numpy as np
import pytest

from mate.constants import NOWHERE, Team
from mate.errors import MateError
from mate.rendering import Arrow, Observer, Scene
from tests.rendering.worlds import camera, state, target

WORLD = state(
    [camera(1, 2, heading=120, angle=45, sight=700)],
    [target(3, 4, capacity=2, goal=3), target(5, 6)],
    [(7, 8, 9)],
    np.arange(16).reshape(4, 4),
)


def test_a_state_is_read_into_names():
    scene = Scene.from_state(WORLD, sees=[[False, True]])
    assert scene.cameras[0][1:] == ((1, 2), 40, pytest.approx(120), 45, pytest.approx(700), 1500, True)
    assert [(t.location, t.capacity, t.goal, t.seen_by) for t in scene.targets] == [
        ((3, 4), 2, 3, ()),
        ((5, 6), 1, NOWHERE, (0,)),
    ]
    assert scene.obstacles == (((7, 8), 9),)
    assert scene.waiting[1, 2] == 6
    assert scene.coverage == 0.5


def test_a_scene_outlives_the_buffers_that_it_came_from():
    world, trails = WORLD.copy(), np.ones((3, 2, 2))
    scene = Scene.from_state(world, trails=trails)
    world[:] = trails[:] = 0
    assert scene.waiting.sum() == 120
    assert scene.targets[0].trail.all()


def test_empty_lists_stand_for_no_cameras_and_no_trail():
    scene = Scene.from_state(state(), sees=[], trails=[], observer=Observer(Team.TARGET, 0, [], [1], []))
    assert (scene.cameras, scene.coverage, len(scene.targets[0].trail)) == ((), None, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"state": WORLD[:-1]}, "not a global state"),
        ({"state": []}, "not a global state"),
        ({"state": [WORLD]}, "the state must have shape"),
        ({"state": WORLD * np.nan}, "the state must be finite"),
        ({"state": "state"}, "array of numbers"),
        ({"sees": [[1], [0]]}, r"sees must have shape \(1, 2\), not \(2, 1\)"),
        ({"trails": np.zeros((5, 3, 2))}, r"trails must have shape \(n, 2, 2\)"),
        ({"transmittance": 2}, "transmittance"),
        ({"arrows": [Arrow(Team.CAMERA, 0, 1)]}, "recipient"),
        ({"observer": Observer(Team.TARGET, 2, [1], [1, 1], [1])}, "the observer must be"),
        ({"observer": Observer(Team.TARGET, 0, [1], [1], [1])}, "the observer's targets"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(MateError, match=message):
        Scene.from_state(**{"state": WORLD, **arguments})

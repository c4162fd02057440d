import numpy as np
import pytest

from mate.constants import NOWHERE
from mate.rendering import Scene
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


def test_a_scene_outlives_the_buffers_that_it_came_from():
    world, trails = WORLD.copy(), np.ones((3, 2, 2))
    scene = Scene.from_state(world, trails=trails)
    world[:] = trails[:] = 0
    assert scene.waiting.sum() == 120
    assert scene.targets[0].trail.all()

import numpy as np
import pytest

import mate

SCENE = {
    "cameras": {"camera_0": {"location": [0, 0], "orientation": 90, "viewing_angle": 60}},
    "targets": {"target_0": {"location": [0, 300]}, "target_1": {"location": [-850, 850], "capacity": 2}},
}


@pytest.fixture
def env():
    env = mate.make("MATE-1v2-0-v0")
    env.reset(seed=0, options={"state": SCENE})
    return env


def test_answers_have_an_axis_for_each_plural(env):
    states = env.get_states()
    assert mate.Distance("camera_0", "target_0")(states).tolist() == [300]
    assert mate.Distance("targets", "warehouses")(states).shape == (1, 2, 4)
    assert mate.Distance("targets", "obstacles")(states).shape == (1, 2, 0)
    assert mate.Bearing("camera_0", "targets")(states).tolist() == [[90, 135]]
    assert mate.Sees("cameras", "targets")(states).tolist() == [[[True, False]]]
    assert mate.Sees("targets", "camera_0")(states).tolist() == [[True, False]]
    assert mate.Contact("warehouses", "target_1")(states).tolist() == [[False, True, False, False]]


@pytest.mark.parametrize(("x", "touches"), [(0, True), (20, True), (45, False)])
def test_contact_is_touching_or_sliding_off(env, x, touches):
    env.set_states({"targets": {"target_1": {"location": [x, 41]}}})
    assert not mate.Contact("target_1", "camera_0")(env.get_states())[0]
    env.step((np.zeros((1, 2)), [[0, 0], [0, -10]]))
    assert mate.Contact("camera_0", "targets")(env.get_states()).tolist() == [[False, touches]]


@pytest.mark.parametrize(
    ("query", "names", "complaint"),
    [
        (mate.Distance, ("camera0", "target_0"), "not 'camera0'"),
        (mate.Bearing, ("camera_0", 3), "not 3"),
        (mate.Sees, ("obstacle_0", "target_0"), "cameras and targets see"),
        (mate.Contact, ("target_0", "target_1"), "contact is between"),
    ],
)
def test_a_query_that_makes_no_sense_is_refused(query, names, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        query(*names)

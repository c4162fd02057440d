"""Dicts that have been through a tool that keeps fewer digits."""

import json

import numpy as np
import pytest

import mate
from tests.release.scenarios import STATES, build
from tests.release.test_release import stored

ROUNDINGS = {
    "ten decimals": lambda number: round(number, 10),
    "two decimals": lambda number: round(number, 2),
    "float32": lambda number: float(np.float32(number)),
}


def rounded(state, how):
    return json.loads(json.dumps(state), parse_float=lambda text: ROUNDINGS[how](float(text)))


@pytest.fixture(scope="module")
def collisions():
    """Dicts of moments at which a target touches a disc."""
    env, states = mate.MultiCamera(mate.make("MATE-4v8-9-v0")), []
    env.reset(seed=0)
    while len(states) < 12:
        env.step(np.full((4, 2), 0.37))
        if env.get_states().extras["is_colliding"].any():
            states += env.get_states(mode="dict")
    return states


@pytest.mark.parametrize("how", ROUNDINGS)
def test_a_rounded_dict_opens_with_its_last_step(collisions, how):
    env = mate.MultiCamera(mate.make("MATE-4v8-9-v0"))
    for state in collisions:
        env.set_states(rounded(state, how))
        [found] = env.get_states(mode="dict")
        for name, target in state["targets"].items():
            assert found["targets"][name]["location"] == pytest.approx(target["location"], abs=0.05)
        assert found["extras"]["is_colliding"] == state["extras"]["is_colliding"]
        assert found["memory"] == state["memory"]


@pytest.mark.parametrize("how", ROUNDINGS)
@pytest.mark.parametrize("name", ["greedy targets", "saved cameras", "Spotlight"])
def test_so_does_a_rounded_dict_of_version_1(name, how):
    state, env = stored("states")[name]["state"], build(STATES[name])
    env.set_states(rounded(state, how))
    reward = env.get_states().extras["target_team_reward"][0]
    assert reward == pytest.approx(state["extras"]["target_team_reward"], abs=0.01)


def test_a_rounded_dict_may_be_edited_but_not_in_a_derived_value(collisions):
    env, state = mate.make("MATE-4v8-9-v0"), rounded(collisions[0], "two decimals")
    state["cameras"]["camera_0"]["viewing_angle"] = 120
    env.set_states(state)
    assert env.get_states().cameras.sight_range[0, 0] == 750
    with pytest.raises(mate.MateError, match="is derived"):
        env.set_states(state | {"extras": state["extras"] | {"coverage_rate": 0.321}})
    state["cameras"]["camera_0"]["sight_range"] = 751
    with pytest.raises(mate.MateError, match=r"camera_0\.sight_range is derived"):
        env.set_states(state)

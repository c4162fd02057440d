import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mate
from mate.engine.states.packing import Packer, pack_memory

STORED = Path(__file__).parent / "data" / "version-1.json"


def started(id="MATE-2v4-9-v0", seed=0):
    env = mate.MultiCamera(mate.ExtraCommunicationDelays(mate.make(id), 2))
    env.reset(seed=seed)
    for _ in range(3):
        env.step(np.ones(env.action_space.shape))
    return env


def got(env):
    return env.get_states(mode="dict")[0]


def test_a_dict_survives_json_that_reorders_keys_and_drops_decimal_points():
    source, other = started(), started(seed=1)
    text = json.dumps(got(source), sort_keys=True, allow_nan=False).replace(".0,", ",").replace(".0]", "]")
    other.set_states(json.loads(text))
    assert got(other) == got(source)


def test_a_dict_survives_a_tool_whose_only_numbers_are_floats():
    source, other = started(), started(seed=1)
    other.set_states(json.loads(json.dumps(got(source)), parse_int=float))
    assert got(other) == got(source)


def test_the_stored_state_of_version_1_opens():
    stored, env = json.loads(STORED.read_text()), started("MATE-1v2-0-v0", seed=5)
    env.set_states({"cameras": {"camera_0": {"is_active": False}}})
    env.set_states(stored)
    found = got(env)
    assert found["cameras"]["camera_0"].pop("is_active") is True
    for key in ("cameras", "targets", "warehouses", "episode_step", "random", "extras"):
        assert found[key] == stored[key]
    inbox, delivered = env.exchange("camera", np.zeros((1, 2)))
    assert delivered.all()
    assert inbox.tolist() == [[[3.0, 4.0]]]
    env.step(np.zeros((1, 2)))
    assert env.episode_step == stored["episode_step"] + 1


def test_memory_that_no_longer_fits_is_started_afresh():
    env = started()
    state = got(env)
    agent = state["memory"]["MultiCamera target 0"]["GreedyTargetAgent"]
    agent |= pack_memory({"minds": np.zeros((1, 2), bool)}, Packer())
    env.set_states(state)
    afresh = got(env)
    env.set_states(state | {"memory": {}})
    assert got(env) == afresh


def test_what_is_left_out_stays():
    env = started()
    expected = got(env)
    env.set_states([{"targets": {"target_1": {"location": np.array([925, 925])}}}])
    found = got(env)
    assert found["targets"].pop("target_1") == expected["targets"].pop("target_1") | {"location": [925, 925]}
    assert all(found[key] == expected[key] for key in found if key not in ("extras", "checksums"))


def test_one_dict_edits_each_world_and_a_list_its_own():
    envs = mate.make_vec("MATE-2v4-0-v0", 3)
    envs.reset(seed=0)
    places = envs.get_states().targets.location
    envs.set_states({"cameras": {"camera_0": {"orientation": 10}}})
    envs.set_states([{}, {"cameras": {"camera_0": {"orientation": 20}}}], env_ids=[2, 0])
    assert envs.get_states().cameras.orientation[:, 0].tolist() == [20, 10, 10]
    assert np.array_equal(envs.get_states().targets.location, places)
    with pytest.raises(mate.MateError, match="state 1: unknown camera 'camera_9'"):
        envs.set_states([{"episode_step": 5}, {"cameras": {"camera_9": {}}}, {}])
    assert not envs.episode_step.any()


def test_an_edit_of_a_whole_dict_may_leave_derived_values_out_of_date():
    state, env = got(started()), started(seed=1)
    state["cameras"]["camera_0"]["viewing_angle"] = 120
    env.set_states(state)
    assert got(env)["cameras"]["camera_0"]["sight_range"] == 750
    state["cameras"]["camera_1"]["sight_range"] = 3.0
    state["cameras"]["camera_0"]["sight_range"] = 750
    with pytest.raises(mate.MateError, match=r"camera_1\.sight_range is derived"):
        env.set_states(state)


@pytest.mark.parametrize(
    ("state", "complaint"),
    [
        ({"camera": {}}, "did you mean 'cameras'"),
        ({"cameras": []}, "cameras in a state must be a dict"),
        ({"targets": {"target_4": {}}}, "unknown target 'target_4'"),
        ({"targets": {"target_0": {"locaton": [0, 0]}}}, "did you mean 'location'"),
        ({"targets": {"target_0": {"location": 0}}}, r"target_0.location takes numbers of shape \(2,\)"),
        ({"targets": {"target_0": {"location": ["0", "0"]}}}, "target_0.location takes numbers"),
        ({"targets": {"target_0": {"step_size": 3}}}, "target_0.step_size is derived"),
        ({"targets": {"target_0": {"goal_bits": [1, 1, 0, 0]}}}, "two goals"),
        ({"extras": {"coverage_rate": 0.123}}, "coverage_rate'] is derived"),
        ({"episode_step": 1e30}, "episode_step"),
        ({"random": {"key": 5}}, "random.key must be"),
        ({"version": 3}, "format version 3"),
        ({"map": {"cameras": 4, "targets": 8, "obstacles": 9}}, "another map"),
        ({"memory": {"MultiCamera target 0": {"minds": "eJyb7Bfq"}}}, "damaged"),
        ({"messages": {"camera": 3}}, "damaged"),
    ],
)
def test_a_bad_dict_is_named_and_changes_nothing(state, complaint):
    env = started()
    before = got(env)
    for attempt in (env.set_states, lambda state: env.reset(options={"state": state})):
        with pytest.raises(mate.MateError, match=complaint):
            attempt(state)
    assert got(env) == before


def test_the_limit_on_memory_is_for_all_arrays_together_and_holds_for_writing_too(monkeypatch):
    env = started()
    state = got(env)
    monkeypatch.setattr("mate.engine.states.packing.MAX_BYTES", 100_000)
    many = dict.fromkeys(map(str, range(20)), Packer().array(np.zeros((1, 1000))))
    with pytest.raises(mate.MateError, match="limit of 100,000 bytes"):
        env.set_states(state | {"memory": {"other": many}})
    monkeypatch.setattr("mate.engine.states.packing.MAX_BYTES", 100)
    with pytest.raises(mate.MateError, match="100 bytes of memory and messages at most"):
        got(env)


@pytest.mark.parametrize("place", ["random", "map", "extras", "memory", "cameras"])
def test_a_refusal_quotes_one_line(place):
    long = 100_000 * "z"
    for section in ({"key": long, "cameras": long}, {long: 1}):
        with pytest.raises(mate.MateError) as error:
            started().set_states({place: section})
        assert len(str(error.value)) < 300


@pytest.mark.parametrize("cameras", ["greedy", "heuristic", "expert"])
def test_a_letter_of_another_form_never_reaches_an_agent(cameras):
    env = mate.MultiTarget(mate.make("MATE-2v4-9-v0"), cameras)
    env.reset(seed=0)
    env.step(np.zeros((4, 2)))
    state = env.get_states(mode="dict")
    env.set_states(state)
    letter = state[0]["messages"]["camera"]["letters"][0]
    letter["payload"] = letter["envelopes"]
    with pytest.raises(mate.MateError, match="damaged"):
        env.set_states(state)


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=5,
)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.data())
def test_junk_anywhere_in_a_dict_is_refused_or_playable(data):
    env, state = started("MATE-1v2-0-v0"), json.loads(STORED.read_text())
    before, parent = got(env), state
    key = data.draw(st.sampled_from(list(state)))
    while parent[key] and isinstance(parent[key], dict | list) and data.draw(st.integers(0, 4)):
        parent = parent[key]
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
    parent[key] = data.draw(JUNK)
    try:
        env.set_states(state)
    except mate.MateError:
        assert got(env) == before
    else:
        assert env.state() in env.state_space
        assert env.get_states().extras["truncated"][0] or np.isfinite(env.step(np.zeros((1, 2)))[0]).all()

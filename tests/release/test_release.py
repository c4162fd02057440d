"""Seeded episodes are the first release's, bit for bit, and what users stored with it goes on as it did then."""

import functools
import gzip
import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from tests.platforms import needs_linux
from tests.release.scenarios import (
    DATA,
    EPISODES,
    SOFT_EPISODES,
    SPECS,
    STATES,
    build,
    future_of,
    seeded_fingerprint,
    soft_rewards,
)

# Systems round `atan2` and `tanh` differently in the last bit. That shows in none of these episodes on Windows.
_ANY_SYSTEM = {"bare", "greedy targets", "whole episodes", "FrameSkip", "usual", "usual, large"}
recorded_on_linux = needs_linux("the maths library that this was recorded with")


@functools.cache
def stored(name):
    return json.loads(gzip.decompress((DATA / f"{name}.json.gz").read_bytes()))


def changed(found, expected):
    """The names of results that differ or are gone. New ones may be added, and the soft score is held to numbers."""
    soft = ("reward", "soft_coverage_score") if any("soft_coverage_score" in name for name in expected) else ()
    return [name for name, digest in expected.items() if found.get(name) != digest and not _is_among(name, soft)]


def _is_among(name, last_parts):
    return name.rpartition(".")[2].removeprefix("auxiliary_reward_") in last_parts


@pytest.mark.parametrize(
    "name", [name if name in _ANY_SYSTEM else pytest.param(name, marks=recorded_on_linux) for name in EPISODES]
)
def test_a_seeded_episode_is_the_same(name):
    assert not changed(seeded_fingerprint(build(EPISODES[name]), EPISODES[name].steps), stored("episodes")[name])


@pytest.mark.parametrize("name", SOFT_EPISODES)
def test_a_reward_with_the_soft_score_is_the_same_but_for_rounding(name):
    np.testing.assert_allclose(soft_rewards(name), stored("soft-rewards")[name], rtol=0, atol=1e-9)


@recorded_on_linux
@pytest.mark.parametrize("name", STATES)
def test_a_stored_state_goes_on_the_same(name):
    entry = stored("states")[name]
    assert not changed(future_of(name, entry["state"]), entry["future"])
    for part in entry["matter"]:  # so it does go on from the stored memory and messages
        assert changed(future_of(name, entry["state"], without=part), entry["future"])


def kinds_of_message(state):
    """How many codecs there are among each team's messages that are still to arrive."""
    messages = state["messages"].values()
    return [len({entry["codec"] for entry in team["letters"] if entry["pile"] == "held"}) for team in messages]


@recorded_on_linux
@pytest.mark.parametrize("name", [name for name in STATES if name != "exchange"])
def test_a_stored_state_loses_nothing_when_it_is_stored_again(name):
    entry, env = stored("states")[name], build(STATES[name])
    env.set_states(entry["state"])
    [again] = json.loads(json.dumps(env.get_states(mode="dict")))
    assert again["memory"].keys() >= entry["state"]["memory"].keys()
    assert kinds_of_message(again) == kinds_of_message(entry["state"])
    assert not changed(future_of(name, again), entry["future"])


@recorded_on_linux
@pytest.mark.parametrize("name", SPECS)
def test_a_stored_spec_makes_the_same_environment(name):
    entry = stored("specs")[name]
    env = (gym.make_vec if name == "vector" else gym.make)(EnvSpec.from_json(entry["spec"]))
    assert not changed(seeded_fingerprint(env, SPECS[name].steps), entry["future"])


def test_new_specs_name_the_entry_points_that_stay():
    spec = build(SPECS["vector"]).spec
    assert spec.entry_point == "mate.envs.entry_points:single_env"
    assert spec.vector_entry_point == "mate.envs.entry_points:vector_env"


@recorded_on_linux
def test_a_stored_state_of_version_2_goes_on_the_same():
    state = json.loads((DATA.parents[1] / "engine" / "states" / "data" / "version-2.json").read_text())
    assert state["version"] == 2
    assert not changed(future_of("greedy cameras", state), stored("states")["greedy cameras"]["future"])

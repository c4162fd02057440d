"""It is the same game as the original MATE: step by step, and in the scores of its scripted agents."""

import functools
import json
import math
from pathlib import Path

import numpy as np
import pytest

import mate

DATA = Path(__file__).parent / "data"
MAPS = ["2v4-0", "4v8-9", "8v8-9", "navigation"]
BASELINES = [json.loads(line) for line in (DATA / "baselines.jsonl").read_text().splitlines()]
STACKS = {
    "enhanced": [mate.EnhancedObservation],
    "shared": [mate.SharedFieldOfView],
    "relative": [mate.RelativeCoordinates],
    "relative_rescaled": [mate.RelativeCoordinates, mate.RescaledObservation],
}

assert_close = functools.partial(np.testing.assert_allclose, rtol=0, atol=1e-6)


@functools.cache
def recording(name):
    with np.load(DATA / f"transitions-{name}.npz") as file:
        return dict(file)


def replayed(name, wrappers=(), steps=None):
    """A batch that has played a recorded step in each world, and what its step returned."""
    theirs = recording(name)
    states = theirs["state"][:steps]
    envs = mate.make_vec(num_envs=len(states), config=json.loads(str(theirs["config"])), wrappers=wrappers)
    envs.set_states(states, seed=0)
    return envs, envs.step((theirs["camera_action"][:steps], theirs["target_action"][:steps]))


@pytest.mark.parametrize("name", MAPS)
def test_a_step_has_the_same_results(name):
    theirs, (envs, ((cameras, targets), reward, terminated, _, info)) = recording(name), replayed(name)
    assert all(theirs[event].any() for event in ("terminated", "is_colliding", "picked_up"))
    assert_close(-reward, theirs["target_reward"])
    assert terminated.tolist() == theirs["terminated"].tolist()
    assert envs.get_states().extras["is_colliding"].tolist() == theirs["is_colliding"].tolist()
    for rate in ("coverage_rate", "real_coverage_rate"):
        assert_close(info[rate], theirs[rate])
    assert_close(cameras, theirs["camera_obs"])
    is_certain = ~theirs["picked_up"]
    assert_close(targets[is_certain], theirs["target_obs"][is_certain])
    assert_close(envs.state()[is_certain], theirs["next_state"][is_certain])


@pytest.mark.parametrize("name", MAPS)
def test_a_pickup_is_the_same_but_for_the_goal_that_is_drawn(name):
    envs, _ = replayed(name)
    ours = envs.get_states()
    envs.set_states(recording(name)["next_state"])
    theirs = envs.get_states()

    def whatever_the_goal(states):
        targets, weights = states.targets, states.targets.goal_bits.sum(axis=2)
        bound_for_each = states.warehouses.sum(axis=1) + targets.goal_bits.sum(axis=1)
        pay = np.stack([targets.freight, targets.bounty]) / weights.clip(1)
        return states.cameras.array, targets.location, targets.is_loaded, bound_for_each, pay

    for pair in zip(whatever_the_goal(ours), whatever_the_goal(theirs), strict=True):
        assert_close(*pair)


@pytest.mark.parametrize("stack", STACKS)
@pytest.mark.parametrize("name", MAPS)
def test_wrappers_give_the_same_observations(name, stack):
    theirs = [recording(name)[f"{stack}_{team}_obs"] for team in ("camera", "target")]
    _, (ours, *_) = replayed(name, STACKS[stack], len(theirs[0]))
    for pair in zip(ours, theirs, strict=True):
        assert_close(*pair)


@pytest.mark.parametrize("name", MAPS[:3])
def test_soft_coverage_is_near_the_originals(name):
    """The original measures to sampled points of a sector's outline, and we to the outline itself."""
    envs, (*_, info) = replayed(name, [mate.WrapperSpec(mate.AuxiliaryCameraRewards, {"soft_coverage_score": 1.0})])
    scores, seen = recording(name)["soft_coverage"], envs.get_states().extras["camera_target_view_mask"]
    theirs = np.where(seen.any(axis=2), np.sum(scores, axis=2, where=seen), np.tanh(scores.max(axis=2)))
    assert abs(info["camera"]["reward"] - theirs).mean() < 0.02


@pytest.mark.parametrize("theirs", BASELINES, ids="{0[preset]} {0[camera]} v {0[target]}".format)
def test_scripted_agents_score_the_same_within_sampling_error(theirs):
    ours = mate.run_match(theirs["preset"], theirs["camera"], theirs["target"], episodes=40)
    for name in ("coverage_rate", "normalized_target_reward", "mean_transport_rate", "length"):
        metric = getattr(ours, name)
        allowed = 3.5 * math.hypot(metric.se, theirs[name]["se"]) + 1e-4  # their figures have four decimals
        assert metric.mean == pytest.approx(theirs[name]["mean"], abs=allowed), name

"""Which stacks are built, and what the others are told."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import mate
from mate import WrapperSpec
from tests.wrappers.contract import assert_same

SKIP = WrapperSpec(mate.FrameSkip, 3)
SHAPING = WrapperSpec(mate.AuxiliaryCameraRewards, {"coverage_rate": 1.0})


@pytest.mark.parametrize(
    ("stack", "cause"),
    [
        ([mate.RescaledObservation, mate.RelativeCoordinates], r"as in RescaledObservation\(RelativeCoordinates\(env"),
        ([mate.PartialObservation, mate.EnhancedObservation], "would reveal all that was hidden"),
        ([SKIP, SHAPING], "put FrameSkip outside AuxiliaryCameraRewards"),
        ([mate.DiscreteCamera, mate.RescaledAction], "actions have one form"),
        ([mate.RelativeCoordinates, mate.MultiCamera], 'relative coordinates; .* or give it team="camera"'),
        ([mate.RescaledObservation, mate.SingleTarget], "only a team policy can read rescaled"),
        ([mate.TargetSelection, mate.MultiTarget], "leave TargetSelection out, or let a team policy play"),
        ([mate.TargetSelection, mate.SingleCamera], "put TargetSelection outside SingleCamera"),
        ([mate.MultiCamera, mate.DiscreteTarget], "already plays the targets"),
        ([mate.MultiCamera, mate.SingleCamera], "each of them chooses who plays"),
        ([mate.SharedFieldOfView, SKIP, mate.SharedFieldOfView], "applied twice to the cameras"),
        ([SHAPING, SHAPING], "applied twice"),
    ],
)
def test_a_senseless_order_is_refused(stack, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.make(wrappers=stack)


@pytest.mark.parametrize(
    "wrapper",
    [
        mate.DiscreteCamera,
        mate.TargetSelection,
        SHAPING,
        mate.MultiCamera,
        WrapperSpec(mate.SharedFieldOfView, "camera"),
    ],
)
def test_a_camera_wrapper_needs_cameras(wrapper):
    with pytest.raises(mate.MateError, match="has no cameras"):
        wrapper(mate.make(config="Navigation"))


@pytest.mark.parametrize("role", [mate.MultiCamera, mate.SingleCamera])
def test_the_sensible_orders_of_the_usual_stack_all_play_the_same_game(role):
    relative = WrapperSpec(mate.RelativeCoordinates, "camera")
    rules = [(SHAPING, SKIP), (role, SKIP)]  # inner, outer
    if role is mate.SingleCamera:  # for the teammates' sake
        rules += [(role, relative), (role, mate.DiscreteCamera)]
    futures = []
    for stack in itertools.permutations([role, relative, mate.DiscreteCamera, SHAPING, SKIP]):
        if all(stack.index(inner) < stack.index(outer) for inner, outer in rules):
            env = mate.make(config="2v4-9", wrappers=stack)
            futures.append([env.reset(seed=0), *(env.step(np.full(env.action_space.shape, 3)) for _ in range(2))])

    assert len(futures) > 10
    for future in futures:
        assert_same(future, futures[0])


def test_a_time_limit_is_taken_over_in_game_steps():
    env = mate.FrameSkip(mate.MultiCamera(gym.make("MATE-v0", max_episode_steps=7)), 5)
    env.reset(seed=0)

    assert [env.step(np.zeros((4, 2)))[3] for _ in range(2)] == [False, True]
    assert env.episode_step == 7


def test_other_peoples_wrappers_go_outside():
    with pytest.raises(mate.MateError, match="put RecordEpisodeStatistics outside FrameSkip"):
        SKIP(gym.wrappers.RecordEpisodeStatistics(mate.make()))

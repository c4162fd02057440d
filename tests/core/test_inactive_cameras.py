"""Cameras that are off, beyond what the plain rules say: wrappers, messages, states and pictures."""

import copy
import json

import numpy as np
import pytest

import mate

SLICES = mate.observation_slices_of("camera", 4, 8, 9)


def switched(env, *is_active):
    states = env.get_states()
    states.cameras.is_active = is_active
    return env.set_states(states)


def started(wrapper=lambda env: env, **settings):
    env = wrapper(mate.MultiCamera(mate.make("MATE-4v8-9-v0", **settings)))
    env.reset(seed=0)
    return env


def step(env):
    return env.step(np.zeros((4, 2)))[0]


@pytest.mark.parametrize("wrapper", [mate.EnhancedObservation, mate.SharedFieldOfView])
def test_no_wrapper_shows_it_anybody(wrapper):
    env = started(wrapper)
    switched(env, True, False, True, True)
    observations = step(env)
    assert observations[:, SLICES["opponent_mask"]].any(axis=1).tolist() == [True, False, True, True]
    assert observations[:2, SLICES["teammate_mask"]].tolist() == [[1, 1, 1, 1], [0, 1, 0, 0]]


def test_its_scan_is_empty():
    env = started(mate.CameraScan)
    assert step(env)["instance"].any()
    switched(env, *4 * [False])
    assert not step(env)["instance"].any()


def test_it_has_the_least_soft_coverage():
    env = started(lambda env: mate.AuxiliaryCameraRewards(env, {"soft_coverage_score": 1.0}))
    switched(env, True, False, True, True)
    rewards = env.step(np.zeros((4, 2)))[-1]["camera"]["reward"]
    assert (rewards == -1).tolist() == [False, True, False, False]


def test_it_neither_sends_nor_gets():
    env = started()
    env.send_messages(mate.Message(0, 1, "too late", mate.Team.CAMERA))
    is_active = np.array([True, False, True, True])
    switched(env, *is_active)
    env = copy.deepcopy(env)
    np.testing.assert_equal(env.exchange("camera", np.ones((4, 1)))[1], np.outer(is_active, is_active))
    env.send_messages([mate.Message(sender, None, sender, mate.Team.CAMERA) for sender in (0, 1)])
    heard = [[message.content for message in inbox] for inbox in env.receive_messages()[mate.Team.CAMERA]]
    assert heard == [[0], [], [0], [0]]


def test_a_delayed_message_needs_its_recipient_on_when_it_arrives():
    env = started(lambda env: mate.ExtraCommunicationDelays(env, 1))
    switched(env, True, False, True, True)
    env.exchange("camera", np.ones((4, 1)))
    switched(env, False, True, False, True)
    step(env)
    assert env.exchange("camera", np.ones((4, 1)))[1][:, 0].tolist() == [False, True, False, True]


def test_states_carry_it_but_a_flat_one_and_a_reset_have_all_on():
    env, other = started(), started()
    switched(env, True, False, True, True)
    other.set_states(json.loads(json.dumps(env.get_states(mode="dict"))))
    assert other.get_states().cameras.is_active.tolist() == [[True, False, True, True]]
    other.set_states(env.state())
    env.reset()
    assert other.get_states().cameras.is_active.all()
    assert env.get_states().cameras.is_active.all()
    with pytest.raises(mate.MateError, match=r"is_active .* true or false"):
        switched(env, 0.5, 1, 1, 1)


def test_its_picture_has_no_sector():
    def picture(is_active, orientation):
        env = started(render_mode="rgb_array")
        states = env.get_states()
        states.cameras.is_active, states.cameras.orientation = is_active, orientation
        env.set_states(states)
        return env.render()

    on, off = ((picture(is_active, 0) != picture(is_active, 180)).any(axis=-1).mean() for is_active in (True, False))
    assert on > 0.2
    assert off < 0.01  # only the lenses have turned

"""`BurstyMessageLoss`."""

import numpy as np
import pytest

import mate
from tests.wrappers.runs import assert_share, mean_run


def started(loss_rate, mean_burst, worlds=50, frame_skip=1):
    envs = mate.FrameSkip(mate.MultiCamera(mate.make_vec("MATE-4v2-0-v0", worlds), "random"), frame_skip)
    envs = mate.BurstyMessageLoss(envs, loss_rate, mean_burst)
    envs.reset(seed=0)
    return envs


def lost(envs):
    return ~envs.exchange("camera", np.ones((envs.num_envs, 4, 1)))[1]


def history(envs, steps):
    """Which links are bad in each step: (steps, worlds, recipient, sender)."""
    return np.array([(lost(envs), envs.step(np.zeros(envs.action_space.shape)))[0] for _ in range(steps)])


@pytest.mark.parametrize(("loss_rate", "mean_burst"), [(0.3, 8), (0.1, 1), (0.8, 4)])
def test_losses_have_their_share_and_length(loss_rate, mean_burst):
    is_bad = history(started(loss_rate, mean_burst), 200)
    assert_share(is_bad[0], loss_rate)
    assert_share(is_bad[-1], loss_rate)
    assert_share(~is_bad[1:][is_bad[:-1]], 1 / mean_burst)
    assert is_bad.mean() == pytest.approx(loss_rate, abs=0.015)
    assert mean_run(is_bad) == pytest.approx(mean_burst, rel=0.05)
    assert abs(np.corrcoef(is_bad[..., 0, 1].ravel(), is_bad[..., 1, 0].ravel())[0, 1]) < 0.1


def test_a_chain_moves_once_a_step_of_the_game_however_often_it_is_used():
    envs = started(0.4, 3, worlds=2)
    np.testing.assert_equal(lost(envs), lost(envs))
    np.testing.assert_equal(history(started(0.4, 3, worlds=2, frame_skip=4), 5), history(envs, 20)[::4])


def test_a_new_rate_holds_at_once_and_keeps_the_bursts_that_it_can():
    envs = started(0.2, 50, worlds=200)
    before = lost(envs)
    envs.loss_rate = 0.6
    assert_share(lost(envs), 0.6)
    assert lost(envs)[before].all()
    envs.loss_rate = np.arange(200) % 2 * 0.3
    assert not lost(envs)[::2].any()
    assert_share(lost(envs)[1::2], 0.3)


def test_a_clock_that_is_set_far_ahead_takes_no_time():
    envs = started(0.5, 5)
    envs.set_states({"episode_step": 10**14})
    assert_share(lost(envs), 0.5)


@pytest.mark.parametrize(
    ("loss_rate", "mean_burst", "cause"),
    [
        (1.2, 5, "loss_rate must be a number from 0 to 1"),
        (1, 5, "loss_rate must be below 1"),
        (0.1, 0.5, "mean_burst must be a number of at least 1"),
        (0.9, 5, "mean_burst must be at least 9 for a loss_rate of 0.9, not 5"),
    ],
)
def test_bad_numbers_are_refused_by_name(loss_rate, mean_burst, cause):
    with pytest.raises(mate.MateError, match=cause):
        started(loss_rate, mean_burst, worlds=1)
    envs = started(0.1, 5, worlds=1)
    with pytest.raises(mate.MateError, match=cause):
        setattr(envs, *(("mean_burst", mean_burst) if loss_rate == 0.1 else ("loss_rate", loss_rate)))
    assert (envs.loss_rate, envs.mean_burst) == (0.1, 5)

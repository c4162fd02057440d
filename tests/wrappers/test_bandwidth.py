"""`LimitedBandwidth`."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec as Row


def started(*wrappers, worlds=1):
    envs = mate.make_vec("MATE-4v2-0-v0", worlds, wrappers=[Row(mate.MultiCamera, "random"), *wrappers])
    envs.reset(seed=0)
    return envs


def sent(envs, size, to=None):
    """Whose vectors of so many bytes reach anybody: (worlds, senders)."""
    return envs.exchange("camera", np.ones((envs.num_envs, 4, size), np.uint8), to)[1].any(axis=1)


def step(envs):
    envs.step(np.zeros(envs.action_space.shape))


@pytest.mark.parametrize("frame_skip", [1, 3])
def test_a_budget_is_a_token_bucket_and_is_never_overdrawn(frame_skip):
    rates, burst, rng = np.array([0.75, 3, 8]), 40, np.random.default_rng(0)
    envs = started(Row(mate.FrameSkip, frame_skip), Row(mate.LimitedBandwidth, 1, burst), worlds=3)
    envs.bytes_per_step = rates
    envs.reset(seed=0)
    full = np.tile(rates[:, None] * burst, 4)
    balance, spent = full.copy(), np.zeros_like(full)
    for turn in range(100):
        for size in rng.integers(1, 31, rng.integers(4)):
            to = rng.random((3, 4, 4)) < 0.4
            is_sent = sent(envs, size, to)
            np.testing.assert_equal(is_sent, to.any(axis=2) & (size <= balance))
            balance, spent = balance - size * is_sent, spent + size * is_sent
        assert (spent <= full + rates[:, None] * turn * frame_skip).all()
        step(envs)
        balance = np.minimum(balance + rates[:, None] * frame_skip, full)
    assert (spent[0] > 0.8 * 0.75 * 100 * frame_skip).all()


def test_a_broadcast_is_paid_for_once_and_a_cheaper_message_can_follow_one_that_is_lost():
    envs = started(Row(mate.LimitedBandwidth, 1, 10))
    envs.send_messages([mate.Message(0, None, text, mate.Team.CAMERA) for text in ("sixsix", "fives", "four", "1")])
    assert [message.content for message in envs.receive_messages(("camera", 3))] == ["sixsix", "four"]


@pytest.mark.parametrize("order", [1, -1])
def test_what_is_lost_on_the_way_is_paid_for_in_either_order(order):
    envs = started(*[Row(mate.RandomMessageDropout, 1.0), Row(mate.LimitedBandwidth, 1, 10)][::order])
    assert not sent(envs, 8).any()
    envs.dropout_rate = 0
    assert not sent(envs, 8).any()
    assert sent(envs, 2).all()


def test_what_was_saved_up_goes_by_the_rate_of_its_time():
    envs = started(Row(mate.LimitedBandwidth, 1, 10))
    assert sent(envs, 10).all()
    for _ in range(3):
        step(envs)
    envs.bytes_per_step = 20
    step(envs)
    assert not sent(envs, 24).any()
    assert sent(envs, 23).all()


def test_a_message_that_can_never_be_paid_for_warns_once():
    envs = started(Row(mate.LimitedBandwidth, 1, 10))
    with pytest.warns(UserWarning, match=r"costs more than bytes_per_step \* burst") as caught:
        assert not any(sent(envs, 11).any() for _ in range(3))
    assert len(caught) == 1


def test_a_match_counts_only_what_was_paid_for():
    match = {"config": "4v8-9", "camera_agent": "heuristic", "episodes": 2, "max_episode_steps": 200}
    limited = mate.run_match(wrappers=[Row(mate.LimitedBandwidth, 16)], **match).camera_bytes_per_step
    assert 16 < limited.values.min() <= limited.values.max() <= 16 * (100 + 199) / 200


@pytest.mark.parametrize(("name", "value"), [("bytes_per_step", -1), ("bytes_per_step", np.nan), ("burst", 0)])
def test_bad_numbers_are_refused_by_name(name, value):
    with pytest.raises(mate.MateError, match=f"{name} must be a number of at least"):
        started(Row(mate.LimitedBandwidth, **{"bytes_per_step": 16, name: value}))


def test_under_two_budgets_a_message_has_to_fit_both_and_is_then_charged_to_both():
    env = mate.LimitedBandwidth(mate.LimitedBandwidth(mate.make("MATE-2v4-0-v0"), 4, burst=4), 12, burst=1)
    env.reset(seed=0)
    heard = []
    for _ in range(2):
        env.send_messages([mate.Message(0, 1, text, "camera") for text in ("8 bytes.", "8 again.", "four")])
        heard.append([message.content for message in env.receive_messages("camera_1")])
        env.step(env.action_space.sample())
    assert heard == [["8 bytes.", "four"], ["8 bytes."]]

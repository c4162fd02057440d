"""The random, naive and greedy cameras, on observations that are written by hand."""

import numpy as np
import pytest

import mate
from tests.agents.scenes import CAMERA_LIMITS, MAX_SIGHT, MIN_ANGLE, actions_for, begun, camera_view, polar
from tests.core.plain_rules import wrapped

FREE = (180.0, 180.0)  # limits that cut nothing off


def talk(agent, observation):
    agent.observe(observation)
    messages = list(agent.send_responses())
    agent.act(observation)
    return messages


def test_a_random_camera_holds_actions_from_its_whole_box():
    held = actions_for(mate.RandomCameraAgent(seed=0, frame_skip=3), camera_view(), 900).reshape(300, 3, 2)
    shares = held[:, 0] / CAMERA_LIMITS
    assert (held == held[:, :1]).all()
    assert len(np.unique(shares)) == shares.size
    assert np.allclose(np.quantile(shares, [0, 0.25, 0.75, 1], axis=0).T, [-1, -0.5, 0.5, 1], atol=0.15)


def test_a_naive_camera_takes_one_share_of_both_limits():
    turn, zoom = (actions_for(mate.NaiveCameraAgent(seed=0), camera_view(), 500) / CAMERA_LIMITS).T
    assert np.allclose(turn, zoom)
    assert np.allclose(np.quantile(turn, [0, 0.5, 1]), [0, 0.2, 0.4], atol=0.03)


@pytest.mark.parametrize("kind", [mate.GreedyCameraAgent, mate.HeuristicCameraAgent])
def test_with_no_target_in_reach_a_camera_drifts(kind):
    actions = actions_for(kind(seed=1), camera_view([(1700, 0)]), 1500)
    assert not actions[0].any()
    assert np.diff(actions, axis=0).any(axis=1).mean() == pytest.approx(0.1, abs=0.025)
    assert (abs(actions) <= CAMERA_LIMITS).all()


def best_viewing_angle(distance):
    area = MIN_ANGLE * MAX_SIGHT**2
    if distance * (1 + np.sin(np.radians(MIN_ANGLE / 2))) >= MAX_SIGHT:
        return MIN_ANGLE
    if distance <= np.sqrt(area / 180) / 2:
        return 180
    angle = 180
    for _ in range(20):
        angle = area / (distance * (1 + np.sin(np.radians(min(angle / 2, 90))))) ** 2
    return np.clip(angle, MIN_ANGLE, 180)


@pytest.mark.parametrize("distance", [100, 310, 450, 700, 1150, 1250, 1640])
def test_a_greedy_camera_aims_at_the_nearest_target(distance):
    view = camera_view([polar(distance + 5, 20), polar(distance, -170)], heading=150, limits=FREE)
    wanted = [wrapped(-170 - 150), best_viewing_angle(distance) - 60]
    assert np.allclose(begun(mate.GreedyCameraAgent(), view).act(view), wanted, atol=1e-6)


@pytest.mark.parametrize("offset", [0, 0.3, -2, 4.99, -5.01, 5.8, -89, 90, 120, -179])
def test_a_greedy_camera_turns_exactly_as_far_as_it_must_and_may(offset):
    view = camera_view([polar(500, 40 + offset)], heading=40)
    assert begun(mate.GreedyCameraAgent(), view).act(view)[0] == pytest.approx(np.clip(offset, -5, 5), abs=1e-12)


def test_a_greedy_camera_remembers_for_its_period():
    seen, unseen = camera_view([(0, 500)]), camera_view(heading=180)
    agent = begun(mate.GreedyCameraAgent(seed=1, memory_period=4), seen)
    assert agent.act(seen)[0] == 5
    assert [agent.act(unseen)[0] for _ in range(3)] == [-5] * 3
    assert agent.act(camera_view(heading=0))[0] == -5  # it drifts on, and doesn't turn back


def test_without_the_range_filter_it_aims_at_any_distance():
    view = camera_view([(0, 1900)])
    assert begun(mate.GreedyCameraAgent(filterout_beyond_range=False), view).act(view).tolist() == [5, -2.5]


@pytest.mark.parametrize(("ignores", "turn"), [(False, 5), (True, -5)])
def test_unloaded_targets_can_be_ignored_once_seen_loaded(ignores, turn):
    both = camera_view([(0, 300), (0, -600)], loaded=False)
    agent = begun(mate.GreedyCameraAgent(filterout_unloaded=ignores), both)
    assert agent.act(both)[0] == 5
    agent.act(camera_view([(0, 300), None]))
    assert agent.act(both)[0] == turn


def introduced(**settings):
    """Camera 0 of 3, which has heard from camera 1 alone, and a view with one target in that one's reach."""
    view = camera_view([(600, 0), (700, 0), None], cameras=3)
    other = camera_view([None] * 3, index=1, cameras=3, place=(-1000, 0))
    agent = begun(mate.GreedyCameraAgent(seed=0, memory_period=8, **settings), view)
    agent.receive_responses(talk(begun(mate.GreedyCameraAgent(), other), other)[:1])
    return agent, view


def test_a_greedy_camera_introduces_itself_and_then_reports_with_pauses():
    agent, view = introduced()
    first = talk(agent, view)
    assert [(message.recipient, set(message.content)) for message in first] == [(1, {"state"}), (2, {"state"})]
    assert first[0]["state"].max_sight_range == MAX_SIGHT

    sent = [(step, message) for step in range(1200) for message in talk(agent, view)]
    assert {message.recipient for _, message in sent} == {1}
    assert {tuple(state.index for state in message["target_states"]) for _, message in sent} == {(0,)}
    assert set(np.diff([step for step, _ in sent])) == set(range(2, 16))


def test_without_the_range_filter_it_sends_no_reports():
    agent, view = introduced(filterout_beyond_range=False)
    assert len(talk(agent, view)) == 2
    assert not any(talk(agent, view) for _ in range(40))


def test_a_report_counts_as_a_sighting():
    view = camera_view(cameras=2)
    agent = begun(mate.GreedyCameraAgent(), view)
    agent.observe(view)
    report = {"target_states": [mate.TargetStatePublic([0, -400, 500, 1], 0)]}
    agent.receive_responses([mate.Message(1, 0, content, mate.Team.CAMERA) for content in ("hello", report)])
    assert agent.act(view)[0] == -5


@pytest.mark.parametrize(
    ("kind", "setting"),
    [
        (mate.RandomCameraAgent, "frame_skip"),
        (mate.GreedyCameraAgent, "memory_period"),
        (mate.NaiveCameraAgent, "seed"),
        (mate.NaiveTargetAgent, "noise_scale"),
        (mate.HeuristicTargetAgent, "noise_scale"),
    ],
)
def test_a_bad_setting_is_refused_by_name(kind, setting):
    with pytest.raises(mate.MateError, match=setting):
        kind(**{setting: -1})

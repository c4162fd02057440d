"""The built-in targets, on observations that are written by hand."""

import numpy as np
import pytest

import mate
from tests.agents.scenes import SPEED, WAREHOUSES, actions_for, begun, camera_row, polar, target_view
from tests.core.plain_rules import wrapped


def heads_for(agent, place=(0, 0), **own):
    """The warehouse that an agent with no noise settles on, from the middle, after a step at `place`."""
    agent.act(target_view(place, **own))
    move = [agent.act(target_view(**own)) for _ in range(12)][-1]  # by now its first noise is gone
    if not move.any():
        return None
    (warehouse,) = np.flatnonzero(np.isclose(WAREHOUSES / np.hypot(925, 925) * SPEED, move).all(axis=1))
    return warehouse


def quiet(kind, seed=0, **own):
    return begun(kind(seed, noise_scale=0), target_view(**own))


def test_a_random_target_holds_a_move_for_twenty_steps():
    held = actions_for(mate.RandomTargetAgent(seed=0), target_view(), 1000).reshape(50, 20, 2)
    assert (held == held[:, :1]).all()
    assert len(np.unique(held)) == 100
    assert 0.9 * SPEED < abs(held).max() <= SPEED


@pytest.mark.parametrize(("stride", "rate"), [(0.2 * SPEED, 0.75), (0.21 * SPEED, 0.05)])
def test_noise_changes_more_often_when_the_way_is_blocked(stride, rate):
    views = [target_view((x, 0), empty=range(4)) for x in (0, stride)]
    agent = begun(mate.GreedyTargetAgent(seed=0, noise_scale=0.25), views[0])
    noise = np.array([agent.act(view) for view in views * 600])[100:]
    assert np.diff(noise, axis=0).any(axis=1).mean() == pytest.approx(rate, abs=0.03)
    assert 0.2 * SPEED < abs(noise).max() <= 0.25 * SPEED


def test_noise_starts_as_half_a_random_action():
    view = target_view(empty=range(4))
    first = [quiet(mate.GreedyTargetAgent, seed).act(view) for seed in range(100)]
    assert 0.4 * SPEED < np.abs(first).max() <= 0.5 * SPEED


def test_a_naive_target_goes_round_in_either_direction():
    rounds = set()
    for seed in range(40):
        agent = quiet(mate.NaiveTargetAgent, seed)
        first = heads_for(agent, goal=0)
        assert heads_for(agent, WAREHOUSES[first] + (68, 0), goal=0) == first
        second = heads_for(agent, WAREHOUSES[first] + (67, 0), goal=0)
        rounds.add((first, (second - first) % 4))
    assert rounds == {(first, direction) for first in range(4) for direction in (1, 3)}


@pytest.mark.parametrize(("goal", "empty", "stops"), [(None, [1, 2], 3), (0, [1, 2], 1), (None, [0, 1, 2, 3], 1)])
def test_a_naive_target_skips_empty_warehouses_only_when_that_can_find_cargo(goal, empty, stops):
    agent = quiet(mate.NaiveTargetAgent)
    before = heads_for(agent)
    here = heads_for(agent, WAREHOUSES[before])
    ahead = (here + (here - before) * np.arange(4)) % 4
    assert heads_for(agent, WAREHOUSES[here], goal=goal, empty=ahead[empty]) == ahead[stops]


def test_a_greedy_target_keeps_its_choice_while_that_may_have_cargo():
    assert {heads_for(quiet(mate.GreedyTargetAgent, seed), empty=[2]) for seed in range(20)} == {0, 1, 3}
    agent = quiet(mate.GreedyTargetAgent)
    assert heads_for(agent, goal=2) == 2
    assert heads_for(agent, empty=[0]) == 2
    assert heads_for(agent, empty=[1, 2]) == 3
    assert heads_for(agent, empty=[3]) is None
    assert heads_for(agent, goal=1) == 1


@pytest.mark.parametrize("kind", [mate.GreedyTargetAgent, mate.HeuristicTargetAgent])
def test_empty_warehouses_are_broadcast_once_and_believed(kind):
    finder, listener = quiet(kind, targets=2), quiet(kind, targets=2, index=1)
    view = target_view(empty=[0, 3], targets=2)
    finder.observe(view)
    (message,) = finder.send_responses()
    assert (message.recipient, message.content) == (None, {"non_empty_warehouses": {1, 2}})
    finder.observe(view)
    assert not finder.send_responses()

    listener.receive_responses([message])
    assert heads_for(listener, empty=[1], targets=2, index=1) == 2


def plain_dodge(place, cameras, greedy):
    threats = []
    for x, y, _, sight_x, sight_y, angle in cameras:
        offset, sight, heading = place - (x, y), np.hypot(sight_x, sight_y), np.degrees(np.arctan2(sight_y, sight_x))
        off_heading = wrapped(np.degrees(np.arctan2(offset[1], offset[0])) - heading)
        if np.hypot(*offset) <= 1.2 * sight and off_heading <= 1.2 * angle / 2:
            distance = sight / (1 + np.sin(np.radians(angle / 2)))
            away = offset - polar(distance, heading)
            threats.append((np.hypot(*away) / (sight - distance), *away))
    if not threats:
        return greedy
    away = np.array(min(threats)[1:])
    away *= min(1, 0.5 * SPEED / np.hypot(*away))
    return (greedy + away).clip(-SPEED, SPEED) if away @ greedy >= 0 else greedy


def test_a_heuristic_target_is_a_greedy_one_with_a_dodge():
    rng, dodges = np.random.default_rng(0), 0
    for seed in range(200):
        place = rng.uniform(-900, 900, 2)
        cameras = [camera_row(rng.uniform(-900, 900, 2), rng.uniform(-180, 180), rng.uniform(30, 180)) for _ in "abc"]
        view = target_view(place, cameras=cameras)
        greedy = begun(mate.GreedyTargetAgent(seed), view).act(view)
        action = begun(mate.HeuristicTargetAgent(seed), view).act(view)
        assert np.allclose(action, plain_dodge(place, cameras, greedy))
        dodges += (action != greedy).any()
    assert 30 < dodges < 170

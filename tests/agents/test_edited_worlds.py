"""Agents go by the world as it is now, after a wrapper has changed what the rules never change."""

from pathlib import Path

import numpy as np
import pytest

import mate
from tests.agents.scenes import begun, camera_view, target_view

DATA = Path(__file__).parent / "data"
TURN = 0.7 * np.array([[np.cos(0.6), np.sin(0.6)], [-np.sin(0.6), np.cos(0.6)]])


def move_cameras(states, worlds):
    states.cameras.location[worlds] = states.cameras.location[worlds] @ TURN


def shorten_lenses(states, worlds):
    states.cameras.max_sight_range[worlds] *= 0.6


def scores(edit, cameras, targets, metric, steps):
    """With the edit made at the reset, and with the edit made once the agents have introduced themselves."""

    class AtReset(mate.Wrapper):
        def prepare_states(self, states, rng):
            edit(states, slice(None))

    class Later(mate.Wrapper):
        def before_step(self, states):
            edit(states, states.episode_step == 2)

    match = {"episodes": 8, "max_episode_steps": steps, "camera": {"radius": 0}}
    results = [mate.run_match("4v8-9", cameras, targets, wrappers=[kind], **match) for kind in (AtReset, Later)]
    return [getattr(result, metric).mean for result in results]


@pytest.mark.parametrize("edit", [move_cameras, shorten_lenses])
@pytest.mark.parametrize("cameras", ["expert", "heuristic", "learned-v1", DATA / "camera-version-1.npz"])
def test_cameras_do_as_well_after_an_edit_as_in_a_world_that_began_so(cameras, edit):
    early, late = scores(edit, cameras, "greedy", "coverage_rate", 100)
    assert late > early - 0.06


def with_obstacle(observation, own_and_opponents, slot):
    """The observation on a map with one obstacle."""
    observation = np.insert(observation, 13 + own_and_opponents, slot)
    observation[2] = 1
    return observation


@pytest.mark.parametrize("later", [[0, -400, 90, 1], [0, 0, 0, 0]], ids=["moved", "out of sight"])
def test_an_expert_target_stops_avoiding_an_obstacle_that_has_gone(later):
    def moves(first):
        views = [with_obstacle(target_view(goal=0), 14, slot) for slot in (first, *[later] * 9)]
        agent = begun(mate.ExpertTargetAgent(seed=0), views[0])
        return np.array([agent.act(view) for view in views])

    blocked, free = moves([120, 110, 90, 1]), moves(later)
    assert (blocked[0] != free[0]).any()
    np.testing.assert_allclose(blocked[-1], free[-1])


def test_an_expert_camera_plans_with_the_obstacles_that_it_sees_now():
    def actions(first):
        slots = [first, *[[-300, 0, 150, 1]] * 24]
        views = [camera_view([(900, 20 * step), (-100, 900)], heading=50) for step in range(len(slots))]
        views = [with_obstacle(view, 9 + 2 * 5, slot) for view, slot in zip(views, slots, strict=True)]
        agent = begun(mate.ExpertCameraAgent(seed=0), views[0])
        return np.array([agent.act(view) for view in views])

    np.testing.assert_allclose(actions([300, 80, 150, 1])[8:], actions([-300, 0, 150, 1])[8:])


def test_a_greedy_camera_tells_its_team_when_it_has_been_moved():
    agent, told = begun(mate.GreedyCameraAgent(seed=0), camera_view(cameras=2)), []
    for place in [(0, 0), (0, 0), (300, 0), (300, 0)]:
        view = camera_view(cameras=2, place=place)
        agent.observe(view)
        told.append([message["state"].location.tolist() for message in agent.send_responses()])
        agent.act(view)
    assert told == [[[0, 0]], [], [[300, 0]], []]


def test_an_agents_action_space_follows_its_limits():
    agent = begun(mate.NaiveCameraAgent(), camera_view())
    agent.observe(camera_view(limits=[1.0, 0.5]))
    assert agent.action_space.high.tolist() == [1.0, 0.5]
    assert agent.action_space.low.tolist() == [-1.0, -0.5]

"""The compiled planner against a plain one, which scores every pose and tries every order."""

import itertools

import numpy as np
import pytest

import mate
from tests.agents.scenes import CAMERA_LIMITS, MAX_SIGHT, begun, camera_view, polar
from tests.core.plain_rules import wrapped

RADII, BEARINGS = (grid.ravel() for grid in np.meshgrid(np.linspace(0, MAX_SIGHT, 41), np.arange(-180, 180, 5)))
NODES = polar(RADII, BEARINGS).T


def poses_of(min_angle):
    return np.stack(np.meshgrid(np.arange(-180, 180, 10), np.linspace(min_angle, 180, 21)), axis=-1).reshape(-1, 2)


def plain_scores(camera, targets):
    """For each pose and target, or None if no target is in reach."""
    heading, angle = poses_of(camera["min_angle"]).T
    sight, scores = MAX_SIGHT * np.sqrt(camera["min_angle"] / angle), np.zeros((len(angle), len(targets)))
    in_reach = np.flatnonzero(np.hypot(*(targets - camera["place"]).T) <= MAX_SIGHT)
    for index in in_reach:
        node = np.hypot(*(targets[index] - camera["place"] - NODES).T).argmin()
        radius, off = RADII[node], abs(wrapped(BEARINGS[node] - heading))
        edge = np.minimum(np.minimum(radius, sight - radius), radius * np.sin(np.radians(angle / 2 - off)))
        score = edge / (sight / (1 + 1 / np.sin(np.radians(angle / 2)))) * (1 - radius / sight)
        scores[:, index] = np.where((radius <= sight) & (off <= angle / 2), score, 0)
    return scores if len(in_reach) else None


def plain_plan(cameras, targets):
    scores = {i: found for i, camera in enumerate(cameras) if (found := plain_scores(camera, targets)) is not None}
    plans = []
    for order in itertools.permutations(scores):
        covered, worth, effort, plan = np.zeros(len(targets), bool), 0.0, 0.0, {}
        for i in order:
            pose = (scores[i].sum(axis=1) + ((scores[i] > 0) & ~covered).sum(axis=1)).round(10).argmax()
            covered |= scores[i][pose] > 0
            worth += scores[i][pose].sum()
            plan[i] = tuple(poses_of(cameras[i]["min_angle"])[pose])
            effort += (abs(np.subtract(plan[i], (cameras[i]["heading"], cameras[i]["angle"]))) / CAMERA_LIMITS).max()
        plans.append((round(worth + covered.sum(), 10), -effort, plan))
    return max(plans, key=lambda found: found[:2])[2]


def responses_to(views):
    team = [begun(mate.HeuristicCameraAgent(seed=0), view) for view in views]
    for agent, view in zip(team, views, strict=True):
        agent.observe(view)
    requests = [message for agent in team for message in agent.send_requests()]
    assert [message.recipient for message in requests] == [0] * len(team)
    assert np.array_equal([message.content for message in requests], views)
    for agent in team:
        agent.receive_requests(requests)
    assert not any(agent.send_responses() for agent in team[1:])
    return {message.recipient: message.content for message in team[0].send_responses()}


@pytest.mark.parametrize(("num_targets", "scenes"), [(1, 30), (3, 40), (8, 40), (70, 3)])
def test_camera_0_plans_from_all_that_its_team_sees(num_targets, scenes):
    rng = np.random.default_rng(num_targets)
    for _ in range(scenes):
        targets, seen_by = rng.uniform(-1000, 1000, (num_targets, 2)), rng.integers(3, size=num_targets)
        cameras = [
            {
                "place": rng.uniform(-1000, 1000, 2),
                "heading": rng.uniform(-180, 180),
                "angle": rng.uniform(50, 180),
                "min_angle": rng.choice([30.0, 30.0, 47.0]),
            }
            for _ in range(3)
        ]
        views = [
            camera_view([place if by == i else None for place, by in zip(targets, seen_by, strict=True)], i, 3, **own)
            for i, own in enumerate(cameras)
        ]
        found, wanted = responses_to(views), plain_plan(cameras, targets)
        assert found == {i: pytest.approx(pose) for i, pose in wanted.items()}


def test_where_no_pose_scores_the_first_is_taken():
    assert responses_to([camera_view([(1495, 0)])]) == {0: (-180, 30)}


def test_with_no_response_a_camera_plans_alone():
    camera = {"place": (0, 0), "heading": 10, "angle": 60, "min_angle": 30}
    targets = np.array([(300.0, 500.0), (-100.0, 600.0)])
    view = camera_view(targets, index=1, cameras=2, limits=(180, 180), **camera)
    action = begun(mate.HeuristicCameraAgent(), view).act(view)
    assert np.allclose(action, np.subtract(plain_plan([camera], targets)[0], (10, 60)))


def test_a_camera_follows_the_last_pose_of_this_step_only():
    view = camera_view([(0, 900)], index=1, cameras=2)
    agent = begun(mate.HeuristicCameraAgent(), view)
    agent.observe(view)
    contents = [(40, 100), (-3, 59), "left", (np.nan, 0), {"state": 1}]
    agent.receive_responses([mate.Message(0, 1, content, mate.Team.CAMERA) for content in contents])
    assert np.allclose(agent.act(view), (-3, -1))
    assert agent.act(view)[0] == 5


def test_requests_that_are_no_observations_are_ignored():
    view = camera_view([(0, 900)], cameras=2)
    agent = begun(mate.HeuristicCameraAgent(), view)
    agent.observe(view)
    contents = [None, "help", view[:-1], view * np.nan, camera_view([(0, 900)] * 9)]
    agent.receive_requests([mate.Message(1, 0, content, mate.Team.CAMERA) for content in contents])
    assert not agent.send_responses()

"""The expert targets: how well they play, and that they always finish the job."""

import copy
import pickle

import numpy as np
import pytest

import mate
from mate.config.generator import generate
from tests.agents.scenes import against, begun, camera_row, play, target_view

EXPERT = mate.ExpertTargetAgent()


def match(config, cameras="greedy", targets=EXPERT, episodes=4, **settings):
    return mate.run_match(config, cameras, targets, episodes, seed=100, num_threads=1, **settings)


def reward(*arguments, **settings):
    return match(*arguments, **settings).normalized_target_reward.mean


def test_it_scores_twice_what_greedy_does_on_the_default_map():
    assert reward("4v8-9") > max(0.75, 2 * reward("4v8-9", targets="greedy"))


@pytest.mark.parametrize(
    ("config", "cameras", "wrappers"),
    [
        ("2v4-9", "heuristic", []),
        ("2v4-0", "naive", []),
        ("4v4-9", "random", []),
        (generate(5, 3, 6), "greedy", []),
        ("4v4-9", "greedy", [mate.WrapperSpec(mate.RandomMessageDropout, 0.5)]),
        ("4v4-9", "greedy", [mate.WrapperSpec(mate.ExtraCommunicationDelays, 10)]),
        ("4v4-9", "greedy", [mate.NoCommunication]),
    ],
)
def test_it_beats_heuristic_targets(config, cameras, wrappers):
    expert, heuristic = (reward(config, cameras, agent, 6, wrappers=wrappers) for agent in (EXPERT, "heuristic"))
    assert expert > heuristic


def test_no_one_is_kept_as_a_decoy_for_cameras_that_follow_nobody():
    followed, ignored = (match("2v2-0", cameras).length.mean for cameras in ("greedy", "naive"))
    assert ignored < 0.8 * followed


def test_without_cameras_it_delivers_sooner_than_greedy():
    expert, greedy = (match("Navigation", targets=agent) for agent in (EXPERT, "greedy"))
    assert expert.normalized_target_reward.mean == 1
    assert expert.length.mean < greedy.length.mean


def wall(places):
    """Obstacles always leave gaps between them. Cameras may overlap."""
    return {"camera": {"location": places, "radius": 60}, "target": {"location": [[-300, 0]], "step_size": 20}}


ODD_MAPS = {
    "one target and nothing else": {"config": {"target": {"location": [[0, 0]], "step_size": 20}}},
    "a wall across most of the map": {"config": wall([[0, y] for y in range(-925, 600, 100)])},
    "a ring with one way out": {
        "config": wall([[-300 + 300 * np.cos(turn), 300 * np.sin(turn)] for turn in np.arange(16) / 3]),
    },
    "a crowd of obstacles": {"config": generate(2, 3, 120)},
    "a camera on a warehouse's corner": {"config": "1v2-0", "camera": {"location": [[840, 840]]}},
    "steps wider than a warehouse": {"config": "2v2-0", "target": {"step_size": 300}},
    "short sight": {"config": "2v2-9", "target": {"sight_range": 1}},
    "no cargo at the start": {"config": "2v4-9", "targets_start_with_cargoes": False},
    "all slow": {"config": "2v2-9", "high_capacity_target_split": 1},
    "nine actions": {"config": "2v4-9", "wrappers": [mate.WrapperSpec(mate.DiscreteTarget, levels=3)]},
    "short-range talk": {"config": "2v4-9", "wrappers": [mate.WrapperSpec(mate.RestrictedCommunicationRange, 400)]},
}


@pytest.mark.parametrize("name", ODD_MAPS)
def test_all_cargo_is_delivered(name):
    result = match(**ODD_MAPS[name], num_cargoes_per_target=4, max_episode_steps=3000)
    assert result.length.values.max() < 3000


def test_objects_play_the_episode_of_the_compiled_agent():
    subclass = type("Unchanged", (mate.ExpertTargetAgent,), {})
    settings = {"episodes": 1, "num_cargoes_per_target": 4, "target": {"step_size": 60}}
    compiled, objects = (match("2v4-9", targets=kind(), **settings) for kind in (mate.ExpertTargetAgent, subclass))
    assert compiled.length.mean == objects.length.mean < 2000
    assert compiled.coverage_rate.mean == objects.coverage_rate.mean


def test_a_world_does_not_depend_on_its_batch_and_copies_continue_identically():
    batch = play(against(EXPERT, num_envs=40, num_threads=2), 60, seed=10)[:, 39]
    env = against(EXPERT)
    start = play(env, 30, seed=49)
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert np.array_equal(np.concatenate([start, play(twin, 30, seed=None)]), batch)


def test_it_leaves_the_straight_line_to_pass_behind_a_camera():
    def path(cameras):
        place, places = np.array([-850.0, 850.0]), []
        agent = begun(mate.ExpertTargetAgent(seed=0), target_view(place, goal=0, cameras=cameras))
        while place[0] < 850:
            place = place + agent.act(target_view(place, goal=0, cameras=cameras))
            places.append(place)
        return np.array(places)

    assert path([])[:, 1].max() < 870
    detour = path([camera_row((0, 880), heading=-90, angle=150)])
    assert detour[abs(detour[:, 0]) < 300, 1].min() > 900


def test_it_understands_greedy_targets_and_survives_nonsense():
    view = target_view((500, 500), targets=2, cameras=[camera_row()])
    agent = begun(mate.ExpertTargetAgent(seed=0), view)
    agent.observe(view)
    (own,) = agent.send_responses()
    bulletins = [None, "text", np.zeros(3), *(np.full_like(own["bulletin"], value) for value in (np.nan, -1, 1e300))]
    contents = ["hello", *({"non_empty_warehouses": {1}, "bulletin": bulletin} for bulletin in bulletins)]
    agent.receive_responses([mate.Message(1, 0, content, mate.Team.TARGET) for content in contents])
    assert agent.act(view)[0] < -10  # towards warehouse 1, and not the nearest

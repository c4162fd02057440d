"""The original's protocol, used as its users' scripts use it."""

import copy
import functools
import itertools
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
import yaml
from numpy.testing import assert_array_equal, assert_equal

import mate as modern
import mate.legacy as mate
from tests.legacy.scripts import OldGymWrapper, StepCounter, training_env


def play(env, steps=20):
    env.action_space.seed(0)
    return [env.step(env.action_space.sample())[:3] for _ in range(steps)]


@pytest.mark.parametrize("config", ["MATE-4v2-9.yaml", mate.ASSETS_DIR / "MATE-Navigation.yaml"])
def test_the_plain_loop_plays_the_modern_episode(config):
    env, twin = mate.MultiAgentTracking(config, max_episode_steps=30), modern.make(config=config, max_episode_steps=30)
    assert env.seed(5) == [5]
    for seed in (5, None):
        assert_equal(env.reset(), twin.reset(seed=seed)[0])
        done = False
        while not done:
            action = env.action_space.sample()
            observations, (camera_reward, target_reward), done, (camera_infos, target_infos) = env.step(action)
            expected, reward, _, truncated, info = twin.step(action)
            assert_equal(observations, expected)
            assert observations in env.observation_space
            assert (camera_reward, target_reward) == (reward, -reward)
            assert done is truncated
            assert (len(camera_infos), len(target_infos)) == (env.num_cameras, env.num_targets)
            assert target_infos[0]["coverage_rate"] == info["coverage_rate"]
            assert target_infos[1]["normalized_raw_reward"] == target_reward / env.max_target_team_episode_reward


def test_a_step_needs_a_reset_before_it_but_may_follow_the_end():
    env = mate.make(max_episode_steps=2)
    with pytest.raises(modern.MateError, match="call reset"):
        env.step(env.action_space.sample())
    env.reset(seed=0)
    env = mate.MultiCamera(env)  # a wrapper may join in mid-episode
    steps = play(env, 4)
    assert ([step[2] for step in steps], env.episode_step) == ([False, True, True, True], 4)
    assert not np.array_equal(steps[2][0], steps[3][0])


def test_make_takes_wrappers_and_overrides():
    wrappers = [mate.WrapperSpec(mate.DiscreteTarget, levels=3), mate.MultiTarget]
    env = mate.make("MATE-2v4-0-v0", wrappers=wrappers, reward_type="sparse")
    assert env.action_space == gym.spaces.Tuple([gym.spaces.Discrete(9)] * 4)
    assert env.config["reward_type"] == "sparse"
    with pytest.raises(modern.MateError, match="is a task"):
        mate.make("MATE-Spotlight-v0")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("EnhancedObservation", {"team": "target"}),
        ("SharedFieldOfView", {}),
        ("NoCommunication", {"team": "camera"}),
        ("RandomMessageDropout", {"dropout_rate": 0.5}),
        ("RestrictedCommunicationRange", {"range_limit": 1300}),
        ("ExtraCommunicationDelays", {"delay": lambda env, message: env.num_cameras}),
    ],
)
def test_a_wrapper_is_the_modern_one_of_its_name(name, arguments):
    ends = []
    for module in (mate, modern):
        env = module.SingleCamera(getattr(module, name)(module.make(), **arguments), "greedy", "heuristic")
        env.reset(seed=0)
        ends.append((play(env, 80)[-1][0], env.state()))
    assert_equal(*ends)


def test_the_usual_stack_gives_lists_with_the_modern_values():
    env = training_env(max_episode_steps=40)
    twin = modern.MultiCamera(modern.DiscreteCamera(modern.make(max_episode_steps=40)))
    twin = modern.RescaledObservation(modern.RelativeCoordinates(twin))
    twin = modern.AuxiliaryCameraRewards(twin, {"coverage_rate": 1.0, "num_tracked": 0.5})
    env.seed(0)
    assert_equal(env.reset(), twin.reset(seed=0)[0])
    dones = [False]
    while not all(dones):
        action = env.action_space.sample()
        observations, rewards, dones, infos = env.step(action)
        expected, _, _, truncated, info = twin.step(action)
        assert_equal(observations, expected)
        assert rewards == info["camera"]["reward"].tolist()
        assert dones == [truncated] * 4
        assert [each["auxiliary_reward_num_tracked"] for each in infos] == list(env.camera_target_view_mask.sum(1))
        assert infos[0]["raw_reward"] == info["camera_team_reward"]
    assert env.episode_step == 40


def test_repeated_rewards_go_anywhere_in_the_stack():
    rewards = functools.partial(mate.AuxiliaryCameraRewards, coefficients={"num_tracked": 1.0})
    results = []
    for wrappers in itertools.permutations([mate.RepeatedRewardIndividualDone, mate.MultiCamera, rewards]):
        env = mate.make(wrappers=wrappers)
        env.reset(seed=0)
        results.append(play(env))
        assert_equal(results[-1], results[0])
    with pytest.raises(modern.MateError, match="applied twice"):
        mate.RepeatedRewardIndividualDone(env)

    without_lists = mate.make(wrappers=[mate.MultiCamera, rewards])
    without_lists.reset(seed=0)
    assert [step[1] for step in play(without_lists)] == [np.mean(step[1]) for step in results[0]]


def test_a_target_is_done_when_it_delivers():
    env = mate.RepeatedRewardIndividualDone(mate.make("MATE-2v4-0-v0"), target_done_at_destination=True)
    env.reset(seed=0)
    while not env.num_delivered_cargoes:
        goals = env.target_goals
        moves = mate.WAREHOUSES[goals] - [target.location for target in env.targets]
        _, rewards, (camera_dones, target_dones), _ = env.step((np.zeros((2, 2)), moves))
        assert camera_dones == [False, False]
        assert target_dones == list(env.target_goals != goals)
        assert rewards == ([-rewards[1][0]] * 2, [rewards[1][0]] * 4)
    assert any(target_dones)


def test_one_member_gets_its_element():
    env = mate.SingleTarget(mate.MoreTrainingInformation(mate.make()), mate.GreedyTargetAgent(), "naive")
    env = mate.AuxiliaryTargetRewards(env, {"normalized_goal_distance": 2000.0})
    for seed in range(3):
        env.reset(seed=seed)
        observation, reward, done, info = env.step(env.action_space.sample())
        assert observation in env.observation_space
        assert (observation[3], done) == (env.index, False)
        assert reward == pytest.approx(info["goal_distance"])
        assert info["goal"] == env.target_goals[env.index]
        assert_array_equal(info["state"], env.state())
        assert info["warehouse_distances"].shape == (4,)


def test_actions_may_be_flat_or_a_column_but_not_transposed():
    env, bare = training_env(), mate.make()
    env.reset()
    bare.reset()
    twin = copy.deepcopy(env)
    assert_equal(env.step(np.arange(4)[:, None])[0], twin.step([0, 1, 2, 3])[0])
    twin = copy.deepcopy(bare)
    assert_equal(bare.step((np.arange(8), np.ones(16)))[0], twin.step((np.arange(8).reshape(4, 2), np.ones((8, 2))))[0])
    with pytest.raises(modern.MateError, match="transposed"):
        bare.step((np.zeros((2, 4)), np.zeros((8, 2))))


def test_reverse_action_takes_a_teams_actions_or_the_originals_pair():
    env, turns = training_env(), np.tile([5.0, 2.5], (4, 1))
    assert env.reverse_action(turns).tolist() == env.reverse_action((turns, None))[0].tolist() == [24] * 4
    assert_array_equal(env.action(([24] * 4, None))[0], turns)


def test_wrappers_nest_and_are_seen_through():
    env = StepCounter(OldGymWrapper(training_env()))
    for kind in (StepCounter, mate.MultiCamera, mate.DiscreteCamera, mate.MultiAgentTracking):
        assert isinstance(env, kind)
    assert not isinstance(env, (mate.MultiTarget, mate.SingleCamera))
    assert not isinstance(env.unwrapped, (mate.MultiCamera, StepCounter))
    assert type(env.env.env.env) is mate.RepeatedRewardIndividualDone
    assert type(env.unwrapped) is mate.MultiAgentTracking
    assert env.np_random is env.unwrapped.np_random

    assert env.state().shape == env.state_space.shape  # before any reset
    camera = env.cameras[1]
    env.reset()
    before = camera.orientation
    assert [info["seat"] for info in env.step([4] * 4)[3]] == [(1, index) for index in range(4)]
    assert mate.normalize_angle(camera.orientation - before) == pytest.approx(5)
    env.unwrapped.step(env.unwrapped.action_space.sample())
    assert env.episode_step == 2
    assert str(env.env.env.env.env) == (
        "<RescaledObservation<RelativeCoordinates"
        "<MultiCamera(opponent=mate.legacy.agents.greedy.GreedyTargetAgent)<DiscreteCamera(levels=5)"
        "<MultiAgentTracking<MultiAgentTracking-v0>>(4 cameras, 8 targets, 9 obstacles)>>>>"
    )


@pytest.mark.parametrize("through_the_base", [False, True])
def test_load_config_keeps_wrappers_seeds_and_references(through_the_base):
    env = StepCounter(training_env())
    base = env.unwrapped
    env.seed(4)
    (base if through_the_base else env).load_config(mate.ASSETS_DIR / "MATE-2v4-0.yaml")
    fresh = training_env(config="MATE-2v4-0")
    assert env.unwrapped is base
    assert (env.action_space, env.observation_space) == (fresh.action_space, fresh.observation_space)
    assert (len(base.cameras), env.num_opponents, env.state_space) == (2, 4, fresh.state_space)
    assert_equal(env.reset(), fresh.reset(seed=4))
    assert_equal(play(env), play(fresh))

    for each in (env, fresh):
        each.load_config("MATE-4v4-9.yaml")
    assert_equal(env.reset(), fresh.reset())


def test_a_refused_config_changes_nothing():
    env = training_env()
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(modern.MateError, match="has no cameras"):
        env.load_config("MATE-Navigation.yaml")
    assert env.num_cameras == 4
    assert_equal(play(env), play(twin))


def test_an_edit_to_the_config_holds_from_the_next_reset():
    env = training_env()
    env.config["target"]["sight_range"] = 77.0
    env.reset()
    assert env.targets[0].sight_range == 77
    env.config["max_episode_steps"] = 2  # this one holds at once
    assert [all(step[2]) for step in play(env, 2)] == [False, True]


def test_ranges_are_read_and_given_as_boxes_and_saved_as_lists():
    config = mate.read_config(config_or_path="MATE.yaml")
    assert config["obstacle"]["radius_random_range"].high == 100
    assert_array_equal(config["target"]["location_random_range"][0].low, [-200, -200])
    assert yaml.safe_load(yaml.safe_dump(config)) == json.loads(json.dumps(config)) == config
    config["target"]["location_random_range"] = [
        gym.spaces.Box(np.array([1.0, 3.0]), np.array([1.0, 3.0]), dtype=float)
    ]
    assert mate.make_environment(config, obstacle=None).targets[0].location.tolist() == [1, 3]


@pytest.mark.parametrize("outer", [lambda env: env, gym.Wrapper])
def test_the_new_step_api_has_five_values(outer):
    env = mate.make(new_step_api=True, render_mode="rgb_array", window_size=64, max_episode_steps=2)
    env = mate.RepeatedRewardIndividualDone(mate.RescaledObservation(mate.MultiCamera(outer(env))))
    observations, info = env.reset(seed=0)
    assert (observations in env.observation_space, info) == (True, {})
    ends = [env.step(np.zeros((4, 2)))[2:4] for _ in range(2)]
    assert ends == [([False] * 4, [False] * 4), ([False] * 4, [True] * 4)]
    assert gym.Wrapper(env).render().shape == (64, 64, 3)


def test_a_one_team_wrapper_gives_its_own_inboxes():
    team, member = mate.MultiTarget(mate.make("MATE-4v2-0-v0")), mate.SingleCamera(mate.make("MATE-4v2-0-v0"))
    for env in (team, member):
        env.reset(seed=0)
        env.send_messages(mate.Message(1, None, "hello", env.team))
    assert [len(inbox) for inbox in team.receive_messages()] == [1, 1]
    assert len(team.receive_messages((mate.Team.TARGET, 0))) == 1
    assert [len(box[0]) for box in (team.target_message_buffer, team.teammate_message_queue)] == [1, 0]
    assert [message.recipient for message in member.receive_messages()] == [member.index]
    assert member.receive_messages() == []
    assert str(team.receive_messages()[1][0]).endswith("content='hello', team=<Team.TARGET: 1>, broadcasting=True)")


def test_auxiliary_rewards_list_their_terms_and_the_pooled_reward():
    env = mate.RepeatedRewardIndividualDone(mate.MultiCamera(mate.make()))
    env = mate.AuxiliaryCameraRewards(env, {"num_tracked": 2.0, "soft_coverage_score": 0.0}, reduction="sum")
    env.reset(seed=0)
    _, rewards, _, infos = env.step(np.zeros((4, 2)))
    seen = env.camera_target_view_mask
    assert [(info["num_tracked"], info["reward"]) for info in infos] == [(count, 2 * count) for count in seen.sum(1)]
    assert rewards == [info["shared_reward"] for info in infos] == [2 * seen.sum()] * 4
    scores, camera = env.soft_coverage_score_matrix, seen.sum(1).argmax()
    assert infos[camera]["soft_coverage_score"] == pytest.approx(scores[camera, seen[camera]].sum())
    assert_array_equal(env.compute_soft_coverage_scores(env), scores)
    assert_array_equal(env.compute_soft_coverage_score(env.cameras[1], env.targets, seen[1]), scores[1])


def test_targets_steps_are_counted_from_their_last_cargo():
    env = mate.MultiCamera(mate.make("MATE-2v4-0-v0"))
    env.reset(seed=0)
    steps, tracked = np.zeros((2, 4), int)
    while env.num_delivered_cargoes < 3:
        places = np.array([target.location for target in env.targets])
        env.step(np.zeros((2, 2)))
        steps, tracked = steps * ~env.target_dones + 1, tracked * ~env.target_dones + env.tracked_bits
        assert_equal((env.target_steps, env.tracked_steps), (steps, tracked))
    x, y = ([target.location for target in env.targets] - places).T
    assert env.target_orientations == pytest.approx(mate.arctan2_deg(y, x))


def near(env, message):
    return env.cameras[message.sender].distance(env.cameras[message.recipient]) < 1500 + env.np_random.rand()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_continue_identically_and_independently(duplicate):
    env = StepCounter(mate.MessageFilter(training_env(), near))
    assert not np.array_equal(duplicate(env).reset(), duplicate(env).reset())
    env.reset(seed=0)
    play(env)
    twin = duplicate(env)
    assert_equal(play(twin), play(env))
    assert twin.np_random.randint(10**9) == env.np_random.randint(10**9)
    twin.unwrapped.load_config("MATE-2v2-0")
    assert (len(twin.reset()), len(env.reset())) == (2, 4)
    twin.send_messages(mate.Message(0, 1, "near enough", mate.Team.CAMERA))
    assert len(twin.receive_messages((mate.Team.CAMERA, 1))) == 1


def test_messages_are_delivered_and_counted():
    env = mate.MessageFilter(mate.make("MATE-4v2-0-v0"), lambda env, message: env.num_warehouses != message.content)
    env.reset()
    messages = [mate.Message(0, None, "all", mate.Team.CAMERA), mate.Message(1, 2, 4, mate.Team.CAMERA)]
    assert [message.recipient for message in env.route_messages(messages)] == [0, 1, 2, 3, 2]
    for steps in (1, 2):
        env.send_messages(messages)
        assert [message.content for message in env.receive_messages(agent_id=(mate.Team.CAMERA, 2))] == ["all"]
        assert env.camera_communication_edges.tolist() == [[1] * 4, *[[0] * 4] * 3]
        infos = env.step(env.action_space.sample())[3][0]
        assert [info["out_communication_edges"] for info in infos] == [4, 0, 0, 0]
        assert [(info["in_communication_edges"], info["messages"][0].content) for info in infos] == [(1, "all")] * 4
        assert [edges.sum() for edges in env.communication_edges] == [0, 0]
        assert env.camera_total_communication_edges[0].tolist() == [steps] * 4
    env.reset()
    assert env.camera_total_communication_edges.sum() == env.target_total_communication_edges.sum() == 0


def test_frames_need_no_render_mode():
    env, twin = training_env(), modern.MultiCamera(modern.DiscreteCamera(modern.make(render_mode="rgb_array")))
    calls = []
    env.add_render_callback("note", lambda env, mode: calls.append((env.episode_step, mode)))
    env.reset(seed=0)
    twin.reset(seed=0)
    for _ in range(3):
        assert_array_equal(env.render(mode="rgb_array"), twin.render())
        env.step([3] * 4)
        twin.step([3] * 4)
    env.viewer.close()
    with pytest.raises(AttributeError, match="canvas"):
        _ = env.viewer.add_onetime
    env.close()
    assert env.viewer is None
    assert calls == [(step, "rgb_array") for step in range(3)]
    assert env.render("rgb_array", window_size=200).shape == (200, 200, 3)
    with pytest.raises(modern.MateError, match="unknown render mode"):
        env.render(mode="ansi")


def test_render_opens_a_window_by_default(xdotool):
    with mate.make(wrappers=[mate.RenderCommunication], name="An old script") as env:
        env.reset()
        assert env.render() is True
        assert xdotool("search", "--sync", "--name", "An old script")


def test_routed_copies_stay_broadcasts_and_show_in_inboxes_that_are_held():
    env, team = mate.make("MATE-2v2-0-v0"), mate.Team.CAMERA
    env.reset()
    buffer, queue = env.camera_message_buffer, env.camera_message_queue
    env.send_messages([*env.route_messages([mate.Message(0, None, "all", team)]), mate.Message(0, 1, "one", team)])
    assert [message.broadcasting for message in env.receive_messages((team, 1))] == [True, False]
    assert [{member: len(inbox) for member, inbox in each.items()} for each in (buffer, queue)] == [
        {0: 1, 1: 2},
        {0: 1},
    ]
    with pytest.raises(AttributeError, match="clear"):
        queue.clear()
    env.step(env.action_space.sample())
    assert (buffer, buffer[1], 1 in buffer) == ({}, [], False)


def test_a_range_may_be_a_dict_of_its_bounds():
    ranges = {"location_random_range": [{"low": [0, 5], "high": [1, 6]}], "radius_random_range": {"low": 3, "high": 4}}
    section = mate.read_config("MATE-2v2-0.yaml", obstacle=ranges)["obstacle"]
    assert (section["location_random_range"], section["radius_random_range"]) == ([[0, 1, 5, 6]], [3, 4])


@pytest.mark.parametrize("wrap", [lambda env: mate.DiscreteCamera(env, 4), lambda env: mate.MultiCamera(env)])
def test_a_wrapper_refuses_with_the_originals_error_too(wrap):
    with pytest.raises(AssertionError) as caught:
        wrap(mate.MultiCamera(mate.make("MATE-2v2-0-v0")))
    assert isinstance(caught.value, modern.MateError)


def test_no_coefficients_give_no_reward():
    env = mate.AuxiliaryTargetRewards(mate.RepeatedRewardIndividualDone(mate.MultiTarget(mate.make())), {})
    env.reset()
    _, rewards, _, infos = env.step(env.action_space.sample())
    assert (rewards, "baseline" in infos[0]) == ([0.0] * 8, False)


def test_an_experts_moves_can_be_put_on_the_grid():
    env, agents = mate.DiscreteCamera(mate.make("MATE-2v2-0-v0")), mate.GreedyCameraAgent(seed=0).spawn(2)
    mate.group_reset(agents, observations := env.reset(seed=0)[0])
    moves = mate.group_step(env, agents, observations)
    assert_equal(env.reverse_action((moves, np.ones(4))), (moves, np.ones((2, 2))))


def test_metadata_belongs_to_one_environment_and_its_wrappers():
    env = mate.DiscreteCamera(mate.make())
    env.metadata["render_modes"].append("mine")
    assert "mine" in env.unwrapped.metadata["render_modes"]
    assert "mine" not in mate.DiscreteCamera(mate.make()).metadata["render_modes"]

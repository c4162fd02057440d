"""The wrappers that play a part of the game for the user."""

import numpy as np
import pytest

import mate
from mate import Message, Team, WrapperSpec
from tests.wrappers.talkers import Chatty, as_objects, drive, in_both_phases

ROLES = [
    (mate.MultiCamera, Team.CAMERA),
    (mate.MultiTarget, Team.TARGET),
    (mate.SingleCamera, Team.CAMERA),
    (mate.SingleTarget, Team.TARGET),
]


def steady(observations):
    """A team policy whose action depends on the member's index."""
    return np.stack([observations[..., 3] - 1, np.ones(observations.shape[:-1])], axis=-1)


@pytest.mark.parametrize(("role", "team"), ROLES)
def test_a_role_is_a_part_of_the_whole_game(role, team):
    is_single = role in (mate.SingleCamera, mate.SingleTarget)
    whole, part = mate.make(), role(mate.make(), *[steady] * (1 + is_single))
    (teams, _), (observation, _) = whole.reset(seed=1), part.reset(seed=1)
    seat, rewards = part.index if is_single else slice(None), []
    for _ in range(40):
        np.testing.assert_array_equal(observation, teams[team][seat])
        actions = [steady(rows) for rows in teams]
        actions[team][seat] = (-3.0, -2.0)
        teams, camera_reward, *_ = whole.step(actions)
        observation, reward, *_ = part.step(actions[team][seat])
        assert reward == (camera_reward if team is Team.CAMERA else -camera_reward)
        rewards.append(reward)
    assert any(rewards)


def test_the_seat_is_drawn_for_each_world_and_episode():
    envs = mate.SingleCamera(mate.make_vec(num_envs=200))
    observations, _ = envs.reset(seed=0)
    first = envs.index
    np.testing.assert_array_equal(observations[:, 3], first)
    assert np.bincount(first, minlength=4).min() > 30
    envs.reset(options={"reset_mask": np.arange(200) < 100})
    assert (envs.index[:100] != first[:100]).sum() > 50
    np.testing.assert_array_equal(envs.index[100:], first[100:])


def test_without_shuffling_the_seat_is_the_last_and_pettingzoo_calls_it_the_first():
    env = mate.SingleTarget(mate.parallel_env(shuffle_entities=False))
    observations, _ = env.reset(seed=0)
    assert (env.index, env.agents, observations["target_0"][3]) == (7, ["target_0"], 7)


def test_opponents_see_the_wrappers_inside_and_not_those_outside():
    seen = []

    def watch(observations):
        seen.append(observations)
        return steady(observations)

    for wrappers in (
        [WrapperSpec(mate.MultiCamera, watch), mate.RelativeCoordinates],
        [mate.RelativeCoordinates, WrapperSpec(mate.MultiCamera, watch)],
    ):
        env = mate.make(wrappers=wrappers)
        env.reset(seed=0)
        env.step(np.zeros((4, 2)))
    np.testing.assert_array_equal(seen[0][0], mate.make().reset(seed=0)[0][1])
    np.testing.assert_array_equal(seen[1][0], mate.RelativeCoordinates(mate.make()).reset(seed=0)[0][1])


def test_scripted_agents_play_on_a_grid_of_actions():
    envs = mate.SingleTarget(mate.DiscreteCamera(mate.DiscreteTarget(mate.make_vec(num_envs=4))))
    envs.reset(seed=0)
    for _ in range(150):
        *_, info = envs.step(np.full(4, 12))
    assert info["num_delivered_cargoes"].all()


def test_a_map_with_no_cameras_ignores_their_agent():
    env = mate.SingleTarget(mate.make("MATE-Navigation-v0"), camera_agent="random")
    env.reset(seed=0)
    assert env.step([1.0, 0.0])[0] in env.observation_space


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: mate.MultiCamera(mate.make("MATE-Navigation-v0")), "has no cameras"),
        (lambda: mate.MultiTarget(mate.MultiCamera(mate.make())), "MultiTarget can't go outside MultiCamera"),
        (lambda: mate.SingleCamera(mate.MultiCamera(mate.make())), "SingleCamera can't go outside MultiCamera"),
        (lambda: mate.NoCommunication(mate.MultiCamera(mate.make()), "target"), "already plays the targets"),
        (lambda: mate.MultiCamera(mate.RelativeCoordinates(mate.make())), "can't read relative"),
        (lambda: mate.SingleCamera(mate.RescaledObservation(mate.make(), "camera")), "rescaled"),
        (lambda: mate.MultiCamera(mate.make(), mate.GreedyCameraAgent()), "a target agent is needed"),
        (lambda: mate.MultiCamera(mate.make(), "gredy"), "did you mean 'greedy'"),
    ],
)
def test_senseless_roles_are_refused(build, cause):
    with pytest.raises(mate.MateError, match=cause):
        build()


def two_cameras(teammate, delay):
    """The user plays camera 1."""
    env = mate.make("MATE-2v4-0-v0", shuffle_entities=False)
    return mate.SingleCamera(mate.ExtraCommunicationDelays(env, delay), teammate)


@pytest.mark.parametrize("delay", [0, 1, 3])
def test_an_agent_in_the_seat_talks_with_its_teammates_phase_by_phase(delay):
    user, teammate = Chatty(), Chatty()
    drive(two_cameras(teammate, delay), [user], 6)
    assert teammate.heard_from(1) == in_both_phases(6, delay)
    assert user.heard_from(0) == in_both_phases(6, max(delay, 1))


@pytest.mark.parametrize("delay", [0, 1, 3])
def test_a_user_who_reads_once_a_step_misses_nothing(delay):
    teammate, heard = Chatty(), []
    env = two_cameras(teammate, delay)
    env.reset(seed=0)
    for step in range(6):
        env.send_messages(Message(1, 0, (step, "request"), Team.CAMERA))
        heard += [(step, message[1], message.content) for message in env.receive_messages(("camera", 1))]
        env.send_messages(Message(1, 0, (step, "response"), Team.CAMERA))
        env.step([0.0, 0.0])
    assert teammate.heard_from(1) == in_both_phases(6, delay)
    assert heard == in_both_phases(6, max(delay, 1))


def test_what_the_user_leaves_unread_does_not_pile_up():
    env = two_cameras(Chatty(), 0)
    env.reset(seed=0)
    for _ in range(4):
        env.step([0.0, 0.0])
    assert [message.content for message in env.receive_messages(("camera", 1))] == [(3, "request"), (3, "response")]


def test_compiled_teammates_write_to_the_user_and_never_in_its_name():
    envs = mate.SingleCamera(mate.make_vec(num_envs=5))
    envs.reset(seed=0)
    envs.step(np.zeros((5, 2)))
    for world, seat in enumerate(envs.index.tolist()):
        inbox = envs.receive_messages(("camera", seat), env_index=world)
        assert sorted(message["state"].index for message in inbox) == sorted({0, 1, 2, 3} - {seat})


@pytest.mark.parametrize("teammate", ["greedy", as_objects(mate.GreedyTargetAgent)], ids=["compiled", "objects"])
@pytest.mark.parametrize(("delay", "reads"), [(0, 1), (0, 2), (3, 1)])
def test_greedy_teammates_believe_the_user(teammate, delay, reads):
    env = mate.make("MATE-1v2-0-v0", shuffle_entities=False, targets_start_with_cargoes=False)
    env = mate.ExtraCommunicationDelays(mate.SingleTarget(env, teammate), delay)
    for warehouse, signs in [(0, [1, 1]), (2, [-1, -1])]:
        env.reset(seed=0)
        for _ in range(reads):
            env.receive_messages()
        env.send_messages(Message(1, None, {"non_empty_warehouses": {warehouse}}, Team.TARGET))
        for _ in range(80):
            env.step([0.0, 0.0])
        assert np.sign(env.state()[22:24]).tolist() == signs  # the first target's place

"""Messages and `exchange`, with no wrapper in their way."""

import threading

import numpy as np
import pytest

import mate
from mate import Message, Team

MAP = "MATE-4v2-0-v0"
STILL = np.zeros((4, 2)), np.zeros((2, 2))


def started(env):
    env.reset(seed=0)
    return env


def contents(messages):
    return [message.content for message in messages]


@pytest.fixture
def env():
    return started(mate.make(MAP))


def test_a_message_opens_its_content():
    message = Message(0, 1, {"seen": 3}, Team.CAMERA)
    message["heard"] = 4
    assert (message["seen"], message.content["heard"]) == (3, 4)
    assert "seen" in message
    assert "unseen" not in message


@pytest.mark.parametrize("make", [mate.make, mate.make_vec, mate.parallel_env, mate.env])
def test_a_message_reaches_its_recipient_alone_and_once(make):
    env = started(make(MAP))
    message = Message(0, 1, [1, 2], Team.TARGET)
    env.send_messages(message)
    assert env.receive_messages(("camera", 1)) == env.receive_messages(("target", 0)) == []
    assert env.receive_messages(agent_id=(Team.TARGET, 1)) == [message]
    assert env.receive_messages(agent_id=(Team.TARGET, 1)) == []


def test_an_inbox_can_be_named_by_its_agent(env):
    agent = mate.GreedyCameraAgent()
    agent.reset(env.reset(seed=0)[0][0][2])
    env.send_messages(agent.pack_message(word, 2) for word in ("one", "two"))
    assert contents(env.receive_messages(agent=agent)) == ["one", "two"]


def test_everyone_gets_a_copy_of_a_broadcast_as_it_was_sent(env):
    content = {"targets": [1]}
    env.send_messages(Message(2, None, content, Team.CAMERA))
    content["targets"].append("after sending")
    cameras, targets = env.receive_messages()
    cameras[0][0]["targets"].append("by a reader")
    assert cameras[1:] == [[Message(2, index, {"targets": [1]}, Team.CAMERA, True)] for index in (1, 2, 3)]
    assert targets == [[], []]


def test_content_that_cannot_be_copied_is_shared(env):
    lock = threading.Lock()
    env.send_messages(Message(0, 1, lock, Team.CAMERA))
    assert contents(env.receive_messages(("camera", 1))) == [lock]


@pytest.mark.parametrize("go_on", [lambda env: env.step(STILL), lambda env: env.reset()])
def test_unread_messages_are_dropped(env, go_on):
    env.send_messages(Message(0, None, "stale", Team.TARGET))
    go_on(env)
    assert env.receive_messages()[Team.TARGET] == [[], []]


def test_each_world_has_its_own_inboxes():
    envs = started(mate.make_vec(MAP, 4))
    envs.send_messages([Message(0, 1, world, Team.CAMERA, env_index=world) for world in range(4)])
    envs.reset(options={"reset_mask": np.array([False, True, False, False])})
    assert contents(envs.receive_messages(("camera", 1), env_index=2)) == [2]
    assert [(message.env_index, message.content) for message in envs.receive_messages()[0][1]] == [(0, 0), (3, 3)]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (Message(0, 2, "", Team.TARGET), "recipient of a target message .* 0 to 1, not 2"),
        (Message(0, -1, "", Team.CAMERA), "recipient .* not -1"),
        (Message(4, 0, "", Team.CAMERA), "sender .* not 4"),
        (Message(0, 0, "", Team.CAMERA, env_index=1), "env_index"),
        (Message(0, 0, "", 2), "team"),
        ("hello", "expected a mate.Message, not str"),
    ],
)
def test_one_bad_message_stops_them_all(env, bad, cause):
    with pytest.raises(mate.MateError, match=cause):
        env.send_messages([Message(0, 0, "good", Team.CAMERA), bad])
    assert env.receive_messages(("camera", 0)) == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda env: env.receive_messages(("camera", 4)), "camera's index .* not 4"),
        (lambda env: env.receive_messages(("cameras", 0)), "did you mean 'camera'"),
        (lambda env: env.receive_messages(0), r"pair \(team, index\)"),
        (lambda env: env.receive_messages(agent=0), "agent object"),
        (lambda env: env.receive_messages(env_index=1), "env_index"),
        (lambda env: env.exchange("camera", np.ones((2, 3))), r"shape \(4, size\), not \(2, 3\)"),
        (lambda env: env.exchange("target", [["a"], ["b"]]), "numbers"),
        (lambda env: env.exchange("target", [[1], [1, 2]]), "numbers"),
        (lambda env: env.exchange("target", np.ones((2, 3)), to=np.full((2, 2), 0.3)), "mask .* holds 0.3"),
        (lambda env: env.exchange("target", np.ones((2, 3)), to=[True, False]), r"shape \(2, 2\)"),
        (lambda _: mate.make(MAP).send_messages([]), "reset"),
        (lambda _: started(mate.make("MATE-Navigation-v0")).send_messages(Message(0, 0, "", 0)), "no cameras"),
    ],
)
def test_bad_calls_are_refused_by_name(env, call, cause):
    with pytest.raises(mate.MateError, match=cause):
        call(env)


@pytest.mark.parametrize("dtype", [np.float32, np.int64])
def test_exchange_gives_each_recipient_what_was_addressed_to_it(dtype):
    rng = np.random.default_rng(0)
    payload, to = rng.integers(1, 99, (3, 4, 5)).astype(dtype), rng.random((3, 4, 4)) < 0.5
    inbox, delivered = started(mate.make_vec(MAP, 3)).exchange("camera", payload, to)
    assert inbox.dtype == dtype
    np.testing.assert_array_equal(delivered, to.transpose(0, 2, 1))
    np.testing.assert_array_equal(inbox, payload[:, None] * delivered[..., None])


def test_exchange_in_one_world_has_no_axis_over_worlds(env):
    inbox, delivered = env.exchange(Team.TARGET, [[1.0], [2.0]])
    assert (inbox.tolist(), delivered.tolist()) == (2 * [[[1.0], [2.0]]], 2 * [[True, True]])


def test_exchange_and_messages_leave_each_other_alone(env):
    env.send_messages(Message(0, 1, np.array([7.0]), Team.TARGET))
    assert not env.exchange("target", np.ones((2, 1)), to=np.zeros((2, 2)))[1].any()
    assert env.exchange("target", np.ones((2, 3)))[1].all()
    assert contents(env.receive_messages(("target", 1))) == [7.0]


def test_teams_and_members_may_be_given_by_name_or_number():
    env = mate.NoCommunication(mate.make(), team=1)
    env.reset(seed=0)
    env.send_messages([mate.Message(0, 2, "hello", team) for team in ("camera", "target")])
    assert env.receive_messages("camera_2") == [mate.Message(0, 2, "hello", mate.Team.CAMERA)]
    assert env.receive_messages("target_2") == []
    with pytest.raises(mate.MateError, match="no agent 'camera_4'"):
        env.receive_messages("camera_4")


@pytest.mark.parametrize("delays", [(4, 1), (3, 2)])
def test_of_two_vectors_the_one_sent_later_is_kept_whichever_arrives_first(delays):
    def delay(env, message):
        return delays[env.episode_step // 2] if env.episode_step < 4 else 99

    env = started(mate.FrameSkip(mate.ExtraCommunicationDelays(mate.make(MAP), delay), 2))
    found = []
    for step in (0, 2, 4, 6):
        inbox, delivered, age = env.exchange("target", np.full((2, 1), step + 0.5), return_age=True)
        found.append((inbox[0, 1, 0], delivered[0, 1], age[0, 1]))
        env.step(env.action_space.sample())
    assert found == [(0, False, 0), (0, False, 0), (2.5, True, 2), (0, False, 0)]

"""The wrappers that drop, edit and delay messages."""

import copy
import pickle

import numpy as np
import pytest

import mate
from mate import Message, Team, WrapperSpec
from tests.wrappers.talkers import Chatty, as_objects, drive, in_both_phases

MAP = "MATE-4v2-0-v0"


def started(env, seed=0):
    env.reset(seed=seed)
    return env


def stand_still(env):
    batch = (env.num_envs,) if hasattr(env, "num_envs") else ()
    env.step((np.zeros((*batch, env.num_cameras, 2)), np.zeros((*batch, env.num_targets, 2))))


def inbox_of(env, member):
    return [message.content for message in env.receive_messages(("camera", member))]


def links(env, team):
    """Who reaches whom with a broadcast, as (sender, recipient)."""
    members = env.num_cameras if team is Team.CAMERA else env.num_targets
    env.send_messages([Message(sender, None, None, team) for sender in range(members)])
    reached = np.zeros((members, members), bool)
    for inbox in env.receive_messages()[team]:
        for message in inbox:
            reached[message.sender, message.recipient] = True
    return reached


def refuse(env, message):
    return False


def on_even_steps(env, message):
    return env.episode_step % 2 == 0


def by_distance(env, message):
    return int((env.cameras[message.sender] - env.cameras[message.recipient]).norm // 400)


SILENCERS = [
    (mate.NoCommunication,),
    (mate.RandomMessageDropout, 1),
    (mate.ExtraCommunicationDelays, 1000),
    (mate.MessageFilter, refuse),
]
HINDRANCES = [
    WrapperSpec(mate.NoCommunication, team="camera"),
    WrapperSpec(mate.RestrictedCommunicationRange, 1300, team="camera"),
    WrapperSpec(mate.RandomMessageDropout, 0.5, team="camera"),
    WrapperSpec(mate.ExtraCommunicationDelays, 7, team="camera"),
    WrapperSpec(mate.ExtraCommunicationDelays, by_distance, team="camera"),
    WrapperSpec(mate.MessageFilter, on_even_steps, team="camera"),
]
TALKERS = [mate.GreedyCameraAgent, mate.HeuristicCameraAgent]


def name_of(spec):
    return "-".join([spec.wrapper.__name__, *(getattr(value, "__name__", str(value)) for value in spec.args)])


@pytest.mark.parametrize("make", [mate.make, mate.make_vec, mate.parallel_env, mate.env])
@pytest.mark.parametrize("silencer", SILENCERS)
def test_no_route_gets_round_a_wrapper_and_the_other_team_is_free(make, silencer):
    inner = make(MAP)
    outer = started(WrapperSpec(*silencer, team="camera")(inner))
    batch = (1,) if make is mate.make_vec else ()
    for env in (outer, outer.unwrapped, inner):
        assert not links(env, Team.CAMERA).any()
        assert not env.exchange("camera", np.ones((*batch, 4, 1)))[1].any()
        assert links(env, Team.TARGET).all()


@pytest.mark.parametrize("silencer", SILENCERS)
def test_opponents_are_silenced_only_from_inside(silencer):
    silence, free, silenced = WrapperSpec(*silencer), Chatty(), Chatty()
    for env in (silence(mate.MultiTarget(mate.make(MAP), free)), mate.MultiTarget(silence(mate.make(MAP)), silenced)):
        started(env).step(np.zeros((2, 2)))
    assert (len(free.heard), len(silenced.heard)) == (2 * 4 * 4, 0)


@pytest.mark.parametrize(
    ("wrapper", "arguments", "cause"),
    [
        (mate.NoCommunication, ["cameras"], "did you mean 'camera'"),
        (mate.RestrictedCommunicationRange, [-1], "range_limit .* at least 0"),
        (mate.RestrictedCommunicationRange, [np.nan], "range_limit"),
        (mate.RandomMessageDropout, [30], "dropout_rate .* from 0 to 1"),
        (mate.RandomMessageDropout, [1, "all"], "unknown team"),
        (mate.ExtraCommunicationDelays, [1.5], "delay must be a whole number"),
        (mate.ExtraCommunicationDelays, [-1], "delay must be a whole number"),
        (mate.MessageFilter, [False], "filter must be a function"),
    ],
)
def test_a_refused_wrapper_leaves_no_rule_behind(wrapper, arguments, cause):
    env = started(mate.make(MAP))
    with pytest.raises(mate.MateError, match=cause):
        wrapper(env, *arguments)
    assert links(env, Team.CAMERA).all()


def test_silencing_twice_is_refused():
    with pytest.raises(mate.MateError, match="applied twice"):
        mate.NoCommunication(mate.NoCommunication(mate.make(MAP)))


@pytest.mark.parametrize("team", Team)
@pytest.mark.parametrize("limit", [0, 200, 1300, np.inf])
def test_the_range_is_measured_in_each_world(team, limit):
    envs = mate.RestrictedCommunicationRange(mate.make_vec(MAP, 20), limit)
    places = envs.reset(seed=0)[0][team][..., 13:15]
    distances = np.linalg.norm(places[:, :, None] - places[:, None], axis=-1)
    np.testing.assert_array_equal(envs.exchange(team, places)[1], distances <= limit)


def test_dropout_draws_anew_for_each_copy_round_step_and_layer():
    envs = mate.RandomMessageDropout(mate.RandomMessageDropout(mate.make_vec(MAP, 4000), 0.3), 0.3)
    started(envs)
    rounds = [envs.exchange("target", np.ones((4000, 2, 1)))[1] for _ in range(2)]
    stand_still(envs)
    rounds.append(envs.exchange("target", np.ones((4000, 2, 1)))[1])
    draws = np.concatenate(rounds, axis=1).reshape(4000, -1).T
    np.testing.assert_allclose(draws.mean(axis=1), 0.49, atol=0.03)
    np.testing.assert_allclose(np.corrcoef(draws), np.eye(12), atol=0.06)


def test_dropout_depends_neither_on_the_route_nor_on_the_batch():
    wrappers = [WrapperSpec(mate.RandomMessageDropout, 0.5)]
    _, delivered = started(mate.make_vec(MAP, 3, wrappers=wrappers)).exchange("camera", np.ones((3, 4, 1)))
    for world in range(3):
        env = started(mate.make(MAP, wrappers=wrappers), seed=world)
        np.testing.assert_array_equal(links(env, Team.CAMERA), delivered[world].T)


def test_dropout_does_not_depend_on_how_messages_are_bundled():
    together, apart = (started(mate.RandomMessageDropout(mate.make(MAP), 0.5)) for _ in range(2))
    messages = [Message(0, 1, number, Team.CAMERA) for number in range(40)]
    together.send_messages(messages)
    for message in messages:
        apart.send_messages([Message(2, 1, None, Team.CAMERA), message])
    kept = inbox_of(together, 1)
    assert 10 < len(kept) < 30
    assert [content for content in inbox_of(apart, 1) if content is not None] == kept


@pytest.mark.parametrize("delays", [[0], [2], [1, 2]])
def test_delayed_messages_arrive_in_their_phase(delays):
    wrappers = [WrapperSpec(mate.ExtraCommunicationDelays, delay) for delay in delays]
    driven, run = Chatty(), Chatty()
    drive(mate.MultiCamera(mate.make("MATE-1v1-0-v0", wrappers=wrappers)), [driven], 6)
    env = started(mate.MultiTarget(mate.make("MATE-1v1-0-v0", wrappers=wrappers), run))
    for _ in range(6):
        env.step(np.zeros((1, 2)))
    assert driven.heard_from(0) == run.heard_from(0) == in_both_phases(6, sum(delays))


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("send, read, step, read", [[], [0]]),
        ("read, send, step, read", [[], [1]]),
        ("sender reads, send, step, read", [[1]]),
        ("send, read, send, read, step, read, read", [[], [], [0], [2]]),
        ("send, step, step, read", [[]]),
        ("send, reset, step, read", [[]]),
    ],
)
def test_a_delay_suits_any_habit_of_reading(script, expected):
    env, reads = started(mate.ExtraCommunicationDelays(mate.make(MAP), 1)), []
    calls = {
        "send": lambda number: env.send_messages(Message(0, 1, number, Team.CAMERA)),
        "read": lambda _: reads.append([message.content for message in env.receive_messages()[0][1]]),
        "sender reads": lambda _: inbox_of(env, 0),
        "step": lambda _: stand_still(env),
        "reset": lambda _: env.reset(),
    }
    for number, call in enumerate(script.split(", ")):
        calls[call](number)
    assert reads == expected


def test_each_round_of_exchange_is_delayed_on_its_own():
    envs = started(mate.ExtraCommunicationDelays(mate.make_vec(MAP, 2), 1))
    payload = np.ones((2, 2, 1))
    for _ in range(2):
        assert not envs.exchange("target", payload)[1].any()
        payload += 1
    envs.reset(options={"reset_mask": np.array([False, True])})
    stand_still(envs)
    assert [envs.exchange("target", payload)[0][:, 0, 1, 0].tolist() for _ in range(2)] == [[1, 0], [2, 0]]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_has_its_own_messages_under_way(duplicate):
    env = started(mate.RandomMessageDropout(mate.ExtraCommunicationDelays(mate.make(MAP), 1), 0.5))
    messages = [Message(0, 1, number, Team.CAMERA) for number in range(20)]
    env.send_messages(messages[:10])
    inboxes = []
    for twin in (duplicate(env), env):
        twin.send_messages(messages[10:])
        stand_still(twin)
        inboxes.append(inbox_of(twin, 1))
    assert inboxes[0] == inboxes[1]
    assert min(inboxes[0]) < 10 <= max(inboxes[0])


def test_a_callback_sees_the_world_of_its_message():
    calls = []
    envs = started(mate.MessageFilter(mate.make_vec("MATE-2v4-9-v0", 3), lambda *call: calls.append(call)))
    stand_still(envs)
    envs.send_messages(Message(1, 0, "hello", Team.CAMERA, env_index=2))
    [(world, message)] = calls
    assert message == Message(1, 0, "hello", Team.CAMERA, env_index=2)
    assert (world.num_cameras, world.num_targets, world.num_obstacles, world.episode_step) == (2, 4, 9, 1)
    assert world.config == envs.config
    np.testing.assert_array_equal(world.state(), envs.state()[2])
    rows = np.concatenate([*world.cameras, *world.targets, *world.obstacles])
    np.testing.assert_array_equal(rows, world.state()[13 : 13 + len(rows)])
    with pytest.raises(ValueError, match="read-only"):
        world.targets[0].location[:] = 0


def test_a_filter_edits_each_copy_of_an_exchange():
    def stamp(env, message):
        message.content += 10 * message.recipient
        return message.sender != message.recipient

    payload = np.array([[1.0], [2.0]])
    inbox, _ = started(mate.MessageFilter(mate.make(MAP), stamp)).exchange("target", payload)
    assert (inbox[..., 0].tolist(), payload.tolist()) == ([[0, 2], [11, 0]], [[1], [2]])


def test_a_filter_edits_what_compiled_agents_say():
    def blank(env, message):
        assert set(message.content) in ({"state"}, {"target_states"})
        message.content.pop("target_states", None)
        return True

    free, edited, silent = (
        mate.run_match(episodes=3, max_episode_steps=100, wrappers=wrappers).coverage_rate.mean
        for wrappers in ([], [WrapperSpec(mate.MessageFilter, blank, "camera")], [mate.NoCommunication])
    )
    assert edited < free
    assert silent < free


def test_a_callback_with_a_bad_answer_is_named():
    def shorten(env, message):
        message.content = message.content[1:]

    with pytest.raises(mate.MateError, match=r"MessageFilter must leave .* size 3"):
        started(mate.MessageFilter(mate.make(MAP), shorten)).exchange("target", np.ones((2, 3)))
    with pytest.raises(mate.MateError, match=r"delay\(env, message\) returns .* not -1"):
        links(started(mate.ExtraCommunicationDelays(mate.make(MAP), lambda *_: -1)), Team.CAMERA)


@pytest.mark.parametrize("hindrance", HINDRANCES, ids=name_of)
@pytest.mark.parametrize("cameras", TALKERS)
def test_compiled_agents_and_objects_play_the_same_hindered_episodes(cameras, hindrance):
    compiled, objects, free = (
        mate.run_match("4v8-9", agent, episodes=2, max_episode_steps=60, wrappers=wrappers).coverage_rate.values
        for agent, wrappers in [(cameras(), [hindrance]), (as_objects(cameras), [hindrance]), (cameras(), [])]
    )
    np.testing.assert_array_equal(compiled, objects)
    assert (compiled != free).any()


@pytest.mark.parametrize("hindrance", HINDRANCES[:4], ids=name_of)
@pytest.mark.parametrize("cameras", TALKERS)
def test_group_step_plays_the_hindered_episode_of_compiled_agents(cameras, hindrance):
    """Given the same seeds, the two routes agree step by step, and so in any mean."""
    seeds = []

    class Seeded(cameras):
        def seed(self, seed=None):
            super().seed(seed)
            self.given_seed = seed

        def reset(self, observation):
            super().reset(observation)
            seeds.append(self.given_seed)

    settings = {"episodes": 1, "seed": 5, "max_episode_steps": 80, "wrappers": [hindrance]}
    mate.run_match("4v8-9", Seeded(), **settings | {"max_episode_steps": 1})
    coverage = drive(mate.MultiCamera(hindrance(mate.make())), [cameras(seed=seed) for seed in seeds], 80, seed=5)
    assert np.mean(coverage) == pytest.approx(mate.run_match("4v8-9", cameras(), **settings).coverage_rate.mean)


@pytest.mark.parametrize("cameras", TALKERS)
def test_compiled_cameras_track_more_when_they_can_talk(cameras):
    free, silent = (
        mate.run_match("4v8-9", cameras(), episodes=120, max_episode_steps=150, wrappers=wrappers).coverage_rate.values
        for wrappers in ([], HINDRANCES[:1])
    )
    gain = free - silent
    assert gain.mean() > 3 * gain.std(ddof=1) / np.sqrt(len(gain))


@pytest.mark.parametrize("mode", ["array", "dict"])
def test_states_carry_the_scripted_talk_that_a_callback_has_only_read(mode):
    def make():
        env = mate.MessageFilter(mate.make("MATE-4v8-0-v0"), lambda env, message: message.content is not None)
        return mate.MultiTarget(mate.ExtraCommunicationDelays(env, lambda env, message: 3), "greedy")

    env, twin, moves = make(), make(), np.full((8, 2), 5.0)
    env.reset(seed=0)
    env.step(moves)  # the cameras' introductions are now under way
    twin.set_states(env.get_states(mode=mode))
    for _ in range(100):
        env.step(moves)
        twin.step(moves)
    assert np.array_equal(env.state(), twin.state())


def test_a_delay_too_long_for_stages_to_set_room_aside_holds_compiled_agents_messages_back():
    settings = {"camera_agent": "heuristic", "episodes": 2, "max_episode_steps": 30}
    late = mate.run_match(wrappers=[WrapperSpec(mate.ExtraCommunicationDelays, 2**31)], **settings)
    silent = mate.run_match(wrappers=[mate.NoCommunication], **settings)
    np.testing.assert_array_equal(late.coverage_rate.values, silent.coverage_rate.values)
    assert late.camera_bytes_per_step.mean == silent.camera_bytes_per_step.mean > 0


def test_a_filter_may_not_answer_with_a_probability():
    with pytest.raises(mate.MateError, match=r"must return True or False, not 0\.3"):
        links(started(mate.MessageFilter(mate.make(MAP), lambda *_: 0.3)), Team.CAMERA)

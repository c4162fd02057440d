import json

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import mate
from mate import WrapperSpec as Spec

MAP = "MATE-4v8-9-v0"
LOSSY = [Spec(mate.RandomMessageDropout, 0.3), Spec(mate.ExtraCommunicationDelays, 3)]
MIXED = mate.MixtureCameraAgent(["greedy", "heuristic", "random"])


def by_episode(member, episode_id, *_):
    return episode_id


STACKS = {
    "bare": [],
    "greedy cameras, lossy talk": [*LOSSY, mate.MultiTarget],
    "one seat": [*LOSSY, mate.SingleCamera, Spec(mate.FrameSkip, 2)],
    "mixture": [*LOSSY, Spec(mate.MultiTarget, MIXED)],
    "noise and a schedule": [
        Spec(mate.PartialObservation, miss_rate=0.3, position_noise=5.0),
        Spec(mate.MultiCamera, "heuristic"),
        Spec(mate.AuxiliaryCameraRewards, {"baseline": by_episode}),
    ],
}
FORMS = {
    "array": lambda env: env.get_states(),
    "list": lambda env: list(env.get_states()),
    "json": lambda env: json.loads(json.dumps(env.get_states(mode="dict"))),
}


def play(env, steps=30):
    env.action_space.seed(0)
    return [env.step(env.action_space.sample()) for _ in range(steps)]


def drift(env, steps=30):
    """The flat states after standing by."""
    for _ in range(steps):
        env.step(np.zeros(env.action_space.shape))
    return env.state()


def started(worlds=None, wrappers=(mate.MultiTarget,), seed=0, **arguments):
    arguments["wrappers"] = wrappers
    env = mate.make(MAP, **arguments) if worlds is None else mate.make_vec(MAP, worlds, **arguments)
    env.reset(seed=seed)
    play(env, 2)
    return env


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("stack", STACKS)
def test_setting_what_was_got_continues_identically_through_later_episodes(stack, form):
    envs, other = (started(5, STACKS[stack], seed, max_episode_steps=24) for seed in (0, 50))
    states = FORMS[form](envs)
    expected = play(envs)
    envs.set_states(states)
    other.reset(options={"state": states})
    assert data_equivalence(play(envs), expected, exact=True)
    assert data_equivalence(play(other), expected, exact=True)


def test_states_move_between_kinds_of_environment():
    wrappers = [*LOSSY, mate.MultiTarget]
    envs, env = started(4, wrappers), mate.make(MAP, wrappers=wrappers, dtype="float32", max_episode_steps=99)
    zoo, turns = mate.parallel_env(MAP, wrappers=wrappers), mate.env(MAP, wrappers=wrappers)
    env.set_states(envs.get_states(2))
    observations = zoo.set_states(env.get_states(mode="dict"))
    turns.set_states(zoo.get_states())
    assert np.array_equal(turns.last()[0], observations["target_0"])
    envs.set_states(turns.get_states(), env_ids=[0])
    for _ in range(30):
        zoo.step(dict.fromkeys(zoo.agents, (0, 0)))
        for _ in range(8):
            turns.step((0, 0))
    expected = drift(envs)
    for found in (expected[0], drift(env), zoo.state(), turns.state()):
        assert np.array_equal(found, expected[2])


def test_worlds_outside_env_ids_go_on_undisturbed():
    envs, twin = started(4, [*LOSSY, mate.MultiTarget]), started(4, [*LOSSY, mate.MultiTarget])
    envs.set_states(envs.get_states([1, 0]), env_ids=[True, True, False, False])
    envs.set_states([], env_ids=[])
    assert np.array_equal(drift(envs), drift(twin)[[1, 0, 2, 3]])


@pytest.mark.parametrize("agent", ["greedy", "random", mate.MixtureTargetAgent(["naive", "greedy"])])
def test_a_seed_gives_each_world_its_own_future(agent):
    wrappers = [Spec(mate.MultiCamera, agent)]
    env, envs = started(None, wrappers), started(6, wrappers)
    moment = env.get_states()
    envs.set_states(moment)
    assert len(np.unique(drift(envs, 80), axis=0)) == 1
    envs.set_states(moment, seed=7)
    assert (envs.state() == env.state()).all()
    futures = drift(envs, 80)
    assert len(np.unique(futures, axis=0)) == 6
    env.set_states(moment, seed=10)
    assert np.array_equal(drift(env, 80), futures[3])
    envs.set_states(moment, env_ids=[1, 4], seed=[10, 7])
    assert np.array_equal(drift(envs, 80)[[1, 4]], futures[[3, 0]])


def test_memory_goes_to_the_wrappers_that_have_it_and_others_start_afresh():
    source = started(None, [mate.MultiCamera])
    wrapped = started(None, [mate.RescaledAction, mate.MultiCamera, mate.RelativeCoordinates], seed=1)
    states = source.get_states()
    wrapped.set_states(states)
    assert np.allclose(drift(wrapped), drift(source))

    one, another = (started(None, [Spec(mate.SingleTarget, "naive")], seed) for seed in (1, 2))
    one.set_states([states])
    another.set_states(states)
    assert np.array_equal(drift(one), drift(another))


@pytest.mark.parametrize("form", FORMS)
def test_vectors_under_way_arrive_in_every_copy(form):
    env, envs = (started(worlds, [Spec(mate.ExtraCommunicationDelays, 2)]) for worlds in (None, 3))
    env.exchange("camera", np.arange(4.0)[:, None])
    envs.set_states(FORMS[form](env), env_ids=[0, 2])
    play(envs, 2)
    inbox, delivered = envs.exchange("camera", np.zeros((3, 4, 1)))
    assert delivered.all(axis=(1, 2)).tolist() == [True, False, True]
    assert inbox[2, 0, :, 0].tolist() == [0, 1, 2, 3]


def test_an_ended_episode_is_revived_or_stays_ended():
    env, zoo, turns = started(max_episode_steps=3), mate.parallel_env(MAP, max_cycles=3), mate.env(MAP, max_cycles=3)
    alive = env.get_states()
    play(env, 1)
    ended = env.get_states()
    env.set_states(alive)
    assert play(env, 1)[0][3]
    env.set_states(ended)
    with pytest.raises(mate.MateError, match="call reset"):
        play(env, 1)
    env.set_states({"episode_step": 0})
    assert not play(env, 1)[0][3]

    zoo.set_states(ended)
    assert zoo.agents == []
    zoo.set_states(alive)
    assert zoo.agents == zoo.possible_agents
    turns.reset(options={"state": ended})
    for _ in turns.agent_iter():
        assert turns.last()[3]
        turns.step(None)
    longer = started(max_episode_steps=5)
    longer.set_states(ended)
    assert [step[3] for step in play(longer, 2)] == [False, True]


def test_a_pending_auto_reset_belongs_to_the_state():
    envs = started(2, max_episode_steps=3)
    alive = envs.get_states(0)
    play(envs, 1)
    ended = envs.get_states(0)
    envs.set_states(alive, env_ids=0)
    play(envs, 1)
    assert envs.episode_step.tolist() == [3, 0]
    envs.set_states([alive, ended])
    play(envs, 1)
    assert envs.episode_step.tolist() == [3, 0]


def test_a_flat_state_starts_an_episode():
    flat, envs = started().state(), started(2)
    envs.set_states(flat)
    assert np.allclose(envs.state(), flat)
    assert not envs.episode_step.any()
    assert not np.array_equal(*drift(envs))


def test_a_partial_dict_at_reset_edits_the_new_episode():
    env, edit = mate.make(MAP), {"cameras": {"camera_0": {"orientation": 12.0}}}
    env.reset(seed=3)
    env.set_states(edit)
    expected = env.state()
    play(env)
    env.reset(seed=3, options={"state": edit, "other": 1})
    assert np.array_equal(env.state(), expected)
    never_reset = mate.make(MAP)
    never_reset.set_states(edit, seed=3)
    assert np.array_equal(never_reset.state(), expected)


def test_the_rules_are_those_of_the_environment_that_is_set():
    env = started(None, [], target={"step_size": 10})
    env.set_states(started().get_states())
    assert env.get_states().targets.step_size.max() == 10


def test_before_the_first_reset_only_all_worlds_can_be_set():
    envs, states = mate.make_vec(MAP, 2), started().get_states()
    for attempt in (envs.get_states, lambda: envs.set_states(states, env_ids=[0])):
        with pytest.raises(mate.MateError, match="reset"):
            attempt()


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda envs, states: envs.get_states(mode="dicts"), "did you mean 'dict'"),
        (lambda envs, states: envs.get_states([3]), "indices from 0 to 2"),
        (lambda envs, states: envs.get_states([0.5]), "env_ids must be"),
        (lambda envs, states: envs.set_states(states[0], [-1]), "env_ids must be"),
        (lambda envs, states: envs.set_states(states[0], [1, 1]), "twice"),
        (lambda envs, states: envs.set_states(states[:2]), "2 states for 3 worlds"),
        (lambda envs, states: envs.set_states([]), "0 states for 3 worlds"),
        (lambda envs, states: envs.set_states(states, seed=-1), "seed must be"),
        (lambda envs, states: envs.set_states(states, seed=[1]), "one for each of the 3"),
        (lambda envs, states: envs.set_states(None), "not None"),
        (lambda envs, states: envs.set_states("state"), "not this str"),
        (lambda envs, states: envs.set_states([states[0], {}, {}]), "not this list"),
        (lambda envs, states: envs.set_states(envs.state()[:, :-1]), r"has shape \(220,\)"),
        (lambda envs, states: mate.make("MATE-2v4-0-v0").set_states(states[0]), "another map"),
        (lambda envs, states: mate.make("MATE-2v4-0-v0").set_states(envs.state()[0]), "another map"),
    ],
)
def test_bad_arguments_are_named(attempt, complaint):
    envs = started(3)
    with pytest.raises(mate.MateError, match=complaint):
        attempt(envs, envs.get_states())

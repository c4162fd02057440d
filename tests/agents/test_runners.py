"""How environments run what they are given: compiled agents, objects and team policies."""

import copy
import functools
import pickle

import numpy as np
import pytest

import mate
from tests.agents.scenes import BUILT_IN, against, play

PHASES = ["reset", "observe", "send_requests", "receive_requests", "send_responses", "receive_responses", "act"]


class Eastward(mate.TargetAgentBase):
    def act(self, observation):
        return [1.0, 0.0]


def eastward(observations):
    return np.broadcast_to([1.0, 0.0], (*observations.shape[:2], 2))


@pytest.mark.parametrize("kind", BUILT_IN)
def test_an_unchanged_subclass_plays_the_episode_of_the_compiled_agent(kind):
    subclass = type("Unchanged", (kind,), {})
    settings = {"num_envs": 2, "config": "4v2-9", "max_episode_steps": 40}  # so that a second episode begins
    assert np.array_equal(play(against(subclass(), **settings), 60), play(against(kind(), **settings), 60))


@pytest.mark.parametrize("kind", [mate.NaiveTargetAgent, mate.GreedyTargetAgent, mate.HeuristicTargetAgent])
def test_that_holds_until_the_warehouses_are_empty(kind):
    subclass = type("Unchanged", (kind,), {})
    compiled, objects = (
        mate.run_match("2v4-0", "random", agent, episodes=1, num_cargoes_per_target=4, target={"step_size": 60})
        for agent in (kind, subclass)
    )
    assert compiled.length.mean == objects.length.mean < 2000
    assert compiled.coverage_rate.mean == objects.coverage_rate.mean


@pytest.mark.parametrize("kind", [mate.GreedyCameraAgent, mate.HeuristicCameraAgent, mate.ExpertCameraAgent])
def test_that_holds_for_the_teammates_of_one_camera(kind):
    compiled, objects = (
        play(mate.SingleCamera(mate.make_vec("MATE-4v8-9-v0", 4), agent), 15)
        for agent in (kind, type("Unchanged", (kind,), {}))
    )
    assert np.array_equal(compiled, objects)


@pytest.mark.parametrize("kind", BUILT_IN)
def test_a_world_depends_on_its_seed_and_not_on_its_batch_or_the_agents_seed(kind):
    batch = play(against(kind(seed=1), num_envs=70, num_threads=2), 25, seed=10)
    assert np.array_equal(batch[:, 69], play(against(kind(seed=2)), 25, seed=79))


@pytest.mark.parametrize("kind", BUILT_IN)
def test_copies_continue_identically(kind):
    env = against(kind(), num_envs=2)
    play(env, 10)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    wanted = play(env, 25, seed=None)
    assert all(np.array_equal(play(twin, 25, seed=None), wanted) for twin in copies)


class CalledError(Exception):
    pass


def interrupt(*arguments, **keywords):
    raise CalledError


@pytest.mark.parametrize("method", [*PHASES, "check_inputs", "pack_message", "seed", "clone", "spawn"])
@pytest.mark.parametrize("place", ["subclass", "object", "class"])
def test_an_override_is_never_skipped(method, place, monkeypatch):
    agent = mate.GreedyCameraAgent()
    override = functools.wraps(getattr(mate.GreedyCameraAgent, method))(lambda *arguments: interrupt())
    if place == "subclass":
        agent.__class__ = type("Changed", (mate.GreedyCameraAgent,), {method: override})
    else:
        monkeypatch.setattr(agent if place == "object" else mate.GreedyCameraAgent, method, override)
    with pytest.raises(CalledError):
        play(against(agent), 1)


def test_a_subclass_can_amend_the_built_in_action():
    class Frozen(mate.HeuristicTargetAgent):
        def act(self, observation, info=None, deterministic=None):
            return 0 * super().act(observation, info, deterministic)

    states = play(against(Frozen(), config="4v2-0"), 3)
    assert np.array_equal(states[0, :77], states[-1, :77])  # the header, the cameras and the targets


@pytest.mark.parametrize(
    "agent",
    [Eastward, Eastward(), eastward, f"{__name__}:Eastward", f"{__name__}:eastward"],
    ids=lambda form: type(form).__name__,
)
def test_all_forms_of_an_agent_play_alike(agent):
    env = mate.make("MATE-4v8-9-v0")
    env.reset(seed=0)
    env.step((np.zeros((4, 2)), np.tile([1.0, 0.0], (8, 1))))
    assert np.array_equal(play(against(agent, mate.Team.TARGET), 1)[0], env.state())


@pytest.mark.parametrize("kind", BUILT_IN)
def test_names_stand_for_the_built_in_agents(kind):
    name = kind.__name__.lower().removesuffix(f"{kind.TEAM.label}agent")
    assert np.array_equal(play(against(name, kind.TEAM), 20), play(against(kind()), 20))


@pytest.mark.parametrize(
    ("agent", "cause"),
    [
        ("gredy", "did you mean 'greedy'"),
        ("no_such_module:Agent", "no_such_module"),
        ("mate:Nobody", "Nobody"),
        ("agents/mine.py:Mine", "there is no file .*mine.py"),
        (mate.GreedyCameraAgent(), "plays a camera"),
        (mate.TargetAgentBase, "needs an act method"),
        (mate.MixtureTargetAgent, "candidates"),
        (3, "not 3"),
        (lambda observations: np.zeros((8, 2)), "shape"),
        (type("Lost", (mate.TargetAgentBase,), {"act": lambda *_: [np.nan, 0]}), "Lost's actions must be finite"),
    ],
)
def test_a_bad_agent_is_refused_with_the_cause(agent, cause):
    with pytest.raises(mate.MateError, match=cause):
        play(against(agent, mate.Team.TARGET), 1)


def test_a_team_policy_sees_the_whole_batch_and_hears_of_resets():
    shapes, resets = set(), []

    def policy(observations):
        shapes.add(observations.shape)
        return eastward(observations)

    policy.reset = lambda mask, seeds: resets.append((mask.tolist(), seeds.tolist()))
    env = against(policy, mate.Team.TARGET, num_envs=3)
    play(env, 2)
    env.reset(options={"reset_mask": np.array([False, True, False])})
    env.reset(seed=1)
    assert shapes == {(3, 8, 131)}
    assert [mask for mask, _ in resets] == [[True] * 3, [False, True, False], [True] * 3]
    assert resets[0][1][1:] == resets[2][1][:2]
    assert resets[0][1][1] != resets[1][1][1]


def test_objects_go_through_the_phases_together_and_get_their_infos():
    calls, infos = [], []

    def logged(name):
        def method(self, *arguments):
            calls.append(name)
            return getattr(Talker, name)(self, *arguments)

        return method

    class Talker(mate.TargetAgentBase):
        def send_responses(self):
            return [self.pack_message(self.episode_step, 1 - self.index)]

        def act(self, observation, info, deterministic):
            infos.append(info)
            return self.DEFAULT_ACTION

    play(against(type("Logged", (Talker,), {name: logged(name) for name in PHASES})(), config="4v2-9"), 2)
    assert calls == [name for name in PHASES + PHASES[1:] for _ in range(2)]
    assert [[(m.sender, m.content) for m in info["messages"]] for info in infos] == [[], [], [(1, 0)], [(0, 0)]]
    assert {"coverage_rate", "raw_reward", "normalized_raw_reward"} <= set(infos[0])

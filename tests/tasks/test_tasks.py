import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test

import mate
from tests.core.plain_rules import WAREHOUSES

ID = "Countdown-v0"


class Countdown(mate.Task):
    """Each world is won after a number of steps that it draws."""

    scenario = "MATE-2v4-0"
    max_episode_steps = 6
    queries = {"gap": mate.Distance("camera_0", "target_0"), "twice": lambda states: 2 * states.extras["left"]}
    reward_weights = {"left": 0.5, "index": 10.0}
    memory = {"left": 3, "trail": [0.0, 0.0]}

    def prepare_states(self, states, rng):
        states.extras["left"] += rng.integers(6)
        states.targets.location[:, 0] = rng.uniform(-50, 50, shape=2)

    def update(self, states):
        states.extras["left"] -= 1
        states.extras["trail"] = states.targets.location[:, 0]

    def reward_left(self, states):
        return states.extras["left"]

    def reward_index(self, states):
        return np.tile([0, 1], (len(states), 1))

    def observation(self, states, default):
        return np.concatenate([default, states.extras["twice"][:, None, None].repeat(2, axis=1)], axis=-1)

    def observation_space(self, default):
        return gym.spaces.Box(np.append(default.low, 0), np.append(default.high, 16), dtype=np.float64)

    def success(self, states):
        return states.extras["left"] == 0


@pytest.fixture(autouse=True)
def _registered():
    mate.register_task(ID)(Countdown)
    yield
    del gym.registry[ID]


def variant(**attributes):
    mate.register_task(ID)(type("Variant", (Countdown,), attributes))
    return ID


def idle(env, steps):
    return [env.step(np.zeros(env.action_space.shape)) for _ in range(steps)]


def test_rewards_are_weighted_terms_and_success_ends_the_episode():
    env = gym.make(variant(max_episode_steps=20))
    _, first_info = env.reset(seed=0)
    left = int(env.get_states().extras["left"][0])
    for step, (observation, reward, terminated, truncated, info) in enumerate(idle(env, left), 1):
        assert observation[0, -1] == 2 * (left - step)
        assert info["reward_left"] == left - step
        assert info["camera"]["reward"].tolist() == [0.5 * (left - step), 0.5 * (left - step) + 10]
        assert reward == info["camera_team_reward"] == -info["target_team_reward"] == 0.5 * (left - step) + 5
        assert (terminated, info["is_success"], truncated) == (step == left, step == left, False)
        assert info.keys() == first_info.keys()
    assert first_info["camera_team_reward"] == first_info["reward_left"] == 0
    env.set_states({"episode_step": 1})
    assert not idle(env, 1)[0][4]["is_success"]


def test_terminated_ends_without_success_and_no_weights_keep_the_game_s_reward():
    env = mate.make(variant(reward_weights={}, terminated=lambda self, states: states.episode_step == 2))
    env.reset(seed=0)
    plain = mate.MultiCamera(mate.make("MATE-2v4-0-v0"))
    plain.set_states(env.get_states())
    steps = idle(env, 2)
    assert [step[1] for step in steps] == [step[1] for step in idle(plain, 2)]
    assert [(step[2], step[4]["is_success"]) for step in steps] == [(False, False), (True, False)]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_world_of_a_batch_is_the_single_environment_through_its_resets(mode):
    envs, env = gym.make_vec(ID, 5, autoreset_mode=mode), gym.make(ID)
    envs.reset(seed=10)
    env.reset(seed=13)
    is_over, episodes = False, 0
    for observations, rewards, terminated, truncated, info in idle(envs, 30):
        expected = (env.reset()[0], 0, False, False) if is_over else idle(env, 1)[0][:4]
        found, is_over = observations[3], expected[2] or expected[3]
        episodes += is_over
        if is_over and mode == "SameStep":
            assert np.array_equal(found, env.reset()[0])
            found, is_over = info["final_obs"][3], False
        assert np.array_equal(found, expected[0])
        assert (rewards[3], terminated[3], truncated[3]) == expected[1:]
    assert episodes > 3


def test_only_the_worlds_being_reset_are_prepared_and_given_states_never_are():
    sizes = []
    envs = mate.make_vec(variant(prepare_states=lambda self, states, rng: sizes.append(len(states))), 4)
    envs.reset(seed=0)
    idle(envs, 1)
    envs.reset(options={"reset_mask": np.array([True, False, False, False])})
    assert envs.get_states().extras["left"].tolist() == [3, 2, 2, 2]
    envs.set_states(envs.get_states(1))
    envs.set_states(envs.state()[0], env_ids=[3])
    assert envs.get_states().extras["left"].tolist() == [2, 2, 2, 3]
    assert sizes == [4, 1]


def test_a_world_that_is_over_keeps_its_memory_while_others_play():
    envs = mate.FrameSkip(mate.make_vec(ID, 32, max_episode_steps=50), 20)
    envs.reset(seed=0)
    left = envs.get_states().extras["left"]
    *_, info = idle(envs, 1)[0]
    assert not envs.get_states().extras["left"].any()
    assert info["is_success"].all()
    assert np.array_equal(info["reward_left"], left * (left - 1) / 2)


@pytest.mark.parametrize("id", [ID, "MATE-Spotlight-v0", "MATE-Smuggle-v0"])
def test_tasks_keep_the_contracts_of_all_kinds(id):
    check_env(
        gym.make(id, dtype="float32", wrappers=[mate.RescaledAction]), skip_render_check=True, skip_close_check=True
    )
    parallel_api_test(mate.parallel_env(id, max_cycles=10))
    wrappers = [mate.RelativeCoordinates, mate.RescaledObservation, mate.WarehouseGoalBits]
    envs = mate.make_vec(id, 3, wrappers=wrappers, max_episode_steps=8)
    assert envs.reset(seed=0)[0] in envs.observation_space
    idle(envs, 2)
    copies, states = [copy.deepcopy(envs), pickle.loads(pickle.dumps(envs)), envs], envs.get_states(mode="dict")
    expected = idle(envs, 20)
    envs.set_states(states)
    for each in copies:
        assert data_equivalence(idle(each, 20), expected, exact=True)


def test_pettingzoo_gives_each_member_its_own_reward_and_no_opponent_gives_both_teams():
    zoo = mate.parallel_env(ID, opponent=None)
    zoo.reset(seed=0)
    _, rewards, _, _, infos = zoo.step(dict.fromkeys(zoo.agents, (0, 0)))
    assert rewards["camera_1"] == rewards["camera_0"] + 10
    assert rewards["target_3"] == -rewards["camera_0"] - 5
    assert infos["camera_1"]["reward_index"] == 1
    env = mate.SingleCamera(mate.make(ID, opponent=None))
    assert env.reset(seed=0)[0] in env.observation_space


def test_draws_have_their_distributions_and_differ_from_call_to_call():
    drawn = []

    def prepare_states(self, states, rng):
        drawn.extend(
            [rng.uniform([0, 10], [1, 30], 2), rng.normal(5, 2, (2, 3)), rng.integers(2, 5), rng.integers(2, 5)]
        )
        with pytest.raises(mate.MateError, match="pass shape="):
            rng.uniform([0, 0], [1, 1])

    mate.make_vec(variant(prepare_states=prepare_states), 2000).reset(seed=0)
    uniform, normal, integers, again = drawn
    assert np.allclose([uniform.min(axis=0), uniform.max(axis=0)], [[0, 10], [1, 30]], rtol=0.01, atol=0.01)
    assert normal.shape == (2000, 2, 3)
    assert np.allclose([normal.mean(), normal.std()], [5, 2], atol=0.06)
    assert set(integers.tolist()) == {2, 3, 4}
    assert (integers == again).mean() == pytest.approx(1 / 3, abs=0.04)


def off_the_map(self, states, *_):
    states.targets.location = 1500


def write_memory(self, states):
    states.extras["left"] = 0


@pytest.mark.parametrize(
    ("attributes", "complaint"),
    [
        ({"reward_weights": {"speed": 1}}, "weight for 'speed', but no method reward_speed"),
        ({"reward_weights": {"left": np.nan}}, "weight of 'left'"),
        ({"reward_weights": ["left"]}, "reward_weights must be a dict"),
        ({"team": "cameras"}, "did you mean 'camera'"),
        ({"team": "both"}, "opponent = None"),
        ({"scenario": "MATE-Navigation", "queries": {}}, "has no cameras"),
        ({"max_episode_steps": 0}, "max_episode_steps must be"),
        ({"memory": {"left": "three"}}, "'left' in Variant.memory"),
        ({"memory": {"gap": 0}}, "'gap', which is already taken"),
        ({"queries": {"gap": 3}}, "query 'gap' of Variant must be a function"),
        ({"queries": {"gap": mate.Distance("camera_2", "targets")}}, "query 'gap' of Variant: there is no camera_2"),
        ({"queries": {"twice": lambda states: 2}}, r"query 'twice' has shape \(\)"),
        ({"reward_left": lambda self, states: np.zeros((3, 4))}, r"reward_left must return shape .* not \(3, 4\)"),
        ({"reward_left": lambda self, states: None}, "reward_left returns must be an array"),
        ({"reward_left": lambda self, states: np.full(3, np.nan)}, "reward_left returned nan"),
        ({"success": lambda self, states: True}, "success must return booleans of shape"),
        ({"observation_space": mate.Task.observation_space}, "override observation_space"),
        ({"observation_space": lambda self, default: None}, "must return a Box"),
        ({"prepare_states": off_the_map}, "prepare_states made an illegal state.*off the map"),
        ({"update": off_the_map}, "only in prepare_states"),
        ({"terminated": write_memory}, "only in update"),
        ({"update": write_memory, "memory": {}, "prepare_states": mate.Task.prepare_states}, "'left'"),
    ],
)
def test_a_mistake_in_a_task_is_named(attributes, complaint):
    def use():
        envs = mate.make_vec(variant(**attributes), 3)
        envs.reset(seed=0)
        idle(envs, 1)

    with pytest.raises(mate.MateError, match=complaint):
        use()


@pytest.mark.parametrize(
    ("id", "task", "complaint"),
    [
        ("MATE-v0", Countdown, "taken"),
        ("no id!", Countdown, "cannot register"),
        (ID, dict, "subclass"),
        (Countdown, None, "takes an id"),
    ],
)
def test_a_bad_registration_is_named(id, task, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        mate.register_task(id)(task)


def mean_return(envs, policy):
    observations, _ = envs.reset(seed=0)
    envs.action_space.seed(0)
    total, playing = 0.0, np.ones(envs.num_envs, bool)
    while playing.any():
        observations, rewards, terminated, truncated, _ = envs.step(policy(observations))
        total += (rewards * playing).mean()
        playing &= ~(terminated | truncated)
    return total


@pytest.mark.parametrize(
    ("id", "controls", "policy"),
    [
        ("MATE-Spotlight-v0", mate.TargetSelection, lambda observations: observations[..., -8:]),
        ("MATE-Smuggle-v0", mate.GoalControl, lambda observations: observations[..., 19:23] @ WAREHOUSES),
    ],
)
def test_a_sensible_policy_scores_well_above_a_random_one(id, controls, policy):
    envs = mate.make_vec(id, 64)
    at_random = mean_return(envs, lambda _: envs.action_space.sample())
    assert mean_return(controls(envs), policy) > 2 * at_random > 0


@pytest.mark.parametrize("wrapper", [mate.MultiCamera, mate.SingleCamera, mate.DiscreteTarget])
def test_a_wrapper_that_needs_the_opponents_is_told_how_to_free_them(wrapper):
    with pytest.raises(mate.MateError, match=r"outside the task Spotlight.*opponent=None"):
        wrapper(mate.make("MATE-Spotlight-v0"))
    wrapper(mate.make("MATE-Spotlight-v0", opponent=None)).reset(seed=0)


def test_the_team_may_be_a_team(monkeypatch):
    monkeypatch.setitem(gym.registry, "Hauling-v0", gym.spec("MATE-Smuggle-v0"))  # so that it is removed again
    mate.register_task("Hauling-v0")(type("Hauling", (mate.Task,), {"team": mate.Team.TARGET}))
    assert mate.make("Hauling-v0", config="4v8-9").action_space.shape == (8, 2)


def made(name, **attributes):
    mate.register_task(ID)(type(name, (mate.Task,), {"scenario": "2v4-9", **attributes}))
    return ID


def test_a_task_edits_before_each_step_with_numbers_of_its_own():
    def before_step(self, states):
        states.extras["heading"] = self.rng.uniform(-90, 90)
        states.cameras.orientation = states.extras["heading"][:, None]

    id = made("Spinning", memory={"heading": 0.0}, before_step=before_step)
    envs, env = mate.make_vec(id, 2), mate.make(id)
    envs.reset(seed=0), env.reset(seed=1)
    headings = []
    for _ in range(3):
        envs.step(np.zeros((2, 2, 2))), env.step(np.zeros((2, 2)))
        states = envs.get_states()
        np.testing.assert_allclose(states.cameras.orientation[:, 0], states.extras["heading"])
        np.testing.assert_equal(envs.state()[1], env.state())
        headings += states.extras["heading"].tolist()
    assert len(set(headings)) == 6


def test_a_task_that_sets_its_own_rng_keeps_it():
    def set_up(self):
        self.rng = np.random.default_rng(7)

    def update(self, states):
        states.extras["drawn"] = self.rng.random()

    env = mate.make(made("OwnRng", __init__=set_up, memory={"drawn": 0.0}, update=update))
    env.reset(seed=0), env.step(np.zeros((2, 2)))
    assert env.get_states().extras["drawn"] == np.random.default_rng(7).random()


def test_built_in_agents_get_a_tasks_observations_if_those_keep_their_shape():
    def blind(self, states, default):
        default[..., mate.observation_slices_of("camera", 2, 4, 9)["opponent_states_with_mask"]] = 0
        return default

    def final_state(id, *wrappers, **arguments):
        env = mate.make(id, wrappers=[*wrappers, mate.MultiTarget], **arguments)
        env.reset(seed=1)
        for _ in range(40):
            env.step(np.ones((4, 2)))
        return env.state()

    tiny = {
        "observation_space": lambda *_: gym.spaces.Box(0, 1, (1,)),
        "observation": lambda *given: given[2][..., :1] * 0,
    }
    unseeing = final_state("MATE-2v4-9-v0", mate.WrapperSpec(mate.PartialObservation, "camera", miss_rate=1.0))
    np.testing.assert_equal(final_state(made("Blind", observation=blind), opponent=None), unseeing)
    np.testing.assert_equal(final_state(made("Tiny", **tiny), opponent=None), plain := final_state("MATE-2v4-9-v0"))
    assert (plain != unseeing).any()


def test_a_task_has_the_hooks_and_the_parameters_of_a_wrapper():
    hooks = {
        "reward": lambda self, states, default: default + self.bonus,
        "info": lambda self, states: {"left": states.extras["left"]},
        "action": lambda self, states, actions: 0 * actions,
    }
    plain = mate.make(ID)
    env = mate.make(variant(bonus=1.0, num_targets=7, **hooks))
    env.bonus = 3.0
    plain.reset(seed=0), env.reset(seed=0)
    _, reward, *_, info = env.step(np.ones((2, 2)))
    assert reward == info["camera_team_reward"] == -info["target_team_reward"] == idle(plain, 1)[0][1] + 3.0
    assert (env.state() == plain.state()).all()
    assert (info["left"], env.num_targets) == (env.get_states().extras["left"][0], 4)


def test_a_term_from_a_mixin_or_in_a_wrapper_is_not_ignored():
    class Weighted(mate.Task):
        reward_weights = {"once": 1.0}

        def reward_once(self, states):
            return np.ones(len(states))

    mixin = type("Mixin", (), {"reward_twice": lambda self, states: 0})
    with pytest.raises(mate.MateError, match="reward_twice has no weight"):
        mate.register_task("Mixed-v0")(type("Mixed", (mixin, Weighted), {}))
    with pytest.raises(mate.MateError, match="reward_twice would never be called"):
        type("Mixed", (mixin, mate.Wrapper), {})(mate.make())


@pytest.mark.parametrize(
    ("attributes", "complaint"),
    [
        ({"reward_twice": lambda self, states: 0}, "reward_twice has no weight"),
        ({"reward_twice": staticmethod(lambda states: 0)}, "reward_twice has no weight"),
        ({"sucess": lambda self, states: 0}, "did you mean success"),
        ({"reward_weight": {"twice": 1}}, "did you mean reward_weights"),
        ({"oponent": "random"}, "did you mean opponent"),
        ({"step": lambda self, action: None}, "step would never be used"),
        ({"terminated": lambda self: False}, r"terminated\(self, states\)"),
    ],
)
def test_nothing_in_a_task_is_ignored(attributes, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        mate.register_task("Ignored-v0")(type("Ignored", (mate.Task,), attributes))
    assert "Ignored-v0" not in gym.registry


@pytest.mark.parametrize("opponent", ["greedy", None])
def test_a_task_brings_its_own_conditions(opponent):
    class Quiet(mate.Task):
        wrappers = ({"LimitedBandwidth": {"bytes_per_step": 1, "burst": 4, "team": "camera"}},)

    mate.register_task("Quiet-v0")(Quiet)
    try:
        envs = copy.deepcopy(mate.make_vec("Quiet-v0", 2, opponent=opponent))
    finally:
        del gym.registry["Quiet-v0"]
    envs.reset(seed=0)
    assert [envs.exchange("camera", np.ones((2, 4, 1), np.float32))[1].all() for _ in range(2)] == [True, False]

"""`mate.Wrapper`: what each hook does, whom it reaches, and what it may not do."""

import copy
import traceback

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

import mate
from tests.wrappers.contract import assert_same, play, random_actions
from tests.wrappers.own import Gusts, Jitter, Misplaced, Stopwatch

MAP = "MATE-2v4-9-v0"
SLICES = mate.observation_slices_of("camera", 2, 4, 9)
STILL = np.zeros((2, 2))


def wrapper_with(**members):
    return type("Mine", (mate.Wrapper,), members)


def cameras_env(*wrappers, **arguments):
    env = mate.make(MAP, wrappers=[mate.MultiCamera, *wrappers], **arguments)
    env.reset(seed=0)
    return env


def blank_opponents(self, states, default):
    default[..., SLICES["opponent_states_with_mask"]] = 0
    return default


Blind = wrapper_with(observation=blank_opponents)
Frozen = wrapper_with(action=lambda self, states, actions: 0 * actions)


def states_under(wrappers, steps=60):
    env = mate.make(MAP, wrappers=wrappers)
    env.reset(seed=1)
    for action in random_actions(env.action_space, steps):
        env.step(action)
    return env.state()


@pytest.mark.parametrize("maker", [mate.make, mate.make_vec, mate.parallel_env, mate.env])
def test_the_same_kind_of_environment_comes_back(maker):
    assert type(Jitter(maker(MAP), noise=0.3)) is type(maker(MAP))


def test_hooks_run_in_order_around_a_step():
    calls = []

    def noting(name, answer=lambda *_: None):
        return lambda self, states, *given: calls.append((name, int(states.episode_step[0]))) or answer(*given)

    env = cameras_env(
        wrapper_with(
            **{name: noting(name) for name in ("prepare_states", "before_step", "update")},
            **{name: noting(name, lambda given: given) for name in ("action", "reward", "observation")},
            info=noting("info", dict),
        )
    )
    assert calls[0] == ("prepare_states", 0)
    calls.clear()
    env.step(STILL)
    assert calls == [("before_step", 0), ("action", 0), ("update", 1), ("reward", 1), ("info", 1), ("observation", 1)]


def test_actions_memory_and_rewards_work_together():
    env, plain = cameras_env(mate.WrapperSpec(Jitter, noise=0.0, cost=0.5)), cameras_env()
    action = np.array([[1.0, -2.0], [0.0, 1.0]])
    _, reward, _, _, info = env.step(action)
    _, usual, *_ = plain.step(action)
    assert reward == usual - 2.0
    assert info["camera"]["reward"].tolist() == [reward] * 2
    assert info["camera_team_reward"] == usual
    assert env.get_states().extras["spent"].tolist() == [4.0]
    assert env.reset()[1]["camera"]["reward"].tolist() == [0.0, 0.0]
    assert env.get_states().extras["spent"].tolist() == [0.0]


def test_auxiliary_rewards_outside_build_on_the_hook():
    bonus = wrapper_with(reward=lambda self, states, default: np.array([[1.0, 3.0]]))
    env = cameras_env(bonus, mate.WrapperSpec(mate.AuxiliaryCameraRewards, {"raw_reward": 2.0}))
    assert env.step(STILL)[4]["camera"]["reward"].tolist() == [2.0, 6.0]


def test_inside_a_skip_hooks_run_in_every_step_and_outside_once():
    skip = mate.WrapperSpec(mate.FrameSkip, 4)
    assert cameras_env(Gusts, skip).step(STILL)[4]["steps"] == 4
    assert cameras_env(skip, Gusts).step(STILL)[4]["steps"] == 1


def test_a_world_that_is_over_stands_still():
    envs = mate.make_vec(MAP, 2, wrappers=[mate.MultiCamera, Gusts, mate.WrapperSpec(mate.FrameSkip, 5)])
    envs.reset(seed=0)
    alone = mate.make(MAP, wrappers=[mate.MultiCamera, Gusts])
    alone.reset(seed=0)
    for env in (envs, alone):
        states = env.get_states()
        states.episode_step[0] = env.config.max_episode_steps - 2
        env.set_states(states)
    assert envs.step(np.zeros((2, 2, 2)))[4]["steps"].tolist() == [2, 5]
    alone.step(STILL), alone.step(STILL)
    np.testing.assert_equal(envs.state()[0], alone.state())


def test_an_edit_resets_nobodys_memory():
    def shrink_nothing(self, states):
        states.sparse_return += 1.0

    edited = states_under([wrapper_with(before_step=shrink_nothing), mate.SingleCamera])
    np.testing.assert_equal(edited, states_under([mate.SingleCamera]))


def test_random_numbers_follow_from_the_episode_the_step_the_wrapper_and_the_hook():
    def info(self, states):
        return {f"{self.tag} first": self.rng.uniform(), f"{self.tag} second": self.rng.uniform()}

    def reward(self, states, default):
        return self.rng.uniform(shape=2)

    lucky = wrapper_with(tag="inner", info=info, reward=reward)
    env = cameras_env(lucky, mate.WrapperSpec(lucky, tag="outer"), Misplaced)

    def numbers(info):
        return [*(value for key, value in info.items() if " " in key), *info["camera"]["reward"]]

    first, second = env.step(STILL), env.step(STILL)
    np.testing.assert_equal(env.set_states(env.get_states()), second[0])
    env.reset()
    drawn = numbers(first[4]) + numbers(second[4]) + numbers(env.step(STILL)[4])
    assert len(set(drawn)) == 18
    env.reset(seed=0)
    assert numbers(env.step(STILL)[4]) == numbers(first[4])


def test_a_hook_reads_the_memory_of_what_is_inside_it():
    def prepare_states(self, states, rng):
        states.extras["first"] = states.extras["marked"]

    def info(self, states):
        return {name: states.extras[name] for name in ("first", "marked")}

    envs = wrapper_with(memory={"first": 0}, prepare_states=prepare_states, info=info)(
        mate.make_vec("MATE-Spotlight-v0", 8)
    )
    _, found = envs.reset(seed=0)
    assert found["marked"].any()
    np.testing.assert_equal(found["first"], found["marked"])


@pytest.mark.parametrize("role", [mate.MultiTarget, mate.SingleCamera])
def test_it_reaches_built_in_agents(role):
    unseeing = states_under([mate.WrapperSpec(mate.PartialObservation, "camera", miss_rate=1.0), role])
    np.testing.assert_equal(states_under([Blind, role]), unseeing)
    assert (unseeing != states_under([role])).any()

    harmless = wrapper_with(observation=lambda self, states, default: default.copy())
    np.testing.assert_equal(states_under([harmless, role]), states_under([role]))

    env = mate.make(MAP, wrappers=[Frozen, role])
    env.reset(seed=1)
    before = env.get_states().cameras.orientation
    env.step(env.action_space.sample())
    np.testing.assert_equal(env.get_states().cameras.orientation, before)


def test_it_reaches_a_match():
    def coverage(*wrappers):
        return mate.run_match("2v4-9", episodes=4, max_episode_steps=80, wrappers=wrappers).coverage_rate.mean

    assert coverage(Blind) == coverage(mate.WrapperSpec(mate.PartialObservation, "camera", miss_rate=1.0)) < coverage()


@pytest.mark.parametrize("agent", ["naive", "greedy", "heuristic", "expert"])
@pytest.mark.parametrize("team", ["camera", "target"])
def test_built_in_agents_survive_any_finite_observation(team, agent):
    def garble(self, states, default):
        return self.rng.normal(0, [0.0, 1.0, 1e3, 1e30][states.episode_step[0] % 4], default.shape[1:])

    role = mate.MultiTarget if team == "camera" else mate.MultiCamera
    state = states_under([wrapper_with(team=team, observation=garble), mate.WrapperSpec(role, agent)], 12)
    assert np.isfinite(state).all()


def narrowed(self, default):
    return spaces.Box(-1, 1, default.shape)


@pytest.mark.parametrize(
    "wrapper",
    [
        Stopwatch,
        wrapper_with(team="target", action_space=narrowed, action=lambda self, states, actions: 20 * actions),
        wrapper_with(team="target", observation_space=narrowed, observation=lambda self, states, seen: np.tanh(seen)),
    ],
)
def test_a_space_that_built_in_agents_cannot_play_is_refused(wrapper):
    with pytest.raises(mate.MateError, match=rf"MultiCamera can't go outside {wrapper.__name__}: built-in.*leave"):
        mate.make(MAP, wrappers=[wrapper, mate.MultiCamera])
    env = mate.MultiCamera(wrapper(mate.make(MAP)), lambda _: np.zeros((1, 4) if wrapper is Stopwatch else (1, 4, 2)))
    env.reset(seed=0)
    assert env.step(STILL)[0] in env.observation_space


def test_moves_are_not_taken_for_actions_of_another_space():
    env = Stopwatch(mate.MultiTarget(mate.make(MAP)))
    env.reset(seed=0)
    with pytest.raises(mate.MateError, match="Stopwatch has its own action_space"):
        env.reverse_action(np.zeros((4, 2)))
    with pytest.raises(mate.MateError, match="DiscreteTarget can't go outside Stopwatch"):
        mate.DiscreteTarget(env)


def test_goals_that_are_left_out_pass_through_an_action_hook():
    env = cameras_env(mate.GoalControl, mate.WrapperSpec(Jitter, noise=0.0, cost=0.0))
    before = env.get_states().cameras.orientation[0]
    env.step({"camera_0": {"orientation": before[0] + 1}})
    np.testing.assert_allclose(env.get_states().cameras.orientation[0], before + np.array([1, 0]))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_units_outside_apply_to_what_the_hook_returns(dtype):
    def phantom(self, states, default):
        default[..., SLICES["opponent_states_with_mask"]][..., :5] = [100, -200, 500, 0, 1]
        return default

    units = mate.RelativeCoordinates, mate.RescaledObservation
    seen, usual = (
        cameras_env(*first, *units, dtype=dtype).step(STILL)[0] for first in ([wrapper_with(observation=phantom)], [])
    )
    place, slot = cameras_env().get_states().cameras.location[0], SLICES["opponent_states_with_mask"].start
    np.testing.assert_allclose(seen[:, slot : slot + 2], ([100, -200] - place) / 2000, rtol=1e-6)
    np.testing.assert_allclose(seen[:, slot + 2 : slot + 5], [[-0.5, 0, 1]] * 2)
    np.testing.assert_equal(*(np.delete(each, np.s_[slot : slot + 5], axis=1) for each in (seen, usual)))


@pytest.mark.parametrize("units", [[], [mate.RelativeCoordinates, mate.RescaledObservation]])
def test_a_selected_target_is_aimed_at_where_the_hook_shows_it(units):
    def phantom(self, states, default):
        slots = blank_opponents(self, states, default)[..., SLICES["opponent_states_with_mask"]]
        headings = np.radians(states.cameras.orientation + 3)
        way = 300 * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
        slots[..., :2], slots[..., 4] = way / 2000 if units else states.cameras.location + way, 1
        return default

    env = cameras_env(*units, wrapper_with(observation=phantom), mate.TargetSelection)
    before = env.get_states().cameras.orientation
    assert env.step(np.ones((2, 4), int))[4]["camera"]["action_mask"].tolist() == [[1, 0, 0, 0]] * 2
    np.testing.assert_allclose(env.get_states().cameras.orientation - before, 3, atol=1e-3)


def test_each_part_of_a_discrete_action_has_its_own_choices():
    env = cameras_env(
        wrapper_with(
            action_space=lambda self, default: spaces.MultiDiscrete([5, 3]),
            action=lambda self, states, actions: actions - [2, 1],
        )
    )
    before = env.get_states().cameras.orientation
    env.step([[4, 1], [0, 2]])
    np.testing.assert_allclose((env.get_states().cameras.orientation - before) % 360, [[2, 358]])
    with pytest.raises(mate.MateError, match=r"below \[5, 3\]"):
        env.step([[0, 3], [0, 0]])


def test_memory_starts_afresh_when_a_batch_resets_itself():
    def update(self, states):
        states.extras["fuel"] -= 1

    fuel = wrapper_with(memory=property(lambda self: {"fuel": [9.0] * self.config.num_cameras}), update=update)
    envs = fuel(mate.make_vec(MAP, 2, max_episode_steps=2, wrappers=[mate.MultiCamera]))
    envs.reset(seed=0)
    levels = [envs.step([STILL] * 2) and envs.get_states().extras["fuel"][1].tolist() for _ in range(4)]
    assert levels == [[8, 8], [7, 7], [9, 9], [8, 8]]


def test_a_reused_buffer_never_reaches_the_user():
    buffer = np.zeros((1, 2, SLICES["teammate_mask"].stop))

    def observation(self, states, default):
        buffer[:] = default
        return buffer

    env = cameras_env(wrapper_with(observation=observation))
    assert not np.shares_memory(env.step(STILL)[0], buffer)


def test_a_spec_with_a_users_wrapper_goes_through_json():
    env = cameras_env(mate.WrapperSpec(Jitter, noise=np.float32(2.0)))
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    again.reset(seed=0)
    assert_same(again.step(STILL), env.step(STILL))


def off_the_map(self, states):
    states.extras["count"] += 1
    states.cameras.orientation += 10
    states.targets.location[:, 0] = 5000


def count_and_return(answer):
    def action(self, states, actions):
        states.extras["count"] += 1
        return answer(actions)

    return action


@pytest.mark.parametrize(
    ("hooks", "complaint"),
    [
        ({"before_step": off_the_map}, r"Mine\.before_step made an illegal state"),
        ({"before_step": lambda self, states: {"cameras": 1}}, r"Mine\.before_step works by editing"),
        ({"action": count_and_return(lambda actions: actions[0])}, r"Mine\.action.*shape \(1, 2, 2\), not \(2, 2\)"),
        ({"action": count_and_return(lambda actions: actions + np.nan)}, r"Mine\.action.*finite.*nan"),
        ({"action": count_and_return(lambda actions: None)}, r"Mine\.action.*is a return missing"),
    ],
)
@pytest.mark.parametrize("outside", [[], [Gusts]])
def test_a_bad_hook_before_a_step_is_named_and_changes_nothing(hooks, complaint, outside):
    env = cameras_env(wrapper_with(memory={"count": 0}, **hooks), *outside)
    before = env.get_states(mode="dict")
    with pytest.raises(mate.MateError, match=complaint):
        env.step(STILL)
    assert env.get_states(mode="dict") == before


def after_a_step(good, bad):
    return lambda self, states, *default: (bad if states.episode_step[0] else good)(*default)


@pytest.mark.parametrize(
    ("hook", "bad", "complaint"),
    [
        ("observation", lambda default: default[0], "must return shape"),
        ("observation", lambda default: default * np.nan, "returned nan"),
        ("reward", lambda default: default[:, 0], r"must return shape \(worlds, members\)"),
        ("reward", lambda default: default + np.inf, "returned inf"),
        ("info", lambda: {"speed": 1.0}, r"\['speed'\] has shape \(\)"),
        ("info", lambda: {"speed": [np.nan]}, r"\['speed'\] returned nan"),
        ("info", lambda: {"coverage_rate": [1.0]}, "already taken"),
        ("info", list, "must return a dict"),
    ],
)
def test_a_bad_answer_is_named(hook, bad, complaint):
    env = cameras_env(wrapper_with(**{hook: after_a_step(dict if hook == "info" else copy.copy, bad)}))
    before = env.get_states(mode="dict")
    with pytest.raises(mate.MateError, match=rf"Mine\.{hook}.*{complaint}"):
        env.step(STILL)
    assert env.get_states(mode="dict") == before


@pytest.mark.parametrize("hook", ["action", "update", "reward", "observation"])
def test_a_step_that_failed_in_mid_skip_can_be_played_again(hook):
    def fragile(self, states, default=None):
        if (states.episode_step >= self.limit).any():
            raise ZeroDivisionError
        return default

    stack = [mate.ExtraCommunicationDelays, mate.MultiCamera, Gusts, wrapper_with(limit=99, **{hook: fragile})]
    envs, twin = (mate.FrameSkip(mate.make_vec(MAP, 2, wrappers=stack), 3) for _ in range(2))
    first, *actions = random_actions(envs.action_space, 4)
    for each in (envs, twin):
        each.reset(seed=0), play(each, [first])
    envs.limit = 5
    with pytest.raises(ZeroDivisionError):
        envs.step(first)
    envs.limit = 99
    assert_same(play(envs, actions), play(twin, actions))


def write_memory(self, states, default):
    states.extras["count"] = 1


def turn_cameras(self, states):
    states.cameras.orientation = 0


@pytest.mark.parametrize("hooks", [{"reward": write_memory}, {"update": turn_cameras}])
def test_a_hook_writes_only_what_it_may(hooks):
    with pytest.raises(mate.MateError, match=rf"Mine\.{next(iter(hooks))}.*can('t be set| be set only)"):
        cameras_env(wrapper_with(memory={"count": 0}, **hooks)).step(STILL)


def test_a_users_exception_keeps_its_traceback():
    def action(self, states, actions):
        return {}["oops"]

    with pytest.raises(KeyError, match="oops") as caught:
        cameras_env(wrapper_with(action=action)).step(STILL)
    assert traceback.extract_tb(caught.tb)[-1].name == "action"


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({"team": "both"}, "unknown team for Mine"),
        ({"team": "target", "reward": lambda self, states, default: default}, "already plays the targets"),
        ({"memory": {"is_tracked": 0}}, "already taken"),
        ({"memory": {"mood": "good"}}, "'mood' in Mine.memory"),
        ({"index": 3}, "Mine.index has the name of an attribute"),
        ({"step": lambda self, action: None}, "Mine.step would never be used; use before_step"),
        ({"close": lambda self: None}, "Mine.close would never be used"),
        ({"teams": "target"}, "did you mean team"),
        ({"rewards": lambda self, states, default: default}, "did you mean reward"),
        ({"observation": lambda self, observation: observation}, r"observation\(self, states, default\)"),
        ({"__init__": lambda self, env: None}, "make each a class attribute"),
        ({"observation_space": lambda self, default: spaces.Box(0, 1, (3,))}, "needs an observation too"),
        ({"action_space": lambda self, default: spaces.Text(3)}, "Mine.action_space must return a Box"),
    ],
)
def test_a_class_that_would_not_work_is_refused(members, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        cameras_env(wrapper_with(**members))


@pytest.mark.parametrize("wrapper", [Jitter, mate.PartialObservation, mate.MoreTrainingInformation])
def test_an_unknown_keyword_is_a_type_error_too(wrapper):
    with pytest.raises(mate.MateError, match="'nosie'") as caught:
        wrapper(mate.make(MAP), nosie=1)
    assert isinstance(caught.value, TypeError)


def test_a_foreign_wrapper_inside_is_told_of_the_base_class():
    with pytest.raises(mate.MateError, match=r"write ClipAction as a mate\.Wrapper") as caught:
        mate.run_match("2v4-9", episodes=1, wrappers=[type("ClipAction", (gym.vector.VectorWrapper,), {})])
    assert "outside run_match" not in str(caught.value)


def test_the_advice_in_a_match_can_be_followed():
    def still(observations):
        assert abs(observations[..., 4:12]).max() <= 1
        return np.zeros((*observations.shape[:2], 2))

    settings = {"config": "2v4-9", "episodes": 1, "max_episode_steps": 2}
    with pytest.raises(mate.MateError, match=r'play under RescaledObservation.*mate\.Policy.*team="camera"'):
        mate.run_match(camera_agent=still, wrappers=[mate.RescaledObservation], **settings)
    moved = mate.run_match(camera_agent=mate.Policy(still, wrappers=[mate.RescaledObservation]), **settings)
    for_one = mate.run_match(
        camera_agent=still, wrappers=[mate.WrapperSpec(mate.RescaledObservation, "camera")], **settings
    )
    assert moved.coverage_rate.mean == for_one.coverage_rate.mean


def test_a_match_never_advises_what_a_policy_refuses():
    hooks = {"action_space": lambda self, default: spaces.Box(-1, 1, (2,)), "update": lambda self, states: None}
    with pytest.raises(mate.MateError, match="leave Mine out, or let a team policy play"):
        mate.run_match("2v4-9", episodes=1, wrappers=[wrapper_with(**hooks)])


def test_misuses_of_a_sound_wrapper_are_explained():
    with pytest.raises(mate.MateError, match="Jitter takes its parameters by name"):
        Jitter(mate.make(MAP), 0.3)
    with pytest.raises(mate.MateError, match="WarehouseGoalBits extends a vector"):
        mate.WarehouseGoalBits(Stopwatch(mate.make(MAP)))
    for members in ({"__annotations__": {"shape": float}}, {"shape": staticmethod(abs)}):
        with pytest.raises(mate.MateError, match="as in shape = None"):
            wrapper_with(**members)(mate.make(MAP), shape=1.0)
    with pytest.raises(mate.MateError, match="has to return an environment"):
        mate.run_match(wrappers=[lambda env: None])


def test_a_hook_may_write_tensors_that_have_a_gradient():
    torch = pytest.importorskip("torch")

    def before_step(self, states):
        states.extras["kept"] = states.cameras.orientation = torch.tensor(8.0, dtype=torch.bfloat16, requires_grad=True)

    env = cameras_env(wrapper_with(memory={"kept": 0.0}, before_step=before_step))
    env.step(STILL)
    states = env.get_states()
    assert states.extras["kept"] == 8
    assert (states.cameras.orientation == 8).all()

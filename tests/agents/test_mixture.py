import copy
import cProfile

import numpy as np
import pytest

import mate
from tests.agents.scenes import against, play, target_view


class Steady(mate.TargetAgentBase):
    def __init__(self, speed):
        self.speed = speed

    def act(self, observation, info=None, deterministic=None):
        return [self.speed, 0]


def northward(observations):
    return np.broadcast_to([0.0, 1.0], (*observations.shape[:2], 2))


class Unchanged(mate.MixtureCameraAgent):
    pass


def draws_of(mixture, candidates, team, steps=12, **settings):
    """For each world, the one candidate whose episode it is."""
    mixed = play(against(mixture, **settings), steps)
    is_same = np.array([(play(against(one, team, **settings), steps) == mixed).all(axis=(0, 2)) for one in candidates])
    assert (is_same.sum(axis=0) == 1).all()
    return is_same.argmax(axis=0)


def test_each_world_plays_one_candidates_episode_drawn_by_weight():
    names = ["greedy", "heuristic", "naive", "random"]
    draws = draws_of(mate.MixtureCameraAgent(names, [5, 3, 0, 2]), names, mate.Team.CAMERA, num_envs=400)
    assert np.allclose(np.bincount(draws) / 400, [0.5, 0.3, 0, 0.2], atol=0.06)
    assert 2 not in draws


def test_candidates_are_of_any_kind_and_an_inner_mixture_draws_for_itself():
    leaves = [northward, Steady(1), "mate:NaiveTargetAgent", mate.GreedyTargetAgent]
    mixture = mate.MixtureTargetAgent([mate.MixtureTargetAgent(leaves[:2]), mate.MixtureTargetAgent(leaves[2:])])
    assert set(draws_of(mixture, leaves, mate.Team.TARGET, steps=2, num_envs=24, config="4v2-9")) == {0, 1, 2, 3}


@pytest.mark.parametrize("role", [mate.MultiTarget, mate.SingleCamera])
@pytest.mark.parametrize("wrappers", [[], [mate.DiscreteCamera]])
def test_a_subclass_plays_the_same_episodes_whatever_its_own_seeds(role, wrappers):
    names = ["greedy", "heuristic", mate.MixtureCameraAgent(["naive", "random"])]
    compiled, objects = (
        play(role(mate.make_vec("MATE-4v2-9-v0", 3, max_episode_steps=4, wrappers=wrappers), agent), 20)
        for agent in (mate.MixtureCameraAgent(names), Unchanged(names, mixture_seed=5, seed=6))
    )
    assert np.array_equal(compiled, objects)


def test_built_in_candidates_cost_no_python_call_for_each_world():
    def calls(kind, num_envs):
        env, profile = against(kind(["greedy", "heuristic"]), num_envs=num_envs), cProfile.Profile()
        play(env, 2)
        profile.runcall(env.step, np.zeros(env.action_space.shape))
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(mate.MixtureCameraAgent, 1000) < 1000 < calls(Unchanged, 10)


def test_a_world_is_the_same_alone_in_a_batch_and_in_a_copy():
    mixture = mate.MixtureCameraAgent(["greedy", "heuristic", "random"])
    batch, lone = (against(mixture, num_envs=count, max_episode_steps=6) for count in (5, 1))
    assert np.array_equal(play(batch, 10)[:, 3], play(lone, 10, seed=3)[:, 0])
    assert np.array_equal(play(copy.deepcopy(batch), 20, seed=None), play(batch, 20, seed=None))


def test_states_carry_the_draw_and_the_candidates_memory():
    mixture = mate.MixtureCameraAgent(["greedy", mate.MixtureCameraAgent(["heuristic", "random"])])
    env, other = (against(mixture, num_envs=8) for _ in range(2))
    play(env, 5)
    play(other, 3, seed=100)
    other.set_states(env.get_states())
    assert np.array_equal(play(other, 25, seed=None), play(env, 25, seed=None))

    other.set_states(env.get_states(env_ids=[3]))
    assert (play(other, 25, seed=None) == play(env, 25, seed=None)[:, 3:4]).all()


def test_a_draw_that_this_mixture_does_not_have_is_made_again():
    env, other = (against(mate.MixtureCameraAgent(names), num_envs=8) for names in (["naive"] * 9, ["random"]))
    plain = against(mate.RandomCameraAgent(), num_envs=8)
    env.reset(seed=0)
    other.reset(seed=1)
    other.set_states(env.get_states())
    assert np.array_equal(play(other, 5, seed=None), play(plain, 5))


def speeds_by_hand(**seeds):
    team, speeds = mate.MixtureTargetAgent([Steady(1), Steady(2)], **seeds).spawn(2), []
    views = [target_view(index=index, targets=2) for index in range(2)]
    for _ in range(40):
        mate.group_reset(team, views)
        (speed,) = {action[0] for action in mate.group_act(team, views)}
        assert team[0].current_agent.speed == speed
        speeds.append(speed)
    return speeds


def test_a_team_that_is_driven_by_hand_draws_alike():
    assert set(speeds_by_hand()) == {1, 2}
    assert speeds_by_hand(mixture_seed=1, seed=1) == speeds_by_hand(mixture_seed=1, seed=2)
    assert speeds_by_hand(seed=1) == speeds_by_hand(seed=1) != speeds_by_hand(seed=2)


def test_only_a_mixture_of_policies_takes_rescaled_observations():
    wrappers = [mate.RescaledObservation]
    assert len(play(against(mate.MixtureTargetAgent([northward]), wrappers=wrappers), 1)) == 1
    with pytest.raises(mate.MateError, match="rescaled"):
        against(mate.MixtureTargetAgent([northward, "greedy"]), wrappers=wrappers)


def test_a_team_policy_cannot_be_driven_member_by_member():
    with pytest.raises(mate.MateError, match="team policy"):
        mate.MixtureTargetAgent([northward]).reset(target_view())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([],), "at least one"),
        (("greedy",), "must be a list"),
        (([mate.GreedyCameraAgent()],), "plays a camera"),
        ((["greedy"], [1, 2]), "1 candidates but 2 weights"),
        ((["greedy"], [0]), "above 0"),
        ((["greedy"], [np.nan]), "weight"),
        ((["greedy"], None, -1), "mixture_seed"),
    ],
)
def test_a_bad_mixture_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.MixtureTargetAgent(*arguments)

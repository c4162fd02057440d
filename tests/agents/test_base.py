"""What the base classes and the named states give to people's own agents."""

import copy
import pickle

import numpy as np
import pytest

import mate
from tests.agents.scenes import BUILT_IN, actions_for, begun, camera_row, camera_view, target_view


class Camera(mate.CameraAgentBase):
    def act(self, observation, info=None, deterministic=None):
        self.check_inputs(observation, info)
        return self.action_space.sample()


class Target(mate.TargetAgentBase):
    act = Camera.act


@pytest.fixture(scope="module")
def observations():
    return mate.make("MATE-4v8-9-v0").reset(seed=0)[0]


@pytest.mark.parametrize(
    ("kind", "name", "sizes"), [(Camera, "camera_2", (4, 8, 126)), (Target, "target_2", (8, 4, 131))]
)
def test_reset_tells_an_agent_who_it_is(observations, kind, name, sizes):
    view = observations[kind.TEAM][2]
    agent = begun(kind(), view)
    assert (agent.index, agent.agent_id, agent.episode_step) == (2, name, 0)
    assert (agent.num_cameras, agent.num_targets, agent.num_obstacles) == (4, 8, 9)
    assert (agent.num_teammates, agent.num_opponents, agent.observation_dim) == sizes
    assert view in agent.observation_space
    assert np.array_equal(agent.state, view[agent.observation_slices["self_state"]])
    assert agent.DEFAULT_ACTION.tolist() == [0, 0]


def test_appended_goal_bits_are_part_of_the_observation():
    view = mate.WarehouseGoalBits(mate.make("MATE-4v8-9-v0")).reset(seed=0)[0][1][0]
    agent = begun(Target(), view)
    assert agent.observation_dim == 131 + 4 * 8
    assert view in agent.observation_space


def test_an_action_space_has_the_members_own_limits(observations):
    assert begun(Camera(), observations[0][0]).action_space.high.tolist() == [5, 2.5]
    assert {begun(Target(), view).action_space.high[0] for view in observations[1]} == {10, 20}


@pytest.mark.parametrize("kind", [Camera, Target, *BUILT_IN])
def test_a_seed_fixes_an_agent_and_its_clones(kind):
    view = (camera_view(), target_view())[kind.TEAM]
    teams = [[actions_for(agent, view, 60).tobytes() for agent in kind(seed).spawn(2)] for seed in (1, 1, 2)]
    assert teams[0] == teams[1]
    assert len({*teams[0], *teams[2]}) == 4

    agent = kind(seed=1)
    first, second = actions_for(agent, view, 60), actions_for(agent, view, 60)
    agent.seed(1)
    assert np.array_equal(actions_for(agent, view, 60), first)
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("kind", [Camera, *BUILT_IN])
def test_predict_and_calling_are_act_and_copies_continue(kind):
    view = (camera_view(), target_view())[kind.TEAM]
    agent = kind(seed=0)
    actions_for(agent, view, 5)
    ways = [copy.deepcopy(agent).predict, pickle.loads(pickle.dumps(agent)), agent.act]
    assert len({np.array([way(view, {}, deterministic=True) for _ in range(30)]).tobytes() for way in ways}) == 1


def test_check_inputs_takes_note_and_counts_each_step_once():
    agent, moved = begun(Target(), target_view()), target_view((3, 4))
    agent.observe(target_view())
    agent.act(target_view())
    agent.observe(moved)
    state, observation, info, messages = agent.check_inputs(moved, {"messages": ("hello",)})
    assert (state.location.tolist(), messages, agent.episode_step) == ([3, 4], ["hello"], 1)
    assert (state, observation, info) == (agent.state, agent.last_observation, agent.last_info)


def test_slots_are_read_as_named_states(observations):
    for view in observations[1]:
        agent = begun(Target(), view)
        for kind, all_states, state_class in [
            ("opponent", agent.get_all_opponent_states, mate.CameraStatePublic),
            ("obstacle", agent.get_all_obstacle_states, mate.ObstacleState),
            ("teammate", agent.get_teammate_states, mate.TargetStatePublic),
        ]:
            states, seen = all_states(view)
            slots = np.column_stack([states, seen])
            assert np.array_equal(slots.ravel(), view[agent.observation_slices[f"{kind}_states_with_mask"]])
            state, is_seen = getattr(agent, f"get_{kind}_state")(view, 3)
            assert (type(state), state.index, [*state, is_seen]) == (state_class, 3, slots[3].tolist())


def test_states_have_names_and_differences():
    camera = mate.CameraStatePrivate([*camera_row((1, 2), heading=-120, angle=120), 1500, 5, 2.5], 0)
    names = "radius sight_range orientation viewing_angle max_sight_range min_viewing_angle rotation_step zooming_step"
    assert [getattr(camera, name) for name in names.split()] == pytest.approx([40, 750, -120, 120, 1500, 30, 5, 2.5])
    target = mate.TargetStatePrivate([1, 5, 500, 1, 10, 2, 0, 2, 0, 0, 1, 0, 0, 0], 0)
    assert (target.sight_range, target.is_loaded, target.step_size, target.capacity) == (500, True, 10, 2)
    assert (target.goal_bits.tolist(), target.empty_bits.tolist()) == ([0, 2, 0, 0], [True, False, False, False])
    assert ((target - camera).norm, (target - camera).angle, np.array(target - camera).tolist()) == (3, 90, [0, 3])


def test_goal_bits_are_floats_in_the_row():
    target = mate.TargetStatePrivate([1, 5, 500, 1, 10, 2, 0, 1, 0, 0, 1, 0, 0, 0], 0)
    bits = target.goal_bits
    bits /= target.capacity
    assert target.state[6:10].tolist() == [0, 0.5, 0, 0]


def test_observe_keeps_the_observation_whatever_check_inputs_returns():
    class Brief(Target):
        def check_inputs(self, observation, info=None):
            state, observation, *rest = super().check_inputs(observation, info)
            return state, observation[:15], *rest

    agent = begun(Brief(), target_view())
    for _ in range(2):
        agent.observe(target_view())
    assert agent.last_observation.tolist() == target_view().tolist()


def test_pack_message_signs_it():
    agent = begun(Target(), target_view(index=1, targets=3))
    assert agent.pack_message("hi", 2) == mate.Message(1, 2, "hi", mate.Team.TARGET)
    assert agent.pack_message("hi") == mate.Message(1, None, "hi", mate.Team.TARGET, broadcasting=True)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: Target().act(target_view()), "call reset"),
        (lambda: Target().reset(camera_view()), "a target's observation has"),
        (lambda: Camera().reset(mate.make().reset(seed=0)[0][1][0]), "a camera's observation has"),
        (lambda: Target().reset(np.zeros((8, 131))), "one member's observation"),
        (lambda: begun(Target(), target_view()).act(target_view(targets=2)), "observes 32 values"),
        (lambda: begun(Target(), target_view()).pack_message("hi", 1), "recipient"),
        (lambda: begun(Target(), target_view()).get_teammate_state(target_view(), 1), "teammate's index"),
        (lambda: mate.ObstacleState([1, 2], 0), "has 3 values"),
    ],
)
def test_misuse_is_refused_with_the_cause(misuse, cause):
    with pytest.raises(mate.MateError, match=cause):
        misuse()


@pytest.mark.parametrize("agent", [Camera, Target])
def test_a_rescaled_observation_is_refused_by_name(agent):
    observations, _ = mate.RescaledObservation(mate.make()).reset(seed=0)
    with pytest.raises(mate.MateError, match="can't read a rescaled observation"):
        agent().reset(observations[agent.TEAM][0])

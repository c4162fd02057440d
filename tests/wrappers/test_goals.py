import numpy as np
import pytest

import mate

MAP = "MATE-2v4-0-v0"
START = {
    "cameras": {"camera_0": {"orientation": 170.0, "viewing_angle": 60.0}},
    "targets": {"target_0": {"location": [0.0, 0.0], "capacity": 2}},
}
GOALS = {"camera_0": {"orientation": -172.0, "viewing_angle": 66.0}, "target_0": {"location": [15.0, -20.0]}}


def started(make=mate.make, wrappers=(mate.GoalControl,), **arguments):
    env = make(MAP, wrappers=wrappers, **arguments)
    env.reset(seed=0, options={"state": START})
    return env


def pose(env, world=0):
    states = env.get_states(world)
    values = [states.cameras.orientation[0, 0], states.cameras.viewing_angle[0, 0], *states.targets.location[0, 0]]
    return np.round(values, 9).tolist()


def test_agents_take_the_shortest_way_at_top_speed_and_stop_there():
    env, poses = started(), []
    others = env.get_states().targets.location[0, 1:]
    for action in (GOALS, {}, {}, {}, {}):
        env.step(action)
        poses.append(pose(env))
    assert poses == [[175, 62.5, 6, -8], [-180, 65, 12, -16], [-175, 66, 15, -20], *[[-172, 66, 15, -20]] * 2]
    assert np.array_equal(env.get_states().targets.location[0, 1:], others)


def test_what_is_left_out_keeps_its_goal_until_a_reset():
    env = started()
    env.step((np.tile([100.0, 40.0], (2, 1)), np.tile([0.0, 100.0], (4, 1))))
    saved = env.get_states(mode="dict")
    env.reset(seed=0, options={"state": START})
    env.step({})
    assert pose(env) == [170, 60, 0, 0]
    env.set_states(saved)
    env.step({"camera_0": {"viewing_angle": 180}})
    assert pose(env) == [160, 60, 0, 20]


def test_every_kind_of_environment_takes_goals_by_name():
    expected = [175, 62.5, 6, -8]
    envs, zoo, turns = started(mate.make_vec, num_envs=2), started(mate.parallel_env), started(mate.env)
    envs.step([{}, GOALS])
    assert [pose(envs, 0), pose(envs, 1)] == [[170, 60, 0, 0], expected]
    zoo.step(GOALS | {"target_1": np.zeros(2)})
    for agent in turns.agent_iter(6):
        turns.step(GOALS.get(agent, {}))
    assert pose(zoo) == pose(turns) == expected


def test_one_team_may_have_goals_while_the_other_moves():
    wrappers, goal = [mate.WrapperSpec(mate.GoalControl, "camera")], {"camera_0": {"orientation": 0}}
    env, zoo = started(wrappers=wrappers), started(mate.parallel_env, wrappers)
    env.step((goal, np.ones((4, 2))))
    zoo.step(goal | {f"target_{index}": (1, 1) for index in range(4)})
    assert pose(env) == pose(zoo) == [165, 60, 1, 1]
    with pytest.raises(mate.MateError, match="targets take no goals"):
        env.step(goal)
    with pytest.raises(mate.MateError, match="no action for target_0"):
        zoo.step(goal)


@pytest.mark.parametrize("order", [1, -1])
def test_one_seat_is_steered_on_each_skipped_step(order):
    env = started(wrappers=[*[mate.GoalControl, mate.SingleCamera][::order], mate.WrapperSpec(mate.FrameSkip, 40)])
    env.step({"camera_0": {"orientation": 33.0}})
    assert env.get_states().cameras.orientation[0, env.index] == pytest.approx(33.0)


def test_a_map_without_cameras_takes_goals_for_its_targets():
    env = mate.GoalControl(mate.make("MATE-Navigation-v0"))
    env.reset(seed=0, options={"state": {"targets": {"target_0": {"location": [925, 925]}}}})
    env.step({"target_0": {"location": [930, 925]}})
    assert env.get_states().targets.location[0, 0].tolist() == [930, 925]


def test_scripted_agents_move_as_they_do_without_it():
    plain, steered = started(wrappers=[mate.MultiTarget]), started(wrappers=[mate.GoalControl, mate.MultiTarget])
    for _ in range(20):
        plain.step(np.full((4, 2), 30.0))
        steered.step(steered.reverse_action(np.full((4, 2), 30.0)))
    assert np.allclose(plain.state(), steered.state())


@pytest.mark.parametrize(
    ("goals", "complaint"),
    [
        ({"camera_2": {}}, "unknown agent.* 'camera_2'"),
        ({"camera_0": {"location": [0, 0]}}, "unknown goal for camera_0 'location'"),
        ({"camera_0": {"orientation": np.nan}}, "orientation that camera_0 is to reach must be a finite number"),
        ({"target_0": {"location": 5}}, "two finite numbers"),
        ({"target_0": [np.nan, 0]}, "finite"),
    ],
)
@pytest.mark.parametrize("make", [mate.make, mate.make_vec, mate.parallel_env])
def test_a_bad_goal_is_named_and_sets_no_other(make, goals, complaint):
    env = started(make)
    before = env.get_states(mode="dict")
    with pytest.raises(mate.MateError, match=complaint):
        env.step({"camera_1": {"orientation": 0}} | goals)
    assert env.get_states(mode="dict") == before


def test_a_list_of_goals_has_one_for_each_world():
    with pytest.raises(mate.MateError, match="2 dicts of goals for 3 worlds"):
        started(mate.make_vec, num_envs=3).step([{}, {}])


def test_goals_are_not_overshot_around_a_frame_skip():
    env = started(wrappers=[mate.WrapperSpec(mate.FrameSkip, 5), mate.GoalControl])
    for action in (GOALS, {}, {}):
        env.step(action)
        assert pose(env) == [-172, 66, 15, -20]
    env.step(env.reverse_action((np.ones((2, 2)), np.ones((4, 2)))))
    assert pose(env) == [-167, 71, 20, -15]


def test_a_lone_member_needs_no_name():
    env = started(wrappers=[mate.SingleCamera, mate.GoalControl, mate.WrapperSpec(mate.FrameSkip, 40)])
    env.step({"orientation": 12.0})
    assert env.get_states().cameras.orientation[0, env.index] == pytest.approx(12.0)

import copy
import dataclasses
import json
import math

import numpy as np
import pytest

pytest.importorskip("torch")

import torch
from scipy.spatial.transform import Rotation

import mate
from mate.integrations.metasim import Handler, to_v2
from tests.integrations import scenes

WORLDS = 3


def both_teams(**arguments):
    return mate.make_vec("MATE-4v8-9-v0", WORLDS, **arguments)


def cameras(**arguments):
    return mate.FrameSkip(mate.MultiCamera(both_teams(**arguments)), 2)


MAKERS = {
    "both": both_teams,
    "float32": lambda: both_teams(dtype="float32"),
    "against greedy": cameras,
    "own goals": lambda: mate.GoalControl(mate.MultiTarget(both_teams())),
    "failing": lambda: mate.CameraFailure(cameras(), 0.2, 0.2),
    "task": lambda: mate.make_vec("MATE-Spotlight-v0", WORLDS),
    "no cameras": lambda: mate.make_vec("MATE-Navigation-v0", WORLDS),
}


def under_way(envs, seed=0):
    """All but the last robot are on the way to a goal."""
    handler = Handler(envs)
    handler.reset(seed=seed)
    goals = {"camera": {"pan": 3.0, "zoom": 0.7}, "target": {"x": 100.1, "y": -50.3}}
    actions = {name: {"dof_pos_target": goals[name[:6]]} for name in handler.actuated[:-1]}
    for _ in range(3):
        handler.step([actions] * WORLDS)
    return handler


def plain(value):
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    return [plain(part) for part in value] if isinstance(value, list) else getattr(value, "tolist", lambda: value)()


def future_of(handler):
    for _ in range(5):
        handler.simulate()
    return plain(handler.get_states()), handler.envs.state().tolist()


@pytest.mark.parametrize("mode", ["tensor", "dict"])
@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_state_goes_round_exactly_and_has_the_same_future(make, mode):
    source, other = under_way(make()), under_way(make(), seed=50)
    states = source.get_states(mode=mode)
    other.set_states(copy.deepcopy(states))
    assert plain(other.get_states(mode=mode)) == plain(states)
    fresh = Handler(make())
    fresh.reset(states)
    assert future_of(other) == future_of(source) == future_of(fresh)


@pytest.mark.parametrize("mode", ["tensor", "dict"])
def test_env_ids_take_a_state_each_one_for_all_or_their_own_of_a_batch(mode):
    source = under_way(cameras())
    for taken, expected in [([0, 1], [0, 1]), ([1], [1, 1]), (None, [2, 0])]:
        other = under_way(cameras(), seed=50)
        untouched = plain(other.get_states([1]))
        other.set_states(source.get_states(taken, mode), env_ids=[2, 0])
        assert plain(other.get_states([2, 0])) == plain(source.get_states(expected))
        assert plain(other.get_states([1])) == untouched


def test_the_tensors_are_the_world_in_metasims_terms():
    envs = mate.CameraScan(both_teams(), width=16)
    handler = under_way(envs)
    states, ours = handler.get_states([2, 0]), envs.get_states([2, 0])
    assert set(states.objects) == {*(f"obstacle_{n}" for n in range(9)), *(f"warehouse_{n}" for n in range(4))}
    assert states.objects["warehouse_1"].root_state.tolist() == [[-925, 925, 0, 1, *[0] * 9]] * 2
    np.testing.assert_array_equal(states.objects["obstacle_8"].root_state[:, :2], ours.obstacles.location[:, 8])
    np.testing.assert_array_equal(states.extras["target_goal_bits"], ours.targets.goal_bits)
    np.testing.assert_array_equal(states.extras["is_tracked"], ours.extras["is_tracked"])

    target, camera = states.robots["target_1"], states.robots["camera_1"]
    np.testing.assert_array_equal([target.root_state[:, :2], target.joint_pos], [ours.targets.location[:, 1]] * 2)
    np.testing.assert_array_equal([target.root_state[:, 7:9], target.joint_vel], [ours.targets.velocity[:, 1]] * 2)
    pan, zoom = np.radians([ours.cameras.orientation[:, 1], ours.cameras.viewing_angle[:, 1]])
    np.testing.assert_array_equal(camera.joint_pos.T, [pan, zoom])
    np.testing.assert_allclose(camera.root_state[:, 3:7].T, [np.cos(pan / 2), [0, 0], [0, 0], np.sin(pan / 2)])
    assert camera.joint_pos_target.tolist() == [[3.0, 0.7]] * 2
    np.testing.assert_allclose(abs(camera.root_state[:, 12]).max(), math.radians(5))

    image, scan = states.cameras["camera_1"], envs.set_states(envs.get_states())[0]
    for ours, theirs in {"rgb": image.rgb, "instance": image.instance_seg}.items():
        np.testing.assert_array_equal(theirs, scan[ours][[2, 0], 1, None], strict=True)
    assert image.instance_seg_id2label == envs.instance_names
    assert torch.equal(torch.cat([image.pos, image.quat_world], dim=1), camera.root_state[:, :7])
    np.testing.assert_allclose(2 * np.arctan(8 / image.intrinsics[:, 0, 0].numpy()), zoom)

    entry = handler.get_states(torch.tensor([2]), mode="dict")[0]
    assert entry["robots"]["camera_1"]["dof_pos"] == {"pan": pan[0], "zoom": zoom[0]}
    assert torch.equal(entry["robots"]["target_1"]["vel"], target.root_state[0, 7:10])
    assert torch.equal(entry["cameras"]["camera_1"]["depth"], image.depth[0])
    assert [handler.get_joint_names(name) for name in ("target_0", "obstacle_0")] == [["x", "y"], []]


def test_depth_is_the_distance_to_the_image_plane():
    """The points that depths and rays give lie on the disc that was hit."""
    config = {"camera": {"location": [[0, 0]]}, "target": {"location": [[-800, 0]]}}
    config["obstacle"] = {"location": [[300, 200]], "radius": 100}
    handler = Handler(mate.make_vec(config=config))
    image = handler.reset([{"camera_0": {"dof_pos": {"pan": 0.0, "zoom": 2.0}}}])[0].cameras["camera_0"]
    hit = np.array([image.instance_seg_id2label[id] == "obstacle_0" for id in image.instance_seg[0, 0].tolist()])
    x, angles = image.depth[0, 0].numpy()[hit], np.linspace(1, -1, 129)[1::2][hit]
    assert hit.sum() > 10
    np.testing.assert_allclose(np.hypot(x - 300, x * np.tan(angles) - 200), 100)


def test_a_cameras_axes_follow_each_convention():
    state = under_way(cameras()).get_states()
    image, pan = state.cameras["camera_1"], state.robots["camera_1"].joint_pos[:, 0]
    forward, up = torch.stack([pan.cos(), pan.sin(), 0 * pan], dim=1), [[0, 0, 1]] * WORLDS
    for quaternions, sign in ((image.quat_ros, 1), (image.quat_opengl, -1)):
        axes = Rotation.from_quat(quaternions.numpy()[:, [1, 2, 3, 0]]).as_matrix()
        np.testing.assert_allclose([sign * axes[..., 2], -sign * axes[..., 1]], [forward, up], atol=1e-12)


def test_it_answers_to_the_calls_of_roboverses_own_programs():
    handler = Handler(both_teams())
    handler.launch()
    goals = {"camera_0": {"dof_pos_target": {"zoom": 1.0}}, "camera_1": {"dof_pos_target": {"zoom": 1.5}}}
    handler.set_dof_targets("camera_1", [goals] * WORLDS)
    handler.set_dof_targets("target_0", torch.zeros(WORLDS, 2, device=handler.device))
    handler.simulate()
    handler.refresh_render()
    state = handler.get_state(mode="tensor")
    first, second, target = (state.robots[name] for name in ("camera_0", "camera_1", "target_0"))
    assert torch.equal(first.joint_pos_target, first.joint_pos)
    assert second.joint_pos_target[:, 1].tolist() == [1.5] * WORLDS
    assert not target.joint_pos_target.any()
    parts = [get("target_0", [2, 0]) for get in (handler.get_pos, handler.get_rot, handler.get_vel)]
    assert torch.equal(torch.cat(parts, dim=1), target.root_state[[2, 0], :10])
    assert torch.equal(handler.get_dof_pos("camera_1", "zoom"), second.joint_pos[:, 1])
    assert state.sensors == {}
    with pytest.raises(mate.MateError, match="obstacle_0"):
        handler.set_dof_targets("obstacle_0", [goals] * WORLDS)


def test_runs_with_neighbouring_seeds_share_no_world():
    handler = Handler(both_teams())
    starts = [handler.reset(seed=seed)[0].robots["target_0"].joint_pos for seed in (0, 1, 1)]
    assert len(torch.cat(starts).unique(dim=0)) == 2 * WORLDS


def test_goals_by_dict_and_by_tensor_agree_and_partial_ones_keep_the_rest():
    config = {"config": "4v2-0", "target": {"location_random_range": [[-200, 200, -200, 200]] * 11}}
    by_tensor, by_dict = (Handler(mate.make_vec(num_envs=2, **config)) for _ in range(2))
    assert by_tensor.actuated[4:8] == ("target_0", "target_1", "target_10", "target_2")
    goals = torch.rand(2, 15, 2, generator=torch.Generator().manual_seed(0)) + 1
    for handler in (by_tensor, by_dict):
        handler.reset(seed=0)
    by_tensor.set_dof_target(goals.flatten(1))
    for joint in range(2):
        by_dict.set_dof_target(
            [
                {
                    name: {"dof_pos_target": {by_dict.get_joint_names(name)[joint]: goal[joint]}}
                    for name, goal in zip(by_dict.actuated, world, strict=True)
                }
                for world in goals
            ]
        )
    for _ in range(60):
        by_tensor.simulate(), by_dict.simulate()
    assert plain(by_dict.get_states()) == plain(by_tensor.get_states())
    reached = [by_dict.get_states().robots[name].joint_pos for name in by_dict.actuated]
    np.testing.assert_allclose(torch.stack(reached, dim=1), goals)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_an_edit_of_the_root_or_of_the_joints_takes_effect(dtype):
    handler = Handler(both_teams(dtype=dtype))
    states = handler.reset(seed=0)[0]
    states.robots["target_0"].root_state[:, :2] = 925.0
    states.robots["target_1"].joint_pos[1] = -925.0
    states.robots["camera_0"].root_state[:, 3:7] = torch.tensor([1.0, 0, 0, 1.0])
    states.robots["camera_1"].joint_pos[:] = torch.tensor([-math.pi / 2, math.pi])
    states.extras["episode_step"][:] = 7
    states.extras["camera_rotation_step"][:, 2] = math.radians(2)
    expected = handler.envs.get_states()
    expected.targets.location[:, 0], expected.targets.location[1, 1] = 925, -925
    expected.cameras.orientation[:, :2], expected.cameras.viewing_angle[:, 1] = (90, -90), 180
    expected.cameras.rotation_step[:, 2] = 2
    handler.set_states(states)
    handler.simulate()  # nobody walks back
    found = handler.envs.get_states()
    np.testing.assert_array_equal(found.targets.location, expected.targets.location)
    for name in ("orientation", "viewing_angle", "rotation_step"):
        np.testing.assert_allclose(getattr(found.cameras, name), getattr(expected.cameras, name), atol=1e-4)
    assert found.episode_step.tolist() == [8] * WORLDS


def test_a_partial_dict_edits_a_new_episode_or_the_present_one():
    handler, plain_envs = Handler(cameras()), cameras()
    robots = {"camera_0": {"rot": [1, 0, 0, 0], "dof_pos": {"pan": math.pi / 2}}, "target_2": {"pos": [925, 925, 0]}}
    handler.reset([{"robots": robots}] * WORLDS, seed=4)
    edit = {"cameras": {"camera_0": {"orientation": 90}}, "targets": {"target_2": {"location": [925, 925]}}}
    plain_envs.reset(seed=scenes.seeds_of(handler.envs), options={"state": edit})
    handler.simulate(), plain_envs.step(np.zeros((WORLDS, 4, 2)))
    np.testing.assert_array_equal(handler.envs.state(), plain_envs.state())
    handler.set_states([{"robots": {"target_0": {"dof_pos": {"x": -990.0}}}}], [1])
    expected = plain_envs.get_states().targets.location
    expected[1, 0, 0] = -990
    np.testing.assert_array_equal(handler.envs.get_states().targets.location, expected)


def test_a_step_tells_success_from_time_out_and_resets_nothing():
    handler = Handler(scenes.staggered())
    wins_at = handler.reset(seed=0)[0].extras["wins_at"]
    for step in range(1, 5):
        _, reward, success, time_out, extra = handler.step([{}] * 16)
        assert torch.equal(success, wins_at <= min(step, 3))
        assert torch.equal(time_out, (wins_at >= 3) & (step >= 3))
        assert torch.equal(reward, extra["camera_team_reward"] * (wins_at.clip(max=3) >= step))
    assert 0 < success.sum() < 16
    steps = handler.reset(env_ids=success)[0].extras["episode_step"]
    assert torch.equal(steps == 0, success)


def test_a_reset_drops_goals_wherever_it_is_made():
    handler = under_way(both_teams())
    handler.reset(env_ids=[0])
    handler.envs.reset(options={"reset_mask": np.array([False, True, False])})
    camera = handler.get_states().robots["camera_0"]
    assert (camera.joint_pos_target == camera.joint_pos).all(dim=1).tolist() == [True, True, False]


def setting(name, **parts):
    return lambda handler: handler.set_states([{name: parts}] * WORLDS)


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (setting("target_0", pos=[0, 0, 1]), "z = 0"),
        (setting("warehouse_0", pos=[0, 0, 0]), "warehouse_0's pos"),
        (setting("obstacle_0", rot=[1, 0, 0, 1]), "obstacle_0's rot"),
        (setting("camera_0", rot=[1, 1, 0, 0]), "only turn about z"),
        (setting("camera_0", dof_torque={"pan": 1}), "dof_torque"),
        (setting("target_0", pos=[925, 925, 0], dof_pos={"x": 900}), "different values"),
        (setting("target_0", pos=[5000, 0, 0]), "illegal state"),
        (setting("target_0", pos=[math.nan, 0, 0]), "finite"),
        (setting("camera_0", dof_pos={"tilt": 0}), "unknown joint"),
        (setting("franka", pos=[0, 0, 0]), "unknown object or robot"),
        (setting("extras", coverage_rate=0.123), "derived"),
        (lambda handler: handler.set_states(handler.get_states([0, 1])), "2 states for 3 worlds"),
        (lambda handler: handler.set_states([{}] * 4), "4 states for 3 worlds"),
        (lambda handler: handler.step(torch.zeros(3, 24)), r"shape \(3, 8\)"),
        (lambda handler: handler.step([{"target_0": {"dof_pos_target": {"x": 0}}}] * 3), "takes no actions"),
        (lambda handler: handler.step([{"camera_0": {"dof_vel_target": {"pan": 0}}}] * 3), "dof_pos_target"),
        (lambda handler: handler.get_states(mode="array"), "unknown mode"),
        (lambda handler: Handler(mate.DiscreteCamera(both_teams())), "leave DiscreteCamera out"),
        (lambda handler: Handler(mate.SingleCamera(both_teams())), "whole teams"),
        (lambda handler: Handler(both_teams()).simulate(), "reset"),
    ],
)
def test_misuse_is_named_and_changes_nothing(misuse, complaint):
    handler = Handler(cameras())
    before = plain(handler.reset(seed=0)[0])
    with pytest.raises(mate.MateError, match=complaint):
        misuse(handler)
    assert plain(handler.get_states()) == before


def test_a_recording_in_v2_goes_through_json_and_replays(tmp_path):
    env = mate.RecordTrajectory(mate.make("MATE-4v8-9-v0", max_episode_steps=10), tmp_path)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(10):
        env.step(tuple(3 * actions for actions in env.action_space.sample()))
    env.close()
    trajectory = mate.Trajectory.load(next(tmp_path.rglob("*.npz")))
    demos = {name: demo for name, [demo] in json.loads(json.dumps(to_v2(trajectory))).items()}
    demo = demos["camera_0"]
    assert (len(demos), len(demo["actions"]), len(demo["states"])) == (12, 10, 11)
    assert demo["states"][4]["target_3"]["pos"] == [*trajectory.states.targets.location[4, 3], 0]

    handler = Handler(mate.make_vec("MATE-4v8-9-v0"))
    handler.reset([demo["init_state"] | {"extras": demo["extra"]}], seed=99)
    for step, expected in enumerate(demo["states"][1:]):
        robots = handler.step([{name: demos[name]["actions"][step] for name in demos}])[0].robots
        for name, robot in robots.items():
            np.testing.assert_allclose(robot.joint_pos[0], list(expected[name]["dof_pos"].values()), atol=1e-9)
    assert [len(each) for each in to_v2([trajectory] * 2, robots=["target_0"]).values()] == [2]

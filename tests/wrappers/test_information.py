"""`MoreTrainingInformation` agrees with the observations and the state."""

import copy
import gc
import pickle

import numpy as np
import pytest

import mate
from tests.wrappers.scenes import MAP, WORLDS, busy, busy_states, own, seen


def test_states_masks_and_cargo_are_those_of_the_game():
    _, observations, info = busy(mate.MoreTrainingInformation)
    cameras, targets = observations.values()
    waiting, goal_bits = info["state"][:, -16:].reshape(-1, 4, 4), own(targets, "target")[..., 6:10]
    expected = {
        "camera_states": own(cameras, "camera"),
        "target_states": own(targets, "target"),
        "obstacle_states": busy_states()[:, 161:188].reshape(-1, 9, 3),
        "camera_target_view_mask": seen(cameras, "camera", "opponent"),
        "camera_obstacle_view_mask": seen(cameras, "camera", "obstacle"),
        "target_camera_view_mask": seen(targets, "target", "opponent"),
        "target_obstacle_view_mask": seen(targets, "target", "obstacle"),
        "target_target_view_mask": seen(targets, "target", "teammate"),
        "remaining_cargoes": waiting,
        "remaining_cargo_counts": waiting.sum(axis=2),
        "awaiting_cargo_counts": waiting.sum(axis=1) + goal_bits.sum(axis=1),
    }

    np.testing.assert_allclose(info["state"], busy_states(), atol=1e-9)
    np.testing.assert_equal({key: info[key] for key in expected}, expected)


def test_each_member_has_its_own_facts():
    _, observations, info = busy(mate.MoreTrainingInformation)
    rows = own(observations["target"], "target")
    centres = observations["target"][0, 0, 4:12].reshape(4, 2)
    distances = np.maximum(np.linalg.norm(rows[..., None, :2] - centres, axis=-1) - 75, 0)
    goals = np.where(rows[..., 3], rows[..., 6:10].argmax(axis=-1), -1)
    to_goal = np.take_along_axis(distances, goals[..., None], axis=-1)[..., 0]

    assert set(goals.flat) == {-1, 0, 1, 2, 3}
    np.testing.assert_array_equal(info["target"]["goal"], goals)
    np.testing.assert_allclose(info["target"]["warehouse_distances"], distances)
    np.testing.assert_allclose(info["target"]["goal_distance"], np.where(goals < 0, 1000, to_goal))
    np.testing.assert_array_equal(info["target"]["is_tracked"], info["camera_target_view_mask"].any(axis=1))
    np.testing.assert_array_equal(info["camera"]["num_tracked"], info["camera_target_view_mask"].sum(axis=2))
    np.testing.assert_array_equal(info["camera"]["is_sensed"], info["target_camera_view_mask"].any(axis=1))


def test_deliveries_and_collisions_are_those_of_the_last_step():
    envs, _, before = busy(mate.MoreTrainingInformation)
    events = np.zeros(2)
    for _ in range(20):
        rows = before["target_states"]
        moves = np.sign(rows[..., :2]) * rows[..., 4:5] * 0.7  # towards the nearest corner
        *_, terminated, _, after = envs.step((np.zeros((WORLDS, 4, 2)), moves))
        if terminated.any():
            break
        targets = after["target"]
        deflected = ~np.isclose(after["target_states"][..., :2], rows[..., :2] + moves, rtol=0).all(axis=-1)
        delivered = after["num_delivered_cargoes"] - before["num_delivered_cargoes"]

        np.testing.assert_array_equal(targets["is_colliding"], deflected)
        np.testing.assert_array_equal(
            (rows[..., 6:10].sum(axis=-1) * targets["individual_done"]).sum(axis=1), delivered
        )
        events, before = np.add(events, (deflected.sum(), delivered.sum())), after
    assert events.all()


def test_edges_count_the_messages_of_the_last_step():
    zoo = mate.MoreTrainingInformation(mate.MultiCamera(mate.parallel_env(**MAP), "random"))
    still = dict.fromkeys(zoo.possible_agents, np.zeros(2))
    zoo.reset(seed=0)
    zoo.send_messages([mate.Message(0, None, "all", mate.Team.CAMERA), mate.Message(2, 1, "you", mate.Team.CAMERA)])

    first, second = (list(zoo.step(still)[4].values()) for _ in range(2))

    assert [info["out_communication_edges"] for info in first] == [4, 0, 1, 0]
    assert [info["in_communication_edges"] for info in first] == [1, 2, 1, 1]
    assert not any(info["in_communication_edges"] or info["out_communication_edges"] for info in second)


def requests_to_planner(env, actions):
    return env.step(actions)[4]["camera"]["in_communication_edges"][0]


def test_built_in_agents_messages_count_once_under_a_frame_skip_inside_them():
    env = mate.MultiTarget(mate.FrameSkip(mate.MoreTrainingInformation(mate.make("MATE-4v8-9-v0")), 3), "heuristic")
    env.reset(seed=0)
    assert requests_to_planner(env, np.zeros((env.num_targets, 2))) == env.num_cameras + 1  # and its own response


@pytest.mark.parametrize("duplicate", [lambda envs: envs, copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_built_in_agents_messages_are_gone_after_a_step_of_the_inner_environment(duplicate):
    inner = mate.MoreTrainingInformation(mate.make("MATE-4v8-9-v0"))
    outer, still = mate.MultiTarget(inner, "heuristic"), np.zeros((inner.num_targets, 2))
    inner.reset(seed=0)
    outer.reset(seed=0)
    outer.step(still)
    inner, outer = duplicate((inner, outer))
    assert requests_to_planner(outer, still) >= inner.num_cameras
    assert requests_to_planner(inner, (np.zeros((inner.num_cameras, 2)), still)) == 0


def test_a_wrapper_that_is_dropped_frees_its_agents_mailboxes():
    inner, sizes = mate.make_vec("MATE-4v8-9-v0", 8), []
    for _ in range(3):
        outer = mate.MultiTarget(inner, "heuristic")
        outer.reset(seed=0)
        outer.step(np.zeros(outer.action_space.shape))
        del outer  # a mailbox is freed by the first step after its wrapper has been collected
        gc.collect()
        sizes.append(len(pickle.dumps(inner)))
    assert sizes[-1] < sizes[0] + 1000

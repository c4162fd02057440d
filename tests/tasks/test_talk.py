"""The tasks that need talk: who observes what, their budgets, and that talk decides their scores."""

from pathlib import Path

import numpy as np
import pytest

import mate

PROTOCOLS = Path(__file__).parents[2] / "examples" / "baselines" / "protocols.py"


def slots_of(envs, observations):
    part = mate.observation_slices_of("camera", 3, envs.num_targets, 0)["opponent_states_with_mask"]
    return observations[..., part].reshape(envs.num_envs, 3, envs.num_targets, 5)


@pytest.mark.parametrize("id", ["MATE-Radar-v0", "MATE-Dispatch-v0"])
def test_only_the_radar_observes_and_only_the_others_cover(id):
    envs = mate.make_vec(id, 32)
    envs.reset(seed=0)
    observations, reward, *_ = envs.step(np.ones((32, 3, 2)))
    states, slots = envs.get_states(), slots_of(envs, observations)
    views = states.extras["camera_target_view_mask"]

    np.testing.assert_array_equal(slots[:, 0, :, :2], states.targets.location)
    assert slots[:, 0, :, 4].all()
    assert not slots[:, 1:].any()
    assert views[:, 1:].any()
    assert not views[:, 0].any()
    np.testing.assert_allclose(reward, views.any(axis=1).mean(axis=1))

    states.cameras.is_active[:, 0] = False
    assert not slots_of(envs, envs.set_states(states)).any()


def test_the_radar_observes_the_mark_alone_which_moves_at_random_times():
    envs = mate.make_vec("MATE-Handover-v0", 256)
    envs.reset(seed=0)
    marks = [envs.get_states().extras["marked"]]
    for _ in range(70):
        observations, reward, *_ = envs.step(np.zeros((256, 3, 2)))
        marks.append((states := envs.get_states()).extras["marked"])
    is_marked, seen = marks[-1][:, None] == np.arange(6), slots_of(envs, observations)[..., 4]

    assert (np.diff(marks, axis=0) != 0).sum() == pytest.approx(256, abs=50)
    np.testing.assert_array_equal(seen[:, 0], is_marked)
    np.testing.assert_array_equal(seen[:, 1:], states.extras["camera_target_view_mask"][:, 1:])
    np.testing.assert_array_equal(reward, states.extras["is_tracked"][is_marked])


@pytest.mark.parametrize("id", ["MATE-Radar-v0", "MATE-Dispatch-v0", "MATE-Handover-v0"])
def test_a_shuffle_that_would_give_the_radars_view_to_another_camera_is_refused(id):
    with pytest.raises(mate.MateError, match="leave shuffle_entities off"):
        mate.make(id, shuffle_entities=True)
    assert mate.make(id, config="2v4-0").config.shuffle_entities  # where all lenses are alike, any will do


@pytest.mark.parametrize("id", ["MATE-Radar-v0", "MATE-Dispatch-v0", "MATE-Handover-v0"])
def test_the_radar_cant_signal_with_its_pose(id):
    def seen_by_the_others(radar_action):
        envs = mate.make_vec(id, 8)
        envs.reset(seed=0)
        actions = np.array([[radar_action, [5, 0], [-5, 0]]] * 8)  # the others sweep past the centre
        return np.array([envs.step(actions)[0][:, 1:] for _ in range(72)])

    np.testing.assert_array_equal(seen_by_the_others([5, 2]), seen_by_the_others([-3, -2]))


@pytest.mark.parametrize(("id", "period"), [("MATE-Dispatch-v0", 5), ("MATE-Handover-v0", 50)])
def test_a_member_can_send_two_bytes_in_each_period(id, period):
    envs = mate.make_vec(id, 1)
    envs.reset(seed=0)
    times = []
    for step in range(4 * period):
        if envs.exchange("camera", np.ones((1, 3, 2), np.uint8))[1].all():
            times.append(step)
        envs.step(np.zeros((1, 3, 2)))
    assert np.diff(times)[-2:].tolist() == [period, period]


@pytest.mark.parametrize(
    ("id", "agent", "least"),
    [
        ("MATE-Radar-v0", 'Dispatcher{"task": "MATE-Radar-v0"}', 0.85),
        ("MATE-Dispatch-v0", "Dispatcher", 0.7),
        ("MATE-Handover-v0", "Caller", 0.75),
    ],
)
def test_a_hand_written_protocol_does_well_and_only_through_the_channel(id, agent, least):
    def score(*wrappers):
        result = mate.run_match(id, f"{PROTOCOLS}:{agent}", episodes=16, wrappers=wrappers, max_episode_steps=300)
        return result.task_return.mean / 300

    assert score() > least
    assert score(mate.NoCommunication) < 0.5

"""Other forms of actions lead to the moves that they stand for."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec
from tests.wrappers.scenes import WORLDS, busy, own, seen, slots

CAMERA_STEPS = np.array([5.0, 2.5])


def grid(levels, on_a_disc=False):
    ticks = np.linspace(-1, 1, levels)
    points = [np.array([x, y]) for y in ticks for x in ticks]
    return np.array([p * abs(p).max() / np.linalg.norm(p) if on_a_disc and p.any() else p for p in points])


def speeds():
    return own(busy()[1]["target"], "target")[..., 4:5]


def state_after(actions, *wrappers):
    envs = busy(*wrappers)[0]
    envs.step(actions)
    return envs.state()


def discrete(levels):
    return WrapperSpec(mate.DiscreteCamera, levels), WrapperSpec(mate.DiscreteTarget, levels)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("levels", [3, 5, 9])
def test_a_discrete_action_is_its_point_of_the_grid(levels, rng):
    cameras, targets = rng.integers(levels**2, size=(WORLDS, 4)), rng.integers(levels**2, size=(WORLDS, 8))
    motion = grid(levels)[cameras] * CAMERA_STEPS, grid(levels, on_a_disc=True)[targets] * speeds()

    np.testing.assert_allclose(state_after((cameras, targets), *discrete(levels)), state_after(motion), atol=1e-8)
    np.testing.assert_equal(busy(*discrete(levels))[0].reverse_action(motion), (cameras, targets))


@pytest.mark.parametrize("levels", [3, 5, 9])
def test_reverse_action_finds_the_nearest_point(levels, rng):
    cameras, targets = rng.normal(size=(WORLDS, 4, 2)), rng.normal(size=(WORLDS, 8, 2))
    nearest = [
        np.linalg.norm(shares[..., None, :] - points, axis=-1).argmin(axis=-1)
        for shares, points in ((cameras, grid(levels)), (targets, grid(levels, on_a_disc=True)))
    ]

    found = busy(*discrete(levels))[0].reverse_action((cameras * CAMERA_STEPS, targets * speeds()))

    np.testing.assert_equal(found, nearest)


def test_reverse_action_takes_huge_moves_and_the_shape_of_one_member():
    camera, target = (
        mate.DiscreteCamera(mate.SingleCamera(mate.make())),
        mate.DiscreteTarget(mate.SingleTarget(mate.make())),
    )
    camera.reset(seed=0), target.reset(seed=0)

    assert camera.reverse_action([1e300, 0.0]) == target.reverse_action([1e300, 0.0]) == 14
    with pytest.raises(mate.MateError, match="finite"):
        camera.reverse_action([np.nan, 0.0])


def test_rescaled_actions_are_shares_of_each_members_own_limits(rng):
    cameras, targets = rng.uniform(-1.5, 1.5, (WORLDS, 4, 2)), rng.uniform(-1.5, 1.5, (WORLDS, 8, 2))
    motion = cameras * CAMERA_STEPS, targets * speeds()
    envs = busy(mate.RescaledAction)[0]

    assert set(speeds().flat) == {10, 20}
    np.testing.assert_array_equal(state_after((cameras, targets), mate.RescaledAction), state_after(motion))
    assert envs.reverse_action(motion) in envs.action_space
    np.testing.assert_allclose(
        state_after(envs.reverse_action(motion), mate.RescaledAction), state_after(motion), atol=1e-8
    )


def test_built_in_agents_play_through_other_forms_of_actions():
    def moves(*wrappers):
        envs, _, info = busy(*wrappers, mate.MultiCamera, mate.MoreTrainingInformation)
        after = envs.step(np.zeros((WORLDS, 4, 2)))[4]
        return ((after["target_states"] - info["target_states"])[..., :2] / speeds())[~after["target"]["is_colliding"]]

    np.testing.assert_allclose(moves(WrapperSpec(mate.RescaledAction, "target")), moves(), atol=1e-9)
    gaps = np.linalg.norm(moves(mate.DiscreteTarget)[:, None] - grid(5, on_a_disc=True), axis=-1)
    assert gaps.min(axis=1).max() < 1e-9
    assert len(set(gaps.argmin(axis=1))) > 12


@pytest.mark.parametrize("action", [-1, 25, 1.5])
def test_a_discrete_action_out_of_range_changes_nothing(action):
    env = mate.DiscreteCamera(mate.MultiCamera(mate.make()))
    env.reset(seed=0)
    with pytest.raises(mate.MateError, match=rf"from 0 to 24, but there is {action} at index \[2\]"):
        env.step([0, 0, action, 0])
    assert env.episode_step == 0


@pytest.mark.parametrize("levels", [1, 4, 5.0, "5", True, 10**9 + 1])
def test_bad_levels_are_refused(levels):
    with pytest.raises(mate.MateError, match="levels must be"):
        mate.DiscreteTarget(mate.make(), levels)


def aim(camera, point):
    """The action that aims a camera at a point, before it is clipped."""
    distance, angle = np.linalg.norm(point - camera[:2]), 180.0
    area = camera[5] * (camera[3] ** 2 + camera[4] ** 2)
    narrowest = area / camera[6] ** 2
    if distance * (1 + np.sin(np.radians(narrowest / 2))) >= camera[6]:
        angle = narrowest
    elif distance > np.sqrt(area / 180) / 2:
        for _ in range(20):
            angle = area / (distance * (1 + np.sin(np.radians(min(angle / 2, 90))))) ** 2
    turn = np.angle(complex(*(point - camera[:2])) / complex(*camera[3:5]), deg=True)
    return turn, np.clip(angle, narrowest, 180) - camera[5]


@pytest.mark.parametrize("multi_selection", [True, False])
@pytest.mark.parametrize(
    "senses", [[], [mate.EnhancedObservation], [WrapperSpec(mate.PartialObservation, position_noise=50)]]
)
def test_a_camera_aims_at_the_chosen_targets_as_it_sees_them(multi_selection, senses, rng):
    selection = WrapperSpec(mate.TargetSelection, multi_selection)
    _, observations, info = busy(*senses, selection)
    actions = rng.integers(2, size=(WORLDS, 4, 8)) if multi_selection else rng.integers(9, size=(WORLDS, 4))
    in_view = seen(observations["camera"], "camera", "opponent")
    followed = in_view & (actions == 1 if multi_selection else actions[..., None] == np.arange(8))

    motion = np.tile(-CAMERA_STEPS, (WORLDS, 4, 1))
    for world, camera in np.argwhere(followed.any(axis=-1)):
        mine = observations["camera"][world, camera]
        centre = slots(mine, "camera", "opponent")[followed[world, camera], :2].mean(axis=0)
        motion[world, camera] = aim(own(mine, "camera"), centre)

    still = np.zeros((WORLDS, 8, 2))
    assert followed.any()
    np.testing.assert_allclose(
        state_after((actions, still), *senses, selection), state_after((motion, still)), atol=1e-6
    )
    none = np.ones((WORLDS, 4, int(not multi_selection)))
    np.testing.assert_array_equal(info["camera"]["action_mask"], np.concatenate([in_view, none], axis=-1))


def test_the_action_mask_suits_gymnasium_and_reverse_action_finds_a_selection():
    zoo = mate.TargetSelection(mate.SingleCamera(mate.parallel_env()), multi_selection=False)
    mask = zoo.reset(seed=1)[1]["camera_0"]["action_mask"]
    assert {zoo.action_space("camera_0").sample(mask) for _ in range(200)} == set(np.flatnonzero(mask))
    assert zoo.reverse_action(-CAMERA_STEPS) == 8


class SecondTarget(mate.CameraAgentBase):
    def act(self, observation, info=None, deterministic=None):
        return [0, 1]


def test_an_agent_object_selects_even_when_two_bits_look_like_a_move():
    def end_state(action, *wrappers):
        env = mate.make(config="4v2-0", wrappers=[mate.EnhancedObservation, mate.TargetSelection, *wrappers])
        env.reset(seed=0)
        for _ in range(5):
            env.step(action)
        return env.state()

    still = np.zeros((2, 2))
    by_agent = end_state(still, WrapperSpec(mate.MultiTarget, SecondTarget()))
    np.testing.assert_array_equal(by_agent, end_state(([[0, 1]] * 4, still)))


def test_reverse_action_converts_one_half_of_a_pair():
    env = mate.DiscreteCamera(mate.make())
    env.reset(seed=0)
    cameras, moves = np.zeros((4, 2)), np.ones((8, 2))
    np.testing.assert_equal(env.reverse_action((cameras, moves)), ([12] * 4, moves))
    np.testing.assert_equal(env.reverse_action((cameras, None)), ([12] * 4, None))

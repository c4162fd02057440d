"""Auxiliary rewards are the sums that they claim to be, and soft coverage is that of a densely drawn outline."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec
from tests.wrappers.scenes import TEAMS, WORLDS, busy

WRAPPERS = {"camera": mate.AuxiliaryCameraRewards, "target": mate.AuxiliaryTargetRewards}


def shaped_step(team, coefficients, *reduction):
    envs = busy(WrapperSpec(WRAPPERS[team], coefficients, *reduction), mate.MoreTrainingInformation)[0]
    outwards = np.sign(envs.state()[:, 49:161].reshape(WORLDS, 8, 14)[..., :2]) * 20
    return envs.step((np.zeros((WORLDS, 4, 2)), outwards))


def terms_from(info, team):
    shared = {name: info[name][:, None] for name in ("coverage_rate", "real_coverage_rate", "mean_transport_rate")}
    shared |= {"raw_reward": info[f"{team}_team_reward"][:, None], "baseline": 1}
    own = info[team]
    if team == "camera":
        return shared | {"num_tracked": own["num_tracked"]}
    hopes = np.where(info["target_states"][..., 10:], np.inf, own["warehouse_distances"]).min(axis=-1)
    distances = np.where(own["goal"] >= 0, own["goal_distance"], np.where(hopes < np.inf, hopes, 1000))
    return shared | {
        "is_tracked": own["is_tracked"],
        "is_colliding": own["is_colliding"],
        "sparse_delivery": own["individual_done"],
        "normalized_goal_distance": distances / 2000,
    }


@pytest.mark.parametrize("team", TEAMS)
def test_the_reward_is_the_weighted_sum_of_the_terms(team):
    terms = terms_from(shaped_step(team, {"baseline": 0})[4], team)
    coefficients = {name: number - 2.5 for number, name in enumerate(terms)}

    own = shaped_step(team, coefficients)[4][team]

    for name, values in terms.items():
        assert np.any(values), name
        assert (own[f"auxiliary_reward_{name}"] == values).all(), name
        assert (own[f"reward_coefficient_{name}"] == coefficients[name]).all()
    np.testing.assert_allclose(own["reward"], sum(coefficients[name] * values for name, values in terms.items()))


def test_exclusive_coverage_is_what_the_team_would_lose_without_the_camera():
    envs = mate.AuxiliaryCameraRewards(mate.make_vec(num_envs=64), {"exclusive_coverage_rate": 1})
    envs = mate.MoreTrainingInformation(envs)
    envs.reset(seed=0)
    info = envs.step((np.zeros((64, 4, 2)), np.zeros((64, 8, 2))))[4]
    seen = info["camera_target_view_mask"]
    without = np.stack([np.delete(seen, camera, axis=1).any(axis=1).mean(axis=1) for camera in range(4)], axis=1)

    assert {0, 1, 2} <= set(seen.sum(axis=1).ravel())
    np.testing.assert_allclose(info["camera"]["reward"], info["coverage_rate"][:, None] - without)


@pytest.mark.parametrize("reduction", ["mean", "sum", "max", "min"])
def test_a_reduction_gives_all_members_one_value(reduction):
    _, mean, _, _, own = shaped_step("camera", {"num_tracked": 1})
    _, rewards, _, _, info = shaped_step("camera", {"num_tracked": 1}, reduction)
    expected = getattr(np, reduction)(own["camera"]["reward"], axis=1)

    np.testing.assert_array_equal(mean, own["camera"]["reward"].mean(axis=1))
    np.testing.assert_array_equal(rewards, expected)
    assert (info["camera"]["reward"] == expected[:, None]).all()


def test_a_function_is_told_where_it_is_and_is_not_asked_at_a_reset():
    calls = []
    zoo = mate.MultiCamera(mate.parallel_env(config="2v4-0"))
    zoo = mate.AuxiliaryCameraRewards(zoo, {"baseline": lambda *arguments: calls.append(arguments) or arguments[0] + 3})
    for episode in range(2):
        assert zoo.reset(seed=0)[1]["camera_0"]["reward"] == 0
        for step in (1, 2):
            _, rewards, _, _, infos = zoo.step(dict.fromkeys(zoo.agents, np.zeros(2)))
            assert rewards == {"camera_0": 3, "camera_1": 4}
            assert calls == [(member, episode, step, infos["camera_0"]["raw_reward"], 1.0) for member in (0, 1)]
            calls.clear()


@pytest.mark.parametrize("order", [1, -1])
def test_one_member_gets_its_own_reward(order):
    by_index = WrapperSpec(mate.AuxiliaryTargetRewards, {"baseline": lambda member, *_: member})
    envs = busy(*[by_index, mate.SingleTarget][::order])[0]

    np.testing.assert_array_equal(envs.step(np.zeros((WORLDS, 2)))[1], envs.index)
    assert len(set(envs.index)) > 4


def drawn_outline(camera, obstacles):
    """Points on the outline, from many rays that each end behind the first obstacle."""
    centres, radii = obstacles[:, :2] - camera[:2], obstacles[:, 2]
    heading, width = np.arctan2(camera[4], camera[3]), np.radians(camera[5])
    half_widths = np.arcsin(radii / np.hypot(*centres.T)) * (1 - 1e-9)  # the outline is steep beside a tangent
    tangents = np.arctan2(*centres.T[::-1]) + np.stack([-half_widths, half_widths])
    tangents = (tangents - heading + np.pi) % (2 * np.pi) - np.pi
    angles = heading + np.sort([*width * np.linspace(-0.5, 0.5, 20000), *tangents[abs(tangents) < width / 2]])
    rays = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    along = rays @ centres.T
    half_chords = radii**2 - (centres**2).sum(axis=1) + along**2
    exits = np.where((half_chords > 0) & (along > 0), along + np.sqrt(abs(half_chords)), np.inf)
    reach = np.pad(exits.min(axis=1, initial=camera[6]), 1)
    sides = [
        np.linspace(reach[ray], reach[ray + 1], 1500)[:, None] * rays[min(ray, len(rays) - 1)]
        for ray in np.flatnonzero(abs(np.diff(reach)) > 3)
    ]
    return camera[:2] + np.concatenate([rays * reach[1:-1, None], *sides])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"camera": {"min_viewing_angle": 180.0, "max_sight_range": 700.0}},
        {"obstacle": {"transmittance": 1.0}},
        {"obstacle": {"location": [[x, 300] for x in range(-400, 401, 80)], "radius_random_range": [45, 90]}},
    ],
)
def test_soft_coverage_is_the_signed_distance_to_the_outline(settings):
    wrappers = [WrapperSpec(wrapper, {"soft_coverage_score": 1}) for wrapper in WRAPPERS.values()]
    envs = mate.make_vec(num_envs=8, wrappers=[*wrappers, mate.MoreTrainingInformation], **settings)
    states = envs.reset(seed=0)[1]["state"]
    envs.reset(options={"state": states})
    for _ in range(25):
        info = envs.step(
            (np.tile([4.0, 0.0], (8, 4, 1)), np.tile(20 * np.sign(np.cos(np.arange(16))).reshape(8, 2), (8, 1, 1)))
        )[4]

    is_transparent = envs.config.obstacle.transmittance == 1
    scores, seen = np.zeros((8, 4, 8)), info["camera_target_view_mask"]
    for world, member in np.ndindex(8, 4):
        camera = info["camera_states"][world, member]
        outline = drawn_outline(camera, info["obstacle_states"][world, : 0 if is_transparent else None])
        gaps = np.linalg.norm(info["target_states"][world, :, None, :2] - outline, axis=-1).min(axis=1)
        scores[world, member] = gaps * (1 + 1 / np.sin(np.radians(camera[5] / 2))) / np.hypot(*camera[3:5])
    scores *= np.where(seen, 1, -1)

    for team, axis in (("camera", 2), ("target", 1)):
        expected = np.where(seen.any(axis), (scores * seen).sum(axis), np.tanh(scores.max(axis)))
        assert expected.min() < 0 < expected.max()
        np.testing.assert_allclose(info[team]["reward"], expected, atol=0.01)


def _move_obstacle(states):
    states.obstacles.location[:, :, 0] += 1


def _shrink_obstacle(states):
    states.obstacles.radius[:] *= 0.9


def _move_camera(states):
    states.cameras.location[:, 3, 1] += 1


def _shorten_sight(states):
    states.cameras.max_sight_range[:, 0] = 600


@pytest.mark.parametrize("edit", [_move_obstacle, _shrink_obstacle, _move_camera, _shorten_sight])
def test_soft_coverage_follows_an_edit_of_the_layout(edit):
    wrappers = [WrapperSpec(mate.AuxiliaryCameraRewards, {"soft_coverage_score": 1})]
    used, fresh = (mate.make_vec(num_envs=16, wrappers=wrappers) for _ in range(2))
    still = np.zeros((16, 4, 2)), np.zeros((16, 8, 2))
    used.reset(seed=0)
    fresh.reset(seed=1)
    before = used.step(still)[4]["camera"]["reward"]

    edit(states := used.get_states())
    after = [(envs.set_states(states), envs.step(still))[1][4]["camera"]["reward"] for envs in (used, fresh)]
    np.testing.assert_array_equal(*after)
    assert (after[0] != before).any()


def test_with_no_cameras_targets_are_as_far_from_view_as_can_be():
    env = mate.AuxiliaryTargetRewards(mate.MultiTarget(mate.make(config="Navigation")), {"soft_coverage_score": 1})
    env.reset(seed=0)
    assert env.step(np.zeros((8, 2)))[1] == -1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([{"coverage": 1}], "unknown camera reward term 'coverage'; did you mean 'coverage_rate'"),
        ([{"sparse_delivery": 1}], "unknown camera reward term 'sparse_delivery'"),
        ([{"baseline": "1"}], "coefficient of baseline must be a finite number"),
        ([{"baseline": np.inf}], "coefficient of baseline must be a finite number"),
        ([{}], "coefficients must be a dict"),
        ([["baseline"]], "coefficients must be a dict"),
        ([{"baseline": 1}, "median"], "unknown reduction 'median'"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.AuxiliaryCameraRewards(mate.make(), *arguments)


def test_a_function_that_gives_no_number_is_named():
    with pytest.raises(mate.MateError, match=r"coefficient of baseline .* not None"):
        shaped_step("camera", {"baseline": lambda *_: None})

"""`EntityObservation`, against a statement of its values in complex numbers."""

import numpy as np
import pytest
from gymnasium import spaces

import mate
from mate import WrapperSpec as Spec

KINDS = ("opponents", "obstacles", "teammates")
WAREHOUSES = 925 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
NOISY = Spec(mate.PartialObservation, miss_rate=0.2, position_noise=40.0)


def observed(*wrappers, config="4v8-9", steps=40, **settings):
    envs = mate.make_vec(num_envs=3, config=config, wrappers=wrappers, **settings)
    observations, _ = envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = envs.action_space.sample()
    for _ in range(steps):
        observations, *_ = envs.step(actions)
    assert envs.observation_space.contains(observations)
    return observations


def point(rows, first=0):
    return rows[..., first] + 1j * rows[..., first + 1]


def direction(vectors):
    units = vectors / np.maximum(abs(vectors), 1e-9)
    return [units.real, units.imag]


def place(offsets):
    return [abs(offsets) / 2000, *direction(offsets)]


def margins(camera, points):
    offsets, sight = points - point(camera), point(camera, 3)
    with np.errstate(invalid="ignore"):
        return [
            (camera[..., 5] / 2 - abs(np.angle(offsets / sight, deg=True))) / 90,
            (abs(sight) - abs(offsets)) / 1000,
        ]


def pose(camera, heading=1):
    return [*direction(point(camera, 3) / heading), camera[..., 5] / 90 - 1, abs(point(camera, 3)) / 2000]


def expected(team, plain):
    parts = mate.observation_slices_of(team, 4, 8, 9)
    me = plain[..., None, parts["self_state"]]
    opponents, obstacles, teammates = slots = [
        plain[..., parts[f"{kind[:-1]}_states_with_mask"]].reshape(*plain.shape[:2], count, -1)
        for kind, count in zip(KINDS, (8, 9, 4) if team == "camera" else (4, 9, 8), strict=True)
    ]
    heading = point(me, 3) / abs(point(me, 3)) if team == "camera" else 1
    offsets = [(point(rows) - point(me)) / heading for rows in slots]
    own = [me[..., 0] / 1000, me[..., 1] / 1000]
    values = {"obstacles": [obstacles[..., 2] / 200, np.minimum(obstacles[..., 2] / abs(offsets[1]), 1)]}
    if team == "camera":
        centre = -point(me) / heading / 1000
        own += [*pose(me), centre.real, centre.imag, me[..., 6] / 2000, *np.tanh([me[..., 7] / 10, me[..., 8] / 10])]
        values["opponents"] = [*margins(me, point(opponents)), opponents[..., 3]]
        values["teammates"] = pose(teammates, heading)
    else:
        ways, is_goal = WAREHOUSES - point(me), me[..., 0, 6:10] > 0
        own += [me[..., 3], np.tanh(me[..., 4] / 20), me[..., 5] / 2, me[..., 2] / 2000]
        own += place((ways * is_goal).sum(axis=-1, keepdims=True))
        for index in range(4):
            own += [*place(ways[..., [index]]), is_goal[..., [index]], me[..., 10 + index]]
        with np.errstate(divide="ignore"):
            values["opponents"] = [*margins(opponents, point(me)), *pose(opponents), opponents[..., 2] / 200]
        values["teammates"] = [teammates[..., 3]]
    result = {"self": np.concatenate(own, axis=-1)}
    for kind, rows, offset in zip(KINDS, slots, offsets, strict=True):
        result[kind] = np.where(rows[..., -1:], np.stack([*place(offset), *values[kind]], axis=-1).clip(-1.5, 1.5), 0)
        result[f"{kind}_mask"] = rows[..., -1] > 0
    return result


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("senses", [[], [NOISY], [mate.EnhancedObservation]])
def test_the_values_follow_from_the_plain_observation(senses, dtype):
    plain = observed(*senses)
    for wrappers in ([*senses, mate.EntityObservation], [mate.EntityObservation, *senses]):
        for team, found, vectors in zip(("camera", "target"), observed(*wrappers, dtype=dtype), plain, strict=True):
            assert found["opponents_mask"].any()
            assert found["self"].dtype == found["opponents"].dtype == dtype
            wanted = expected(team, vectors)
            assert found.keys() == wanted.keys()
            for key, values in wanted.items():
                np.testing.assert_allclose(found[key], values, atol=1e-6, err_msg=f"{team} {key}")


@pytest.mark.parametrize("config", ["2v4-0", "Navigation", "8v8-9"])
def test_padding_gives_every_map_one_space(config):
    padding = Spec(mate.EntityObservation, "target", pad_to=(8, 8, 32))
    assert (
        mate.make(config=config, wrappers=[padding]).target_observation_space
        == mate.make(wrappers=[padding]).target_observation_space
    )
    padded, exact = observed(padding, config=config)[1], observed(mate.EntityObservation, config=config)[1]
    for key, values in exact.items():
        np.testing.assert_array_equal(padded[key][:, :, : values.shape[2]], values)
        assert not padded[key][:, :, values.shape[2] :].any()


def test_it_reads_what_a_wrapper_inside_has_edited():
    class Blind(mate.Wrapper):
        def observation(self, states, default):
            default[..., 22:62] = 0
            return default

    class Shorter(Blind):
        def observation_space(self, default):
            return spaces.Box(-np.inf, np.inf, (62,))

    assert not observed(Blind, mate.EntityObservation)[0]["opponents_mask"].any()
    with pytest.raises(mate.MateError, match="plain vector of 126 values"):
        observed(Shorter, mate.EntityObservation)


def test_goal_bits_and_images_come_through():
    scan = Spec(mate.CameraScan, 4)
    plain = observed(mate.WarehouseGoalBits, scan, dtype="float32")[0]
    for wrappers in ([scan, mate.EntityObservation], [mate.EntityObservation, scan]):
        found = observed(mate.WarehouseGoalBits, *wrappers, dtype="float32")[0]
        assert "state" not in found
        np.testing.assert_array_equal(found["depth"], plain["depth"])
        np.testing.assert_array_equal(found["opponents"][..., 6:].reshape(3, 4, 32), plain["state"][..., 126:] > 0)
        assert found["opponents"][..., 6:].any()


@pytest.mark.parametrize(
    ("wrappers", "complaint"),
    [
        ([mate.RelativeCoordinates, mate.EntityObservation], "only one of them"),
        ([mate.RescaledObservation, mate.EntityObservation], "only one of them"),
        ([mate.EntityObservation, mate.RelativeCoordinates], "only one of them"),
        ([mate.EntityObservation, mate.RescaledObservation], "only one of them"),
        ([mate.EntityObservation, mate.WarehouseGoalBits], r"EntityObservation\(WarehouseGoalBits"),
        ([mate.EntityObservation, mate.MultiCamera], 'give it team="camera"'),
        ([Spec(mate.EntityObservation, pad_to=(4, 7, 9))], "room for 7 targets, but the map .* has 8"),
        ([Spec(mate.EntityObservation, pad_to=9)], "three numbers"),
        ([Spec(mate.EntityObservation, pad_to=(4, 8, 10**9))], "the obstacles of pad_to"),
    ],
)
def test_what_makes_no_sense_is_refused(wrappers, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        mate.make("MATE-4v8-9-v0", wrappers=wrappers)

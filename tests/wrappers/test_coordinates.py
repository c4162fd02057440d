"""Relative and rescaled observations, against plain NumPy."""

import numpy as np
import pytest

import mate
from tests.wrappers.scenes import TEAMS, busy, own, seen, slots

XY, RADIUS, ANGLE, RANGE, KEPT = (-2000, 2000), (0, 1000), (0, 180), (0, 2000), (-1, 1)
HEADER = [KEPT] * 4 + [XY] * 8 + [RADIUS]
CAMERA, TARGET = [XY, XY, RADIUS, XY, XY, ANGLE], [XY, XY, RANGE, KEPT]
CAMERAS, TARGETS, OBSTACLES = [*CAMERA, KEPT] * 4, [*TARGET, KEPT] * 8, [XY, XY, RADIUS, KEPT] * 9
SPANS = {
    "camera": [*HEADER, *CAMERA, RANGE, ANGLE, ANGLE, *TARGETS, *OBSTACLES, *CAMERAS],
    "target": [*HEADER, *TARGET, RANGE, (1, 2), *[KEPT] * 8, *CAMERAS, *OBSTACLES, *TARGETS],
}


@pytest.mark.parametrize("team", TEAMS)
def test_relative_moves_warehouses_and_seen_slots(team):
    expected = busy()[1][team]
    place = own(expected, team)[..., :2]
    expected[..., 4:12] -= np.tile(place, 4)
    for kind in ("opponent", "obstacle", "teammate"):
        slots(expected, team, kind)[..., :2] -= place[:, :, None] * seen(expected, team, kind)[..., None]

    np.testing.assert_array_equal(busy(mate.RelativeCoordinates)[1][team], expected)


@pytest.mark.parametrize("team", TEAMS)
@pytest.mark.parametrize("inner", [[], [mate.RelativeCoordinates]])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_rescaled_maps_each_span_to_minus_one_to_one(team, inner, dtype):
    low, high = np.transpose(SPANS[team])
    expected = 2 * (busy(*inner)[1][team] - low) / (high - low) - 1

    rescaled = busy(*inner, mate.RescaledObservation, dtype=dtype)[1][team]

    np.testing.assert_allclose(rescaled, expected, atol=2 * np.finfo(dtype).eps * 9)


@pytest.mark.parametrize("wrapper", [mate.RelativeCoordinates, mate.RescaledObservation])
def test_the_other_team_is_left_alone(wrapper):
    np.testing.assert_array_equal(busy(mate.WrapperSpec(wrapper, "camera"))[1]["target"], busy()[1]["target"])


def test_the_space_holds_values_at_the_very_ends_of_their_spans():
    extremes = {"camera": {"max_sight_range": 2700.0, "min_viewing_angle": 180.0}, "target": {"sight_range": 3100.0}}
    for dtype in ("float64", "float32"):
        env = mate.RescaledObservation(mate.make(dtype=dtype, **extremes))
        observations, _ = env.reset(seed=0)
        assert own(observations[1], "target")[0, 2] > 1
        assert observations in env.observation_space

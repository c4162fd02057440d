"""What the wrappers that show more, or less, make of the plain observations."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec
from tests.wrappers.scenes import TEAMS, busy, own, seen, slots, standing_still

KINDS = ("opponent", "obstacle", "teammate")
EMPTY_BITS, GOAL_BITS = slice(10, 14), slice(6, 10)
both_teams = pytest.mark.parametrize("team", TEAMS)


def partial(**settings):
    return WrapperSpec(mate.PartialObservation, **settings)


def other(team):
    return TEAMS[team == "camera"]


@both_teams
def test_enhanced_shows_the_truth_to_one_team_alone(team):
    _, plain, truth = busy(mate.MoreTrainingInformation)
    _, enhanced, _ = busy(WrapperSpec(mate.EnhancedObservation, team))

    for kind, whose in zip(KINDS, (other(team), "obstacle", team), strict=True):
        assert seen(enhanced[team], team, kind).all()
        shown = slots(enhanced[team], team, kind)[..., :-1]
        assert (shown == truth[f"{whose}_states"][:, None, :, : shown.shape[-1]]).all()
    np.testing.assert_array_equal(enhanced[other(team)], plain[other(team)])


def test_targets_beliefs_are_made_true_or_pooled_and_the_state_keeps_their_own():
    plain_envs, plain, truth = busy(mate.MoreTrainingInformation)
    beliefs = own(plain["target"], "target")[..., EMPTY_BITS]

    for wrapper, known in (
        (mate.EnhancedObservation, truth["remaining_cargo_counts"] == 0),
        (mate.SharedFieldOfView, beliefs.any(axis=1)),
    ):
        envs, observations, _ = busy(wrapper)
        assert (beliefs != known[:, None]).any()
        assert (own(observations["target"], "target")[..., EMPTY_BITS] == known[:, None]).all()
        np.testing.assert_array_equal(envs.state(), plain_envs.state())


@both_teams
def test_shared_shows_what_any_member_sees(team):
    plain, shared = busy()[1][team], busy(mate.SharedFieldOfView)[1][team]

    for kind in ("opponent", "obstacle"):
        assert (seen(shared, team, kind) == seen(plain, team, kind).any(axis=1, keepdims=True)).all()
    assert seen(shared, team, "teammate").all()
    assert not seen(shared, team, "opponent").all()


def test_partial_with_its_defaults_changes_nothing():
    np.testing.assert_equal(busy(mate.PartialObservation)[1], busy()[1])


@both_teams
def test_sight_scale_blanks_the_far_opponents_and_nothing_else(team):
    plain, near = busy()[1][team], busy(partial(sight_scale=0.6))[1][team]
    me, others = own(plain, team)[:, :, None], slots(plain, team, "opponent")
    distances = np.linalg.norm(others[..., :2] - me[..., :2], axis=-1)
    reach = 0.6 * np.hypot(me[..., 3], me[..., 4]) if team == "camera" else 0.6 * me[..., 2] + others[..., 2]

    assert 0 < seen(near, team, "opponent").sum() < seen(plain, team, "opponent").sum()
    others[distances > reach] = 0  # a view, so this edits `plain`
    np.testing.assert_array_equal(near, plain)


@both_teams
def test_misses_come_at_their_rate_and_anew_on_each_step(team):
    envs, first, _ = busy(mate.EnhancedObservation, partial(sight_scale=100, miss_rate=0.3))
    before = seen(first[team], team, "opponent")
    after = seen(envs.step(standing_still(envs))[0][TEAMS.index(team)], team, "opponent")

    assert before.mean() == pytest.approx(0.7, abs=0.04)
    assert (before & after).mean() == pytest.approx(0.49, abs=0.04)
    assert (before[:, 0] & before[:, 1]).mean() == pytest.approx(0.49, abs=0.1)


@both_teams
def test_noise_is_gaussian_and_only_on_the_positions_of_seen_opponents(team):
    exact = busy(mate.EnhancedObservation)[1][team]
    noisy = busy(mate.EnhancedObservation, partial(sight_scale=100, position_noise=10.0))[1][team]
    errors = slots(noisy - exact, team, "opponent")[..., :2].reshape(-1, 2)

    assert np.count_nonzero(noisy - exact) == errors.size
    assert errors.mean(axis=0) == pytest.approx(0, abs=1)
    assert np.cov(errors.T) == pytest.approx(100 * np.eye(2), abs=12)
    assert (abs(errors) < 10).mean() == pytest.approx(0.683, abs=0.03)
    unseen = ~seen(busy()[1][team], team, "opponent")
    assert not slots(busy(partial(position_noise=10.0))[1][team], team, "opponent")[unseen].any()


def test_noise_is_in_map_units_in_either_order_and_stays_in_the_space():
    noise, exact = partial(position_noise=2000.0), [mate.RelativeCoordinates, mate.RescaledObservation]
    (envs, inside, _), (_, outside, _) = busy(noise, *exact), busy(*exact, noise)
    relative = busy(noise, mate.RelativeCoordinates)[1]["camera"]

    np.testing.assert_equal(inside, outside)
    assert tuple(inside.values()) in envs.observation_space
    positions = [slots(it, "camera", "opponent")[..., :2] for it in (inside["camera"] * 2000, relative)]
    np.testing.assert_allclose(*positions, atol=1e-9)


def test_a_shared_sighting_is_as_noisy_as_the_witness_had_it():
    noise = partial(position_noise=20.0)
    alone = slots(busy(noise)[1]["camera"], "camera", "opponent")
    shared = slots(busy(noise, mate.SharedFieldOfView)[1]["camera"], "camera", "opponent")

    assert (shared[:, :, None] == alone[:, None]).all(axis=-1).any(axis=2).all()
    assert shared[..., -1].sum() > alone[..., -1].sum()


def test_rewards_and_metrics_go_by_what_is_really_seen():
    terms = WrapperSpec(mate.AuxiliaryCameraRewards, {"num_tracked": 1.0, "soft_coverage_score": 1.0})
    results = []
    for wrapper in (partial(), partial(miss_rate=1.0), mate.EnhancedObservation):
        envs = busy(wrapper, terms, mate.MoreTrainingInformation)[0]
        results.append(envs.step(standing_still(envs))[1:])
    np.testing.assert_equal(results[1:], results[:1] * 2)


def test_compiled_agents_feel_the_wrappers_inside_and_not_those_outside():
    def coverage(*wrappers):
        envs = busy(*wrappers)[0]
        return np.mean([envs.step(np.zeros(envs.action_space.shape))[4]["coverage_rate"] for _ in range(60)])

    blind, plain = partial(miss_rate=1.0), coverage(mate.MultiTarget)
    assert coverage(blind, mate.MultiTarget) < plain - 0.05
    assert coverage(partial(position_noise=500.0), mate.MultiTarget) < plain
    assert coverage(mate.EnhancedObservation, mate.MultiTarget) > plain
    assert coverage(mate.MultiTarget, blind) == plain


@pytest.mark.parametrize(("team", "targets"), [("camera", "opponent"), ("target", "teammate")])
@pytest.mark.parametrize("sight", [partial(), partial(miss_rate=0.5), mate.SharedFieldOfView])
def test_goal_bits_follow_sight_from_either_side(team, targets, sight):
    plain, inside = busy(sight)[1], busy(sight, mate.WarehouseGoalBits)[1][team]
    goals = own(plain["target"], "target")[:, None, :, GOAL_BITS]
    expected = (goals * seen(plain[team], team, targets)[..., None]).reshape(*inside.shape[:2], 32)

    assert set(expected.flat) == {0, 1, 2}
    np.testing.assert_array_equal(inside, np.concatenate([plain[team], expected], axis=-1))
    np.testing.assert_array_equal(busy(mate.WarehouseGoalBits, sight)[1][team], inside)
    np.testing.assert_array_equal(
        busy(mate.WarehouseGoalBits, sight, mate.RescaledObservation)[1][team][..., -32:], expected
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"sight_scale": -1}, "sight_scale must be"),
        ({"miss_rate": 1.5}, "miss_rate must be a number from 0 to 1"),
        ({"position_noise": float("nan")}, "position_noise must be"),
        ({"team": "cameras"}, "did you mean 'camera'"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.PartialObservation(mate.make(), **settings)

"""`OpponentTracks`, against the plain observations of the same episodes."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec
from tests.wrappers.contract import assert_same
from tests.wrappers.own import Misplaced

WORLDS = 4
NOISY = Spec(mate.PartialObservation, miss_rate=0.3, position_noise=20.0)
FAILING = Spec(mate.CameraFailure, 0.05, 0.1)
ROLES = {"camera": mate.MultiCamera, "target": mate.MultiTarget}
FIRST = {"camera": 6, "target": 10}  # a track's first column
RANGE, COS, SIN, X, Y, AGE, SEEN, TOLD, VELOCITY_X, VELOCITY_Y = range(10)
BEARING, SIDE_MARGIN, FAR_MARGIN, TURN_PULL, EDGE_PULL, ZOOM_PULL = range(12, 18)


class Unchanged(mate.Wrapper):
    def observation(self, states, default):
        return default


def tracks(**settings):
    return [mate.EntityObservation, Spec(mate.OpponentTracks, **settings)]


def history(team, *wrappers, steps=50, config="4v8-9"):
    """The observations of each step, from the reset on. The members' moves depend only on the seed."""
    envs = mate.make_vec(num_envs=WORLDS, config=config, wrappers=[ROLES[team], *wrappers])
    envs.action_space.seed(0)
    actions = envs.action_space.sample()
    observations = [envs.reset(seed=0)[0], *(envs.step(actions)[0] for _ in range(steps))]
    assert all(map(envs.observation_space.contains, observations))
    return observations


def sightings(team, plain):
    """Complex places of shape (steps, worlds, members, opponents), which are NaN where an opponent isn't seen."""
    part = mate.observation_slices_of(team, 4, 8, 9)["opponent_states_with_mask"]
    slots = np.array(plain)[..., part].reshape(*np.shape(plain)[:3], 8 if team == "camera" else 4, -1)
    return np.where(slots[..., -1] > 0, slots[..., 0] + 1j * slots[..., 1], np.nan)


def last_sightings(team, observations):
    """The age and the place of each track's latest sighting, and whether the place can be told from the columns."""
    columns = observations["opponents"][..., FIRST[team] :]
    ages = np.rint(10 * columns[..., AGE] / (1 - columns[..., AGE])).astype(int)
    places = 1000 * (columns[..., X] + 1j * columns[..., Y])
    if team == "target":
        return ages, places, True
    velocities = 20 * (columns[..., VELOCITY_X] + 1j * columns[..., VELOCITY_Y])
    is_unclipped = (abs(columns[..., [X, Y]]) < 1).all(-1) & (abs(columns[..., [VELOCITY_X, VELOCITY_Y]]) < 1.5).all(-1)
    return ages, places - velocities * ages.clip(max=40), is_unclipped


@pytest.mark.parametrize(
    ("team", "conditions"),
    [
        ("camera", [NOISY, FAILING]),
        ("camera", [Misplaced, mate.SharedFieldOfView]),
        ("target", [NOISY]),
        ("target", [mate.EnhancedObservation]),
    ],
)
def test_a_track_is_the_members_own_latest_sighting(team, conditions):
    seen = sightings(team, history(team, *conditions))
    latest, ages = np.full_like(seen[0], np.nan), np.zeros(seen[0].shape, int)
    entities = history(team, *conditions, mate.EntityObservation)
    for places, usual, observations in zip(seen, entities, history(team, *conditions, *tracks()), strict=True):
        is_seen = ~np.isnan(places)
        latest, ages = np.where(is_seen, places, latest), np.where(is_seen, 0, ages + 1)
        rows, mask = observations["opponents"], observations["opponents_mask"]
        np.testing.assert_array_equal(mask, ~np.isnan(latest))
        np.testing.assert_array_equal(rows[..., : FIRST[team]], usual["opponents"])
        np.testing.assert_array_equal(rows[..., FIRST[team] + SEEN], is_seen)
        assert not rows[~mask].any()
        assert not rows[..., FIRST[team] + TOLD].any()
        found_ages, found_places, is_exact = last_sightings(team, observations)
        np.testing.assert_array_equal(found_ages[mask], ages[mask])
        np.testing.assert_allclose(found_places[mask & is_exact], latest[mask & is_exact], atol=1e-6)
    assert mask.any()


@pytest.mark.parametrize(("team", "delay"), [("camera", 0), ("camera", 7), ("target", 3)])
def test_a_shared_track_is_a_sighting_that_can_have_reached_the_member(team, delay):
    """Noise makes each sighting unique, so its witness can be found. Messages only go to members of a lower index."""
    conditions = [
        NOISY,
        *([FAILING] if team == "camera" else []),
        Spec(mate.RandomMessageDropout, 0.3),
        Spec(mate.ExtraCommunicationDelays, delay),
        Spec(mate.MessageFilter, lambda env, message: message.sender > message.recipient),
    ]
    seen, told = sightings(team, history(team, *conditions, steps=30)), 0
    for step, observations in enumerate(history(team, *conditions, *tracks(share=True, period=4), steps=30)):
        ages, places, is_exact = last_sightings(team, observations)
        for world, member, opponent in np.argwhere(observations["opponents_mask"] & is_exact):
            seen_at = step - ages[world, member, opponent]
            (witness,) = np.flatnonzero(abs(seen[seen_at, world, :, opponent] - places[world, member, opponent]) < 0.01)
            sent_at = seen_at + (3 - seen_at) % 4
            assert witness == member or (witness > member and sent_at + delay < step)
            told += witness != member
    assert told > 50


def test_on_an_open_channel_all_that_was_seen_by_the_last_broadcast_is_known():
    was_seen = ~np.isnan(sightings("camera", history("camera", steps=20)))
    observations = history("camera", *tracks(share=True), steps=20)[-1]
    np.testing.assert_array_equal(
        observations["opponents_mask"], was_seen[:20].any(axis=(0, 2))[:, None] | was_seen[20]
    )
    is_with_teammate = was_seen[19].sum(axis=1, keepdims=True) > was_seen[19]
    np.testing.assert_array_equal(observations["opponents"][..., FIRST["camera"] + TOLD] > 0.9, is_with_teammate)


@pytest.mark.parametrize("team", ROLES)
def test_silence_gives_exactly_the_unshared_tracks(team):
    alone = history(team, NOISY, *tracks(), steps=20)
    assert_same(history(team, NOISY, mate.NoCommunication, *tracks(share=True), steps=20), alone)
    assert_same(history(team, NOISY, *tracks(share=True), mate.NoCommunication, steps=20), alone)


def test_a_camera_that_is_off_is_told_nothing():
    envs = mate.make_vec(num_envs=8, wrappers=[mate.MultiCamera, *tracks(share=True, period=1)])
    envs.reset(seed=0)
    states = envs.get_states()
    states.cameras.is_active = [False, True, True, True]
    envs.set_states(states)
    for _ in range(20):
        mask = envs.step(np.full((8, 4, 2), 5.0))[0]["opponents_mask"]
    assert mask[:, 1].any()
    assert not mask[:, 0].any()


def test_sightings_are_paid_for_and_stay_out_of_the_users_messages():
    envs = mate.make_vec(num_envs=8, wrappers=[mate.MultiCamera, *tracks(share=True, period=1)])
    envs, vectors = mate.MoreTrainingInformation(envs), np.arange(64.0).reshape(8, 4, 2)
    seen = envs.reset(seed=0)[0]["opponents_mask"].sum(axis=-1)
    info = envs.step(np.zeros((8, 4, 2)))[4]
    np.testing.assert_array_equal(info["camera"]["bytes_sent"], (seen > 0) + 24 * seen)
    assert seen.any()

    silent = mate.make_vec(num_envs=8, wrappers=[mate.MultiCamera])
    silent.reset(seed=0)
    silent.step(np.zeros((8, 4, 2)))
    assert_same(envs.exchange("camera", vectors), silent.exchange("camera", vectors))


def test_a_frame_skip_outside_misses_no_sighting():
    stack = [NOISY, *tracks(share=True)]
    skipped = history("camera", *stack, Spec(mate.FrameSkip, 5), steps=6)
    assert_same(skipped, history("camera", *stack, steps=30)[::5])


def test_the_forecast_of_a_target_that_walks_straight():
    config = {
        "camera": {"location": [[0, 0]], "max_sight_range": 1500, "min_viewing_angle": 30},
        "target": {"location": [[500, 0]], "step_size": 10},
    }
    env = mate.make(config=config, wrappers=tracks())
    env.reset(seed=0)
    states = env.get_states()
    states.cameras.orientation, states.cameras.viewing_angle = 0.0, 30.0
    env.set_states(states)
    for step in range(1, 21):  # it leaves the view at step 14
        row = env.step((np.zeros((1, 2)), np.array([[0.0, 10.0]])))[0][0]["opponents"][0, 0, FIRST["camera"] :]
        place, soon = 500 + 10j * step, 500 + 10j * (step + 10)
        position = [abs(place) / 2000, place.real / abs(place), place.imag / abs(place), 0.5, place.imag / 1000]
        motion = [0, 0.5, 0.5 * position[SIN], 0.5 * position[COS]]
        bearing = np.angle(soon, deg=True)
        np.testing.assert_allclose(row[:AGE], position, atol=1e-9)
        np.testing.assert_allclose(row[VELOCITY_X:BEARING], motion, atol=1e-9)
        np.testing.assert_allclose(row[BEARING:TURN_PULL], [bearing / 90, (15 - bearing) / 30, 1], atol=1e-4)
        assert row[SEEN] == (step < 14)
        assert (row[[TURN_PULL, EDGE_PULL, ZOOM_PULL]] > 0).all()  # turn left, and widen the view


@pytest.mark.parametrize(
    "config", ["Navigation", "1v1-0", {"target": {"location_random_range": [[-9, 9, -9, 9]] * 11}}]
)
def test_small_and_empty_teams(config):
    assert not history("target", *tracks(share=True), steps=6, config=config)[-1]["opponents"][..., -1].any()


@pytest.mark.parametrize(
    ("wrappers", "complaint"),
    [
        ([mate.OpponentTracks], r"as in OpponentTracks\(EntityObservation\(env\)\)"),
        ([mate.FlatEntities], r"as in FlatEntities\(EntityObservation\(env\)\)"),
        ([Spec(mate.EntityObservation, "camera"), mate.OpponentTracks], "targets to observe entities.*same team"),
        ([mate.EntityObservation, mate.FlatEntities, mate.OpponentTracks], "put FlatEntities outside OpponentTracks"),
        ([mate.EntityObservation, Spec(mate.FrameSkip, 2), mate.OpponentTracks], "put FrameSkip outside"),
        ([*tracks(), NOISY], "put OpponentTracks outside PartialObservation"),
        ([*tracks(), mate.OpponentTracks], "use it once"),
        ([mate.EntityObservation, Unchanged, mate.OpponentTracks], "put Unchanged outside OpponentTracks"),
        (tracks(period=0), "period"),
        (tracks(share="yes"), "share"),
        ([mate.EntityObservation, Spec(mate.FlatEntities, opponents=-1)], "opponents"),
    ],
)
def test_what_makes_no_sense_is_refused(wrappers, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        mate.make("MATE-4v8-9-v0", wrappers=wrappers)

"""`FlatEntities`, against a sort of the rows that it is given."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec
from tests.wrappers.test_tracks import FIRST, history

COUNTS = {"opponents": 5, "obstacles": 10, "teammates": 2}
CROWD = {
    "camera": {"location": [[-500, 0], [500, 0]], "max_sight_range": 1500},
    "target": {"location": [[0, 0]] * 11},  # all equally near
    "obstacle": {"location": [[0, 500]], "radius": 30},
}


class Shortsighted(mate.Wrapper):
    """Hides the opponents of a member that sees an obstacle."""

    def observation(self, states, default):
        default["opponents_mask"][default["obstacles_mask"].any(axis=-1)] = False
        return default


def nearest(rows, mask, count, key):
    order = np.argsort(np.where(mask, rows[..., key], np.inf), axis=-1, kind="stable")
    flagged = np.concatenate([rows, np.ones((*mask.shape, 1))], axis=-1) * mask[..., None]
    chosen = np.take_along_axis(flagged, order[..., None], axis=2)[:, :, :count]
    return np.pad(chosen, [(0, 0), (0, 0), (0, count - chosen.shape[2]), (0, 0)]).reshape(*mask.shape[:2], -1)


@pytest.mark.parametrize("config", ["4v8-9", CROWD])
@pytest.mark.parametrize("tracks", [[], [mate.OpponentTracks]])
@pytest.mark.parametrize("team", ["camera", "target"])
def test_the_vector_has_the_nearest_rows_of_each_kind(team, tracks, config):
    stack = [mate.EntityObservation, *tracks]
    flat = history(team, *stack, Spec(mate.FlatEntities, **COUNTS), steps=30, config=config)
    for entities, vectors in zip(history(team, *stack, steps=30, config=config), flat, strict=True):
        keys = {"opponents": FIRST[team] if tracks else 0, "obstacles": 0, "teammates": 0}
        parts = [nearest(entities[kind], entities[f"{kind}_mask"], COUNTS[kind], keys[kind]) for kind in COUNTS]
        np.testing.assert_array_equal(vectors, np.concatenate([entities["self"], *parts], axis=-1))


def test_a_hook_inside_gets_the_kinds_that_the_vector_leaves_out():
    assert history("camera", mate.EntityObservation, mate.FlatEntities)[-1][..., 11:].any()
    assert not history("camera", mate.EntityObservation, Shortsighted, mate.FlatEntities)[-1][..., 11:].any()


def test_images_stay_beside_the_vector():
    scan = Spec(mate.CameraScan, 4, ["depth"])
    observations = history("camera", mate.EntityObservation, scan, mate.FlatEntities, steps=1)[-1]
    assert {key: part.shape[2:] for key, part in observations.items()} == {"state": (53,), "depth": (4,)}

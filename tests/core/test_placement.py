"""What a reset draws."""

import numpy as np
import pytest

import mate
from mate.config import PRESET_NAMES
from tests.core.plain_rules import CAPACITY, EMPTY, GOALS, IS_LOADED, TOP_SPEED, WAREHOUSES, World, bearing, norm


def drawn(count, config, **overrides):
    envs = mate.make_vec(num_envs=count, config=config, **overrides)
    envs.reset(seed=0)
    return [World(envs.config, state) for state in envs.state()]


@pytest.mark.parametrize("preset", PRESET_NAMES)
def test_every_layout_keeps_its_distances_and_has_all_its_cargo(preset):
    for world in drawn(30, preset):
        discs = world.discs[world.discs[:, 2] > 0]
        others = np.concatenate([discs, np.column_stack([WAREHOUSES, np.full(4, 56.25)])])
        gaps = norm(discs[:, None, :2] - others[:, :2]) - discs[:, None, 2] - others[:, 2]
        np.fill_diagonal(gaps, np.inf)
        assert (gaps >= 20).all()
        assert (abs(discs[:, :2]) <= 1000 - 1.2 * discs[:, 2:] + 1e-9).all()
        assert (norm(world.targets[:, None, :2] - others[:, :2]) >= others[:, 2]).all()
        assert abs(world.targets[:, :2]).max() <= 200

        targets, weights = world.targets, world.targets[:, GOALS].sum(axis=1)
        assert world.undelivered == 8 * len(targets)
        assert not world.waiting.trace()
        assert (targets[:, CAPACITY] == 2).sum() == len(targets) // 2
        assert (targets[:, TOP_SPEED] * targets[:, CAPACITY] == 20).all()
        assert (targets[:, IS_LOADED] == world.config.targets_start_with_cargoes).all()
        assert not targets[:, EMPTY].any()
        assert world.freights.tolist() == world.bounties.tolist() == (100 * weights).tolist()


def test_cameras_start_at_any_whole_number_of_turns_and_any_zoom():
    cameras = np.concatenate([world.cameras for world in drawn(500, "4v2-0")])
    turns = np.array([bearing(row[3:5]) for row in cameras]) / 5
    np.testing.assert_allclose(turns, turns.round(), atol=1e-9)
    assert len(set(turns.round() % 72)) == 72
    np.testing.assert_allclose(np.quantile(cameras[:, 5], [0, 0.5, 1]), [30, 105, 180], atol=5)


@pytest.mark.parametrize(("shuffle", "quadrants", "share"), [(True, 4, 0.5), (False, 1, 1.0)])
def test_shuffling_decides_who_gets_which_place_and_capacity(shuffle, quadrants, share):
    worlds = drawn(300, "4v4-0", shuffle_entities=shuffle)
    assert len({tuple(np.sign(world.cameras[0, :2])) for world in worlds}) == quadrants
    assert np.mean([world.targets[0, CAPACITY] == 2 for world in worlds]) == pytest.approx(share, abs=0.1)


def test_even_the_least_cargo_stocks_every_warehouse():
    worlds = drawn(100, "1v1-0", num_cargoes_per_target=4, targets_start_with_cargoes=False)
    assert all(world.waiting.sum(axis=1).tolist() == [1, 1, 1, 1] for world in worlds)


def test_a_target_that_starts_in_a_warehouse_loads_there():
    for world in drawn(20, {"target": {"location": [[860, 860]]}}, targets_start_with_cargoes=False):
        assert world.targets[0, IS_LOADED]
        assert world.targets[0, GOALS][0] == 0


def test_an_obstacle_with_no_room_vanishes_with_one_warning():
    obstacles = {"location_random_range": 2 * [[300, 310, 300, 310]], "radius": 50}
    env = mate.make(config="1v1-0", obstacle=obstacles)
    with pytest.warns(UserWarning, match="no room"):
        env.reset(seed=0)
    env.reset()
    assert sorted(World(env.config, env.state()).obstacles[:, 2]) == [0, 50]


@pytest.mark.parametrize("size", [{"radius": 30}, {"radius_random_range": [28, 40]}])
def test_a_wall_of_fixed_obstacles_stands_whole_and_cameras_make_room_for_it(size):
    wall = [[300, y] for y in range(-800, 801, 50)]
    cameras = {"location_random_range": 3 * [[100, 500, -700, 700]]}
    for world in drawn(40, "4v4-0", camera=cameras, obstacle={"location": wall, **size}):
        assert sorted(world.obstacles[:, :2].tolist()) == wall
        assert (world.obstacles[:, 2] >= 28).all()
        assert (norm(world.cameras[:, None, :2] - world.obstacles[:, :2]) >= world.obstacles[:, 2] + 40 + 20).all()


def test_no_target_gets_through_a_wall_of_overlapping_obstacles():
    wall = {"location": [[300, y] for y in range(-800, 801, 25)], "radius": 15}
    envs = mate.make_vec(num_envs=20, config="Navigation", obstacle=wall)
    envs.reset(seed=0)
    for _ in range(80):
        envs.step((np.zeros((20, 0, 2)), np.full((20, 8, 2), (20.0, 1.0))))
    assert 280 < envs.get_states().targets.location[..., 0].max() < 300


def test_a_target_with_no_room_is_named():
    env = mate.make(config="1v1-0", target={"location_random_range": [[-10, 10, -10, 10]]})
    with pytest.raises(mate.MateError, match="target 0 found no room"):
        env.reset(seed=0)

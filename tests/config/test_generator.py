import numpy as np
import pytest

from mate.config.generator import generate, reach


def test_sight_ranges_follow_from_the_cameras_places():
    config = generate(6, 3, 2)
    farthest = reach(np.array(config.camera.location))
    assert (config.num_cameras, config.num_targets, config.num_obstacles) == (6, 3, 2)
    assert farthest <= config.target.sight_range <= farthest + 0.01
    assert config.camera.max_sight_range == 2 * config.target.sight_range
    assert set(config.target.ranges) == {(-500, 500, -500, 500)}


def test_the_seed_fixes_the_map():
    assert generate(3, 1, 0, seed=1) == generate(3, 1, 0, seed=1) != generate(3, 1, 0, seed=2)


def test_a_map_without_cameras_keeps_the_presets_sight():
    assert generate(0, 1, 0).target.sight_range == 500


@pytest.mark.parametrize(("obstacles", "radii"), [(50, (25, 100)), (200, (12.5, 50))])
def test_obstacles_shrink_on_a_crowded_map(obstacles, radii):
    assert generate(0, 1, obstacles).obstacle.radius_range == radii

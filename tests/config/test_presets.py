import pytest

from mate.config import PRESET_NAMES, Config

QUADRANT_SIGNS = [(1, 1), (1, -1), (-1, 1), (-1, -1)]


def quadrants(near, far):
    return [(*sorted((x * near, x * far)), *sorted((y * near, y * far))) for x, y in QUADRANT_SIGNS]


def sides(near, far, width):
    return [
        (near, far, -width, width),
        (-far, -near, -width, width),
        (-width, width, near, far),
        (-width, width, -far, -near),
    ]


CENTRE = [(-200, 200, -200, 200)]
CAMERAS = {
    1: [(0, 0, 0, 0)],
    2: [(-300, -300, -300, -300), (300, 300, 300, 300)],
    4: quadrants(500, 800),
    8: quadrants(700, 850) + sides(500, 600, 100),
}
OUTER_OBSTACLES = quadrants(200, 800) + sides(900, 900, 500)


def test_the_names():
    teams = ["1v1", "1v2", "2v2", "2v4", "4v2", "4v4", "4v8", "8v8"]
    assert [f"MATE-{team}-{count}" for team in teams for count in (0, 9)] == list(PRESET_NAMES[:-1])
    assert PRESET_NAMES[-1] == "MATE-Navigation"


@pytest.mark.parametrize("name", PRESET_NAMES[:-1])
def test_a_tracking_preset_is_what_its_name_says(name):
    config = Config(name)
    camera = config.camera
    assert name == f"MATE-{config.num_cameras}v{config.num_targets}-{config.num_obstacles}"
    assert sorted(camera.ranges) == sorted(CAMERAS[config.num_cameras])
    assert camera.max_sight_range == (1000 if config.num_cameras == 8 else 1500)
    assert (camera.radius, camera.min_viewing_angle, camera.rotation_step, camera.zooming_step) == (
        40,
        30,
        5,
        2.5,
    )
    assert list(config.target.ranges) == config.num_targets * CENTRE
    assert (config.target.step_size, config.target.sight_range) == (20, 500)
    if config.num_obstacles:
        assert sorted(config.obstacle.ranges) == sorted(OUTER_OBSTACLES + CENTRE)
        assert (config.obstacle.radius_range, config.obstacle.transmittance) == ((25, 100), 0.1)


def test_navigation():
    config = Config("Navigation")
    assert (config.num_cameras, config.num_targets) == (0, 8)
    assert (config.reward_type, config.targets_start_with_cargoes) == ("sparse", False)
    assert sorted(config.obstacle.ranges) == sorted(2 * OUTER_OBSTACLES + 8 * CENTRE + 8 * [(-900, 900, -900, 900)])


@pytest.mark.parametrize("name", ["MATE", "MATE.yaml"])
def test_the_originals_name_for_the_default_map(name):
    assert Config(name) == Config("MATE-4v8-9")

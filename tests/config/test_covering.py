import numpy as np
import pytest

from mate.config.generator import reach, spread


def reach_on_a_grid(points):
    """At most 7.1 short of the truth, since the grid's squares are 10 wide."""
    ticks = np.linspace(-1000, 1000, 201)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1)
    return np.linalg.norm(grid[:, :, None] - points, axis=-1).min(axis=-1).max()


@pytest.mark.parametrize("count", [1, 2, 3, 10])
def test_reach_agrees_with_a_search_over_a_grid(count):
    points = np.random.default_rng(count).uniform(-990, 990, (count, 2))
    assert -1e-6 < reach(points) - reach_on_a_grid(points) < 7.1


def test_reach_of_points_in_a_line_and_on_a_circle():
    assert reach(np.array([[-500.0, 0], [0, 0], [500, 0]])) == pytest.approx(np.hypot(500, 1000))
    assert reach(500.0 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])) == pytest.approx(np.hypot(500, 500))


@pytest.mark.parametrize(
    ("count", "best_on_a_unit_square"),
    [(1, 2**0.5 / 2), (2, 5**0.5 / 4), (3, 65**0.5 / 16), (4, 2**0.5 / 4), (7, 1 / (1 + 7**0.5))],
)
def test_spread_finds_the_known_best_coverings(count, best_on_a_unit_square):
    points = spread(count, margin=48, rng=np.random.default_rng(0))
    assert reach(points) == pytest.approx(2000 * best_on_a_unit_square, rel=0.003)


def test_spread_beats_a_square_grid():
    points = spread(25, margin=48, rng=np.random.default_rng(0))
    assert reach(points) < 0.97 * np.hypot(200, 200)
    assert -1e-6 < reach(points) - reach_on_a_grid(points) < 7.1


def test_spread_keeps_its_margin():
    assert np.abs(spread(4, margin=600, rng=np.random.default_rng(0))).max() == 400

"""On tiny cases the true optimum can be found, and it has to lie between the schedule and the bound."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import mate

STEPS = 4


def crowded(transmittance, **lens):
    """Two cameras so near the targets that they have to choose, with an obstacle in the way."""
    return {
        "max_episode_steps": STEPS,
        "camera": {"location": [[-260, 0], [260, 0]], "min_viewing_angle": 20, "max_sight_range": 700, **lens},
        "target": {"location_random_range": [[-400, 400, -300, 300]] * 5, "step_size": 60},
        "obstacle": {"location": [[0, 60]], "radius": 70, "transmittance": transmittance},
    }


def best_of_all_plays(config, seed):
    """The rules play every sequence of full moves and stops. What a camera sees doesn't depend on the other."""
    shares = np.array(list(itertools.product(itertools.product((-1, 0, 1), repeat=2), repeat=STEPS)))
    envs = mate.MultiCamera(mate.make_vec(config=config, num_envs=len(shares)))
    envs.reset(seed=[seed] * len(shares))
    columns, seen = mate.observation_slices_of("camera", 2, 5, 1)["opponent_mask"], []
    for step in range(STEPS):
        observations, *_ = envs.step(shares[:, step, None] * envs.single_action_space.high)
        seen.append(observations[..., columns] > 0)
    first, second = (np.unique(each, axis=0) for each in np.concatenate(seen, axis=-1).swapaxes(0, 1))
    return (first[:, None] | second).mean(axis=-1).max()


@pytest.mark.parametrize("seed", range(4))
def test_exhaustive_search_with_transmittance(seed):
    config = crowded(0.5, rotation_step=25, zooming_step=15)
    best = mate.hindsight(config, episodes=1, seed=seed)
    assert 0 < best_of_all_plays(config, seed) <= best.upper_bound.mean < 1
    assert best_of_all_plays(config, seed) <= best.coverage_rate.mean + 1e-12


def continuous_optimum(config, seed):
    """A mixed-integer program over real poses. It works out sight by itself, for opaque obstacles."""
    env = mate.MultiCamera(mate.make(config=config))
    env.reset(seed=seed)
    start, positions = env.get_states(), []
    for _ in range(config["max_episode_steps"]):
        env.step(np.zeros((2, 2)))
        positions.append(env.get_states().targets.location[0])
    lens, (steps, targets, _) = config["camera"], np.shape(positions)

    columns, rows = {}, []

    def variable(name, low, high, is_whole=False):
        columns[name] = low, high, is_whole
        return name

    for camera, site in enumerate(start.cameras.location[0]):
        first = start.cameras.orientation[0, camera], start.cameras.viewing_angle[0, camera]
        pose = [variable((axis, camera, -1), first[axis], first[axis]) for axis in range(2)]
        for step in range(steps):
            heading, angle = variable((0, camera, step), -720, 720), variable((1, camera, step), 20, 180)
            for old, new, limit in zip(
                pose, (heading, angle), (lens["rotation_step"], lens["zooming_step"]), strict=True
            ):
                rows += [({new: sign, old: -sign}, limit) for sign in (1, -1)]
            pose = heading, angle
            for target, line in enumerate(positions[step] - site):
                obstacle = start.obstacles.location[0, 0] - site
                foot = np.clip(obstacle @ line / (line @ line), 0, 1) * line
                sees = variable(("sees", camera, step, target), 0, np.linalg.norm(obstacle - foot) >= 70, True)
                turns = variable(("turns", camera, step, target), -2, 2, True)
                bearing = np.degrees(np.arctan2(line[1], line[0]))
                for sign in (1, -1):
                    rows.append(({heading: sign, turns: 360 * sign, angle: -0.5, sees: 180}, 180 + sign * bearing))
                rows.append(({angle: 1, sees: 180}, 180 + 20 * 700**2 / (line @ line)))
    tracked = [variable(("tracked", *pair), 0, 1) for pair in np.ndindex(steps, targets)]
    rows += [({name: 1} | {("sees", camera, *name[1:]): -1 for camera in range(2)}, 0) for name in tracked]

    lows, highs, are_whole = np.array(list(columns.values()), float).T
    matrix = [[row.get(name, 0) for name in columns] for row, _ in rows]
    constraints = LinearConstraint(matrix, ub=[most for _, most in rows])
    costs = [-(name in tracked) for name in columns]
    found = milp(costs, constraints=constraints, integrality=are_whole, bounds=Bounds(lows, highs))
    return round(-found.fun) / (steps * targets)


@pytest.mark.parametrize(("seed", "rotation_step", "zooming_step"), [(0, 25, 15), (1, 7.3, 11), (2, 40, 3), (3, 13, 1)])
def test_the_optimum_of_continuous_play(seed, rotation_step, zooming_step):
    config = crowded(0.0, rotation_step=rotation_step, zooming_step=zooming_step) | {"max_episode_steps": 6}
    best = mate.hindsight(config, episodes=1, seed=seed)
    assert best.coverage_rate.mean - 1e-12 <= continuous_optimum(config, seed) <= best.upper_bound.mean
    assert best.upper_bound.mean - best.coverage_rate.mean < 0.07

"""No play passes the bound."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mate
from mate.evaluation.hindsight.bound import PROOFS, upper_bound
from mate.evaluation.hindsight.lattice import FULL_PRICE, Lattice, Resolution, Workspace, as_rewards
from mate.evaluation.hindsight.sightlines import Recording, Sightlines

SEEDED = {"deadline": None, "derandomize": True, "database": None}
SEEDS = st.integers(0, 2**32)
SPEEDS = st.sampled_from([1e-6, 0.3, 1.0, 2.5, 5.0, 7.3, 45.0, 360.0]) | st.floats(0.1, 30)
NARROWEST = st.sampled_from([0.5, 30.0, 179.9, 180.0]) | st.floats(1, 180)


def outline_of_a_play(rng, steps, targets, speeds, narrowest, is_active):
    """A recording whose targets stand on the two far corners of a sector that mostly moves at full speed."""
    config = {
        "camera": {"location": [[0, 0]], "min_viewing_angle": narrowest, "max_sight_range": 900}
        | dict(zip(("rotation_step", "zooming_step"), speeds, strict=True)),
        "target": {"location": [[500, 500]]},
    }
    env = mate.MultiCamera(mate.make(config=config), "random")
    env.reset(seed=int(rng.integers(2**32)))
    start = env.get_states().cameras
    heading, angle = start.orientation[0, 0] + 0.0, start.viewing_angle[0, 0] + 0.0
    fields = {"x": 0.0, "y": 0.0, "orientation": heading, "viewing_angle": angle}
    fields |= {key: value for key, value in config["camera"].items() if key != "location"}
    cameras = np.array([tuple(fields.values())], [(name, float) for name in fields])

    positions, shares = [], np.ones(2)
    for step in range(steps):
        if rng.random() < 0.1:
            shares = rng.uniform(-3, 3, 2).clip(-1, 1)
        turn, zoom = shares * speeds * is_active[step]
        heading, angle = heading + turn, np.clip(angle + zoom, narrowest, 180)
        bearings = np.radians(heading + angle / 2 * (-1) ** np.arange(targets))
        positions.append(900 * np.sqrt(narrowest / angle) * np.stack([np.cos(bearings), np.sin(bearings)], axis=-1))
    is_clear = np.broadcast_to(is_active[:, None, None], (steps, 1, targets))
    return Sightlines(Recording(cameras, np.array(positions), is_clear, is_active[:, None]), 0)


@settings(max_examples=40, **SEEDED)
@given(SEEDS, SPEEDS, SPEEDS, NARROWEST, st.sampled_from([2, 8, 30]), st.sampled_from([1.0, 0.6]))
@example(0, 5.0, 2.5, 30.0, 8, 1.0)
def test_cells_see_all_that_a_continuous_play_sees(seed, rotation_step, zooming_step, narrowest, targets, uptime):
    rng = np.random.default_rng(seed)
    is_active = rng.random(90) < uptime
    sightlines = outline_of_a_play(rng, 90, targets, np.array([rotation_step, zooming_step]), narrowest, is_active)
    rewards = np.full((90, targets), FULL_PRICE, np.int16)
    for resolution in PROOFS:
        assert Lattice(sightlines, resolution, Workspace()).best_value(rewards) == rewards[is_active].sum()
    assert upper_bound([sightlines] * 2, rng.random(rewards.shape), Workspace()) >= is_active.sum() * targets


@pytest.mark.parametrize("speeds", [(5.0, 2.5), (12.0, 9.0), (2.0, 1.0)])
def test_a_lattice_is_no_faster_than_its_camera(speeds):
    rng, is_active = np.random.default_rng(1), np.ones(200, bool)
    faster = outline_of_a_play(rng, 200, 2, 1.5 * np.array(speeds), 30.0, is_active)
    faster.speeds = np.array(speeds)
    rewards = as_rewards(rng.uniform(0.5, 1, (200, 2)))
    lattice = Lattice(faster, Resolution(2.5, 1.25), Workspace())
    assert lattice.best_value(rewards) == (rewards * lattice.best_path(rewards).seen).sum() < 0.9 * rewards.sum()


class Jerky:
    """Cameras that hold a random move for a few steps, which is often past their limits."""

    def reset(self, mask, seeds):
        self.rng, self.moves = np.random.default_rng(seeds), 0.0

    def __call__(self, observations):
        shape = (*observations.shape[:2], 2)
        self.moves = np.where(self.rng.random(shape) < 0.3, self.rng.normal(0, 20, shape), self.moves)
        return self.moves


@settings(max_examples=6, **SEEDED)
@given(
    seed=SEEDS,
    targets=st.sampled_from(["random", "naive", "greedy", "waypoint"]),
    rotation_steps=st.lists(SPEEDS, min_size=2, max_size=2),
    zooming_steps=st.lists(SPEEDS, min_size=2, max_size=2),
    narrowest=st.lists(NARROWEST, min_size=2, max_size=2),
    transmittance=st.sampled_from([0.0, 0.3, 1.0]),
)
def test_no_agent_passes_the_bound(seed, targets, rotation_steps, zooming_steps, narrowest, transmittance):
    config = mate.Config("2v4-9", max_episode_steps=25).to_dict()
    config["camera"] |= {"rotation_step": rotation_steps, "zooming_step": zooming_steps, "min_viewing_angle": narrowest}
    config["obstacle"]["transmittance"] = transmittance
    best = mate.hindsight(config, targets, 1, seed)
    assert best.coverage_rate.mean <= best.upper_bound.mean
    for cameras in ("random", "naive", "greedy", "heuristic", "expert", Jerky()):
        assert mate.run_match(config, cameras, targets, 1, seed).coverage_rate.mean <= best.upper_bound.mean

    envs = mate.MultiCamera(mate.make_vec(config=config, num_envs=200), targets)
    envs.reset(seed=[seed] * 200)
    plays = best.actions[0][:, None] + np.random.default_rng(seed).normal(0, 0.3, (25, 200, 2, 2))
    rates = np.mean([envs.step(actions)[-1]["coverage_rate"] for actions in plays], axis=0)
    assert rates.max() <= best.upper_bound.mean


def test_a_target_on_a_cameras_centre_is_seen_from_every_heading():
    config = {
        "max_episode_steps": 5,
        "camera": {"location": [[0, 0]], "radius": 0, "min_viewing_angle": 1, "rotation_step": 0.1},
        "target": {"location": [[500, 500]]},
    }

    class OnTheCamera(mate.Wrapper):
        def prepare_states(self, states, rng):
            states.targets.location[:] = 0.0

    best = mate.hindsight(config, lambda observations: 0 * observations[..., :2], 4, wrappers=[OnTheCamera])
    assert best.coverage_rate.values.tolist() == best.upper_bound.values.tolist() == [1.0] * 4

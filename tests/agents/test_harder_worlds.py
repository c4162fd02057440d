"""Every built-in and saved agent plays every harder world."""

from pathlib import Path

import pytest

import mate
from mate import WrapperSpec as Row

DATA = Path(__file__).parent / "data"
LENSES = {
    "min_viewing_angle": [10, 30, 60, 120],
    "max_sight_range": [2500, 1500, 1000, 750],
    "rotation_step": [2, 5, 10, 20],
    "zooming_step": [1, 2.5, 5, 10],
}
POOR_CHANNEL = [Row(mate.BurstyMessageLoss, 0.4, 10), Row(mate.LimitedBandwidth, 16)]


class LoseTwoCameras(mate.Wrapper):
    """Camera 0, which leads the heuristic team, and camera 1 fall silent for good."""

    team = "camera"

    def before_step(self, states):
        states.cameras.is_active[states.episode_step == 20, :2] = False


CONDITIONS = {
    "mixed lenses": {"camera": LENSES},
    "a lost leader": {"wrappers": [LoseTwoCameras]},
    "all at once": {"camera": LENSES, "wrappers": [Row(mate.CameraFailure, 0.01, 0.05), *POOR_CHANNEL]},
}


@pytest.mark.parametrize("condition", CONDITIONS.values(), ids=CONDITIONS)
def test_cameras_still_beat_random_ones(condition):
    def coverage(agent):
        return mate.run_match(camera_agent=agent, episodes=6, max_episode_steps=200, **condition).coverage_rate.mean

    floor = 1.3 * coverage("random")
    for agent in ("greedy", "heuristic", "expert", DATA / "camera-version-1.npz"):
        assert coverage(agent) > floor, agent


@pytest.mark.parametrize("agent", ["naive", "greedy", "heuristic", "expert", DATA / "target-version-1.npz"])
def test_targets_still_deliver(agent):
    def steps_per_cargo(**condition):
        return mate.run_match(target_agent=agent, episodes=3, max_episode_steps=600, **condition).steps_per_cargo.mean

    assert steps_per_cargo(**CONDITIONS["all at once"]) < 1.5 * steps_per_cargo()

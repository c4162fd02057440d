"""Play for a long time under the usual wrappers. Memory has to stay flat, and the invariants have to hold."""

import argparse
import time

import numpy as np
import psutil

import mate
from mate.envs.base import game_of

WORLDS, FRAME_SKIP, ROUNDS = 1024, 5, 20
GROWTH_ALLOWED = 16  # MiB, from the first half of the run to the second


def usual_stack():
    envs = mate.make_vec("MATE-4v8-9-v0", num_envs=WORLDS, dtype="float32", autoreset_mode="SameStep")
    envs = mate.DiscreteCamera(mate.MultiCamera(envs, target_agent="greedy"), levels=5)
    envs = mate.RescaledObservation(mate.RelativeCoordinates(envs))
    envs = mate.AuxiliaryCameraRewards(envs, {"coverage_rate": 1.0, "soft_coverage_score": 0.1}, reduction="mean")
    return mate.FrameSkip(envs, frame_skip=FRAME_SKIP)


def check_invariants(envs, observations):
    assert np.isfinite(observations).all()
    assert np.isfinite(envs.state()).all()
    worlds, config = game_of(envs).worlds, envs.config
    cameras, targets = worlds["cameras"], worlds["targets"]
    assert max(abs(targets["x"]).max(), abs(targets["y"]).max()) <= 1000
    assert (np.hypot(targets["velocity_x"], targets["velocity_y"]) <= targets["step_size"] + 1e-6).all()
    assert ((cameras["viewing_angle"] >= config.camera.min_viewing_angle) & (cameras["viewing_angle"] <= 180)).all()
    for discs in (cameras, worlds["obstacles"]):
        distances = np.hypot(*(targets[axis][:, :, None] - discs[axis][:, None] for axis in "xy"))
        assert (distances >= discs["radius"][:, None] - 1e-6).all()
    cargo = worlds["waiting"].sum(axis=(1, 2)) + targets["goal_bits"].sum(axis=(1, 2)) + worlds["num_delivered_cargoes"]
    assert (cargo == config.num_cargoes_per_target * config.num_targets).all()


def soak(steps):
    envs, rng, began = usual_stack(), np.random.default_rng(0), time.perf_counter()
    envs.reset(seed=0)
    played, episodes, resident = 0, 0, []
    for done in range(1, ROUNDS + 1):
        while played < steps * done / ROUNDS:
            before = envs.episode_step
            observations, rewards, terminated, truncated, _ = envs.step(rng.integers(25, size=(WORLDS, 4)))
            ended = terminated | truncated
            played += int(np.where(ended, 1, envs.episode_step - before).sum())  # a last action may be cut short
            episodes += int(ended.sum())
            assert np.isfinite(rewards).all()
        check_invariants(envs, observations)
        resident.append(psutil.Process().memory_info().rss / 2**20)
        seconds = time.perf_counter() - began
        print(f"{played:>12,} steps {episodes:>8,} episodes {resident[-1]:6.1f} MiB {seconds:5.0f} s", flush=True)
    growth = max(resident[ROUNDS // 2 :]) - max(resident[: ROUNDS // 2])
    assert growth < GROWTH_ALLOWED, f"memory grew by {growth:.0f} MiB"
    assert episodes > 0, "no episode has ended"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=float, default=1e8, help="of single worlds")
soak(parser.parse_args().steps)

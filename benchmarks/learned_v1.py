"""Remakes both "learned-v1" agents, on one thread. Run it again after an interruption, and it goes on.

The teams take turns. In each stage but the first, a team meets a network of the other team beside the scripts.
No run meets the generalization suites' other maps, or naive, heuristic or waypoint opponents.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import mate
from mate.train import train

STEPS = 2_000_000, 32_000_000, 20_000_000, 60_000_000  # by the end of each stage; the last two go on from the first two
ONLY_FOR_RESUMING = ("critic", "plan", "curve")


def scattered(cameras, targets, obstacles, sight):
    """A map with the lenses and speeds of the presets, whose cameras and obstacles stand anywhere in each episode."""
    return mate.Config(
        "4v8-9",
        name=f"{cameras}v{targets}-{obstacles}",
        camera={"location_random_range": [[-800, 800, -800, 800]] * cameras, "max_sight_range": sight},
        target={"location_random_range": [[-300, 300, -300, 300]] * targets},
        obstacle={"location_random_range": [[-900, 900, -900, 900]] * obstacles},
    )


def hardships(team):
    """Half of the worlds are as usual. The others have misses and noise, or lost messages, or both, in all degrees."""

    def degrees(env, period):
        worlds = np.arange(env.num_envs)
        return (worlds % 2) * (worlds // 2 % period) / (period - 1)

    def poor_sightings(env):
        return mate.PartialObservation(env, team, miss_rate=0.25 * degrees(env, 3), position_noise=25 * degrees(env, 3))

    def lost_messages(env):
        return mate.RandomMessageDropout(env, degrees(env, 4), team=team)

    return [poor_sightings, lost_messages]


def stage(file, team, opponents, maps, steps, begins_with=False):
    """Train until `file` has had so many steps, those of the agent that it `begins_with` included."""
    began, resume = time.process_time(), file.exists() or begins_with
    train(file, team, opponents, maps, steps=steps, resume=resume, threads=1, progress=True, wrappers=hardships(team))
    print(f"{file.name}: {(time.process_time() - began) / 60:.1f} CPU minutes", flush=True)
    return file


def export(checkpoint, file):
    with np.load(checkpoint) as arrays:
        np.savez_compressed(file, **{name: arrays[name] for name in arrays if not name.startswith(ONLY_FOR_RESUMING)})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=Path("build/learned-v1"), help="for checkpoints and both agents")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the steps of each stage")
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    steps = [round(args.scale * each) for each in STEPS]

    maps = ["4v8-9", "4v8-9", scattered(3, 5, 6, 1500), scattered(7, 9, 3, 1000)]
    scripts = mate.MixtureTargetAgent(["greedy", "expert"], weights=[4, 1])
    cameras = stage(args.work / "1-cameras.npz", "camera", scripts, maps, steps[0])

    # Against strong cameras a target had best hurry. As opponents of their own, they get their own price of time.
    target_maps = ["4v8-9", "4v8-9", scattered(3, 6, 3, 1300)]
    weak = mate.MixtureCameraAgent(["greedy", "random"], weights=[3, 1])
    strong = mate.MixtureCameraAgent([cameras, "expert"], weights=[7, 1])
    targets = stage(args.work / "2-targets.npz", "target", ["greedy", weak, strong], target_maps, steps[1])

    everyone = mate.MixtureTargetAgent(["greedy", "expert", targets], weights=[3, 2, 1])
    cameras = stage(args.work / "3-cameras.npz", "camera", everyone, maps, steps[2], begins_with=cameras)

    everyone = ["greedy", "greedy", "greedy", weak, strong]
    targets = stage(args.work / "4-targets.npz", "target", everyone, "4v8-9", steps[3], begins_with=targets)

    export(cameras, args.work / "learned-v1-cameras.npz")
    export(targets, args.work / "learned-v1-targets.npz")
    print(f"The agents are learned-v1-cameras.npz and learned-v1-targets.npz in {args.work}")


if __name__ == "__main__":
    main()

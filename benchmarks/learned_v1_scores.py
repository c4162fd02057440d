"""How the "learned-v1" agents do on 4v8-9, how fast the cameras are, and what a fresh best response gains."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import mate

SEED = 1_000_000
METRICS = {"camera": "coverage_rate", "target": "normalized_target_reward"}
RESPONSE_STEPS = {"camera": 1_500_000, "target": 3_000_000}


def score(team, agent, opponent, episodes, **settings):
    cameras, targets = (agent, opponent) if team == "camera" else (opponent, agent)
    result = mate.run_match("4v8-9", cameras, targets, episodes, SEED, num_threads=1, **settings)
    return getattr(result, METRICS[team]).values


def with_error(values):
    return f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def print_scores(agents, episodes):
    """The slow matches, which have an expert in them, get a quarter of the episodes."""
    for team, opponent, settings in (
        ("camera", "greedy", {"episodes": episodes, "max_episode_steps": 1000}),
        ("camera", "expert", {"episodes": episodes // 4}),
        ("target", "greedy", {"episodes": episodes}),
        ("target", "expert", {"episodes": episodes // 4}),
    ):
        print(f"{team}s against {opponent}: {with_error(score(team, agents[team], opponent, **settings))}", flush=True)


def print_speed(cameras):
    """Of a batch in which the user plays the targets. Both opponents are timed in every round."""
    batches = [mate.MultiTarget(mate.make_vec(num_envs=64, num_threads=1), agent) for agent in ("expert", cameras)]
    actions, seconds = batches[0].action_space.sample(), np.zeros((6, 2))
    for envs in batches:
        envs.reset(seed=SEED)
    for round_, side in np.ndindex(seconds.shape):
        began = time.process_time()
        for _ in range(20):
            batches[side].step(actions)
        seconds[round_, side] = time.process_time() - began
    print(f"the cameras' speed over the expert's: {np.median(seconds[1:, 0] / seconds[1:, 1]):.1f}", flush=True)


def print_best_responses(agents, episodes):
    """A team is trained from scratch against the other's agent, and compared with its own on the same episodes."""
    from mate.train import train

    for team, other in (("camera", "target"), ("target", "camera")):
        with tempfile.TemporaryDirectory() as folder:
            file = train(Path(folder, "response.npz"), team, agents[other], steps=RESPONSE_STEPS[team], threads=1)
            new, own = (score(team, agent, agents[other], episodes) for agent in (file, agents[team]))
        print(f"new {team}s: {with_error(new)}, which is {with_error(new - own)} more than ours", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cameras", default="learned-v1")
    parser.add_argument("--targets", default="learned-v1")
    parser.add_argument("--episodes", type=int, default=200)
    parser.add_argument("--best-responses", action="store_true", help="measure only these, which needs PyTorch")
    args = parser.parse_args()
    agents = {"camera": args.cameras, "target": args.targets}
    if args.best_responses:
        print_best_responses(agents, args.episodes // 2)
    else:
        print_scores(agents, args.episodes)
        print_speed(args.cameras)


if __name__ == "__main__":
    main()

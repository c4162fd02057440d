"""What each built-in wrapper and opponent costs: the speed of the paper's stack with it, over its speed without.

A wrapper is applied to both teams, inside the stack. All cases run on one thread, and take turns round after round.
"""

import argparse
import re
import time

import numpy as np
from cases import EPISODE_STEPS, FRAME_SKIP, in_mid_episode, paper_stack, random_actions

import mate
from mate import WrapperSpec as Spec

WORLDS = 512
WRAPPERS = {
    "PartialObservation, with misses and noise": Spec(mate.PartialObservation, miss_rate=0.2, position_noise=10),
    "EnhancedObservation": mate.EnhancedObservation,
    "SharedFieldOfView": mate.SharedFieldOfView,
    "CameraFailure": Spec(mate.CameraFailure, 0.01, 0.1),
    "NoCommunication": mate.NoCommunication,
    "RestrictedCommunicationRange": Spec(mate.RestrictedCommunicationRange, 800),
    "RandomMessageDropout": Spec(mate.RandomMessageDropout, 0.3),
    "BurstyMessageLoss": Spec(mate.BurstyMessageLoss, 0.3, 10),
    "ExtraCommunicationDelays": Spec(mate.ExtraCommunicationDelays, 3),
    "LimitedBandwidth": Spec(mate.LimitedBandwidth, 8),
    "MoreTrainingInformation": mate.MoreTrainingInformation,
}


def against(targets):
    return [Spec(mate.MultiCamera, targets) if each is mate.MultiCamera else each for each in paper_stack()]


def as_targets(cameras):
    """The paper's stack for the other team."""
    units = mate.RelativeCoordinates, mate.RescaledObservation
    reward = Spec(mate.AuxiliaryTargetRewards, {"raw_reward": 1}, "mean")
    return [mate.DiscreteTarget, Spec(mate.MultiTarget, cameras), *units, reward, Spec(mate.FrameSkip, FRAME_SKIP)]


STACKS = {
    **{name: [wrapper, *paper_stack()] for name, wrapper in WRAPPERS.items()},
    "soft_coverage_score as the reward": paper_stack("soft_coverage_score"),
    "heuristic targets as the opponent": against("heuristic"),
    "playing targets against heuristic cameras": as_targets("heuristic"),
}


def timer(step, calls):
    """A function that gives the CPU seconds of so many calls of `step`."""

    def seconds():
        step()  # brings this case's memory back into the caches
        start = time.process_time()
        for _ in range(calls):
            step()
        return time.process_time() - start

    return seconds


def in_a_batch(wrappers):
    envs = in_mid_episode(WORLDS, frame_skip=FRAME_SKIP, dtype=np.float32, wrappers=wrappers)
    actions, held = random_actions(envs.action_space), [None]

    def step():
        held[0] = envs.step(actions())

    return timer(step, 5)


def in_one_world(wrappers):
    env = mate.make(dtype=np.float32, wrappers=wrappers, max_episode_steps=EPISODE_STEPS)
    actions = random_actions(env.action_space)
    env.reset(seed=0)

    def step():
        if any(env.step(actions())[2:4]):
            env.reset()

    return timer(step, EPISODE_STEPS // FRAME_SKIP)


def shares(kind, stacks, rounds):
    """For each stack, its median share. The paper's stack is timed beside it in every round."""
    plain, timers = kind(paper_stack()), [kind(stack) for stack in stacks]
    return np.median([[plain() / seconds() for seconds in timers] for _ in range(rounds)], axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=41)
    parser.add_argument("--only", default="", metavar="PATTERN", help="time only the rows that match")
    args = parser.parse_args()
    chosen = {name: stack for name, stack in STACKS.items() if re.search(args.only, name)}
    columns = [shares(kind, chosen.values(), args.rounds) for kind in (in_a_batch, in_one_world)]
    print(f"| added | {WORLDS} worlds | one world |\n|---|--:|--:|")
    for name, batch, single in zip(chosen, *columns, strict=True):
        print(f"| {name} | {batch:.2g} | {single:.2g} |")


if __name__ == "__main__":
    main()

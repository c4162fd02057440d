"""How time and memory grow with the batch, the map and the length of a run. Needs Linux, for its memory figures."""

import argparse
import gc
import os
from pathlib import Path

import cases
import numpy as np

import mate
from mate.assets.generator import generate


def resident_bytes():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def nanoseconds(case):
    return 1e9 / np.median([case(0.3) for _ in range(5)])


def batches():
    print("| worlds | ns a world | ÷ filling arrays | state, kB a world | process, kB a world |\n|--:|--:|--:|--:|--:|")
    cases.both_teams(256)(0.01)  # so that loading the kernels isn't counted
    for worlds in (256, 1024, 4096, 16384, 65536):
        before = resident_bytes()
        envs = cases.in_mid_episode(worlds)
        step = nanoseconds(cases.stepping(envs))
        state, process = envs._game.worlds.raw.nbytes, resident_bytes() - before
        del envs
        fill = nanoseconds(cases.filling(worlds))
        memory = f"{state / worlds / 1e3:.1f} | {process / worlds / 1e3:.0f}"
        print(f"| {worlds:,} | {step:,.0f} | {step / fill:.2f} | {memory} |")


def maps():
    print("\n| map | worlds | values a world | ns a value |\n|---|--:|--:|--:|")
    for config, worlds in ((mate.Config(), 2560), (generate(40, 80, 90), 32)):  # about as many values in all
        envs = cases.in_mid_episode(worlds, config=config)
        values = sum(np.prod(space.shape) for space in envs.single_observation_space)
        print(f"| {config.name} | {worlds:,} | {values:,} | {nanoseconds(cases.stepping(envs)) / values:.2f} |")


def long_run(steps):
    env = mate.make(wrappers=cases.TRAINING_STACK)
    actions, readings = cases.random_actions(env.action_space), []
    env.reset(seed=0)
    for step in range(1, steps + 1):
        if any(env.step(actions())[2:4]):
            env.reset()
        if step % (steps // 10) == 0:
            readings.append(resident_bytes())
    growth = (readings[-1] - readings[0]) / 1e3
    print(f"\nOver the last nine tenths of {steps:,} calls of step, the process grew by {growth:,.0f} kB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1_000_000, help="of the long run")
    args = parser.parse_args()
    batches()
    maps()
    long_run(args.steps)

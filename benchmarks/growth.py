"""How time and memory grow with the batch, the map and the length of a run. Needs Linux, for its memory figures."""

import argparse
import gc
import os
import tracemalloc
from pathlib import Path

import cases
import numpy as np

import mate
from mate.config.generator import generate
from mate.envs.base import game_of


def resident_bytes():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def in_turns(timed, rounds=9):
    """Nanoseconds for each unit of work, (cases, rounds). Taking turns evens out the machine's moods."""
    return 1e9 / np.transpose([[case(0.3) for case in timed] for _ in range(rounds)])


def batches():
    sizes, steps, memory = (256, 1024, 4096, 16384, 65536), [], []
    cases.both_teams(256)(0.01)  # so that loading the kernels isn't counted
    for worlds in sizes:
        before = resident_bytes()
        envs = cases.in_mid_episode(worlds)
        steps.append(cases.stepping(envs))
        steps[-1](0.01)
        memory.append(np.array([game_of(envs).worlds.raw.nbytes, resident_bytes() - before]) / worlds / 1e3)
    times = in_turns(steps + [cases.filling(worlds) for worlds in sizes])
    print("| worlds | ns a world | ÷ filling arrays | state, kB a world | process, kB a world |\n|--:|--:|--:|--:|--:|")
    for worlds, step, fill, (state, process) in zip(sizes, *np.split(times, 2), memory, strict=True):
        print(f"| {worlds:,} | {np.median(step):,.0f} | {np.median(step / fill):.2f} | {state:.1f} | {process:.0f} |")


def maps():
    sizes = (mate.Config(), 2560), (generate(40, 80, 90), 32)  # about as many values in all
    games = [cases.in_mid_episode(worlds, config=config) for config, worlds in sizes]
    print("\n| map | worlds | values a world | ns a value |\n|---|--:|--:|--:|")
    for envs, times in zip(games, in_turns([cases.stepping(envs) for envs in games]), strict=True):
        values = sum(np.prod(space.shape) for space in envs.single_observation_space)
        print(f"| {envs.config.name} | {envs.num_envs:,} | {values:,} | {np.median(times) / values:.2f} |")


def agents():
    """Each built-in agent against a user, on the usual map and on one with ten times the entities."""
    print("\n| agent | ten times the map: time | memory | observations |\n|---|--:|--:|--:|")
    both = ("random", "naive", "greedy", "heuristic", "expert")
    for team, role, names in (("camera", mate.MultiTarget, both), ("target", mate.MultiCamera, (*both, "waypoint"))):
        for name in names:
            usual, large = (agent_costs(role, name, config) for config in (mate.Config(), generate(40, 80, 90)))
            print(f"| {name} {team}s | " + " | ".join(f"{ratio:.0f}×" for ratio in large / usual) + " |")


def agent_costs(role, name, config, worlds=8):
    """A step's time, the peak of memory, and the number of values that both teams observe."""

    def playing():
        envs = role(mate.make_vec(num_envs=worlds, num_threads=1, config=config), name)
        envs.reset(seed=0)
        for _ in range(20):
            envs.step(np.zeros(envs.action_space.shape))
        return envs

    rate = cases.stepping(playing())(0.3)
    tracemalloc.start()
    playing()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([1 / rate, peak, sum(np.prod(space.shape) for space in mate.make(config=config).observation_space)])


def delays():
    def waiting(steps):
        """Vectors are delayed by so many steps, and that many steps' worth are under way."""
        env = mate.MultiCamera(mate.ExtraCommunicationDelays(mate.make(max_episode_steps=10**9), steps), "random")
        env.reset(seed=0)
        payload, actions = np.ones((4, 3)), np.zeros((4, 2))

        def step():
            env.exchange("camera", payload)
            env.step(actions)

        for _ in range(steps):
            step()
        return cases.repeated(step, 1)

    few, many = in_turns([waiting(10), waiting(10_000)], rounds=5)
    print(f"\nWith a thousand times the messages waiting, a step takes {np.median(many / few):.2f} times as long.")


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
    agents()
    delays()
    long_run(args.steps)

"""A worker that times another multi-agent library on ``simple_tag``, with 4 + 8 agents and 9 obstacles.

Run it in the environment of ``peers-requirements.txt``. It builds and warms up, and prints ``ready VERSION``.
Then, for each number of seconds on stdin, it plays for about that long and prints world steps per second.

Every peer gets continuous random actions that were drawn beforehand, so only its own work is timed.
"""

import argparse
import itertools
import os
import sys
import time
from collections.abc import Callable
from importlib.metadata import version

NUM_CHASERS, NUM_RUNNERS, NUM_OBSTACLES = 4, 8, 9
EPISODE_STEPS = 1000  # the usual 25 would charge the peers for many more resets than MATE makes
NUM_DRAWN_ACTIONS = 32

Play = Callable[[], int]  # plays a little, and returns the number of world steps made


def build_jaxmarl(worlds: int) -> Play:
    """One compiled call scans many steps of all worlds. JaxMARL's ``step`` resets by itself."""
    import jax
    import jaxmarl

    env = jaxmarl.make(
        "MPE_simple_tag_v3",
        num_adversaries=NUM_CHASERS,
        num_good_agents=NUM_RUNNERS,
        num_obs=NUM_OBSTACLES,
        action_type="Continuous",
        max_steps=EPISODE_STEPS,
    )
    reset_key, step_key, *agent_keys = jax.random.split(jax.random.key(0), 2 + env.num_agents)
    step_keys = jax.random.split(step_key, (NUM_DRAWN_ACTIONS, worlds))
    actions = {
        agent: jax.random.uniform(key, (NUM_DRAWN_ACTIONS, worlds, *env.action_space(agent).shape))
        for agent, key in zip(env.agents, agent_keys, strict=True)
    }

    # What a step returns rides in the carry. XLA then has to write it at every step, and into one buffer,
    # which is cheaper than stacking it. Left out, the observations would never be computed.
    def step(carry, inputs):
        keys, joint_action = inputs
        observations, state, rewards, dones, _ = jax.vmap(env.step)(keys, carry[0], joint_action)
        return (state, observations, rewards, dones), None

    @jax.jit
    def rollout(carry, inputs):
        return jax.lax.scan(step, carry, inputs)[0]

    _, state = jax.vmap(env.reset)(jax.random.split(reset_key, worlds))
    inputs = (step_keys, actions)
    carry, _ = jax.jit(step)((state,), jax.tree.map(lambda drawn: drawn[0], inputs))

    def play() -> int:
        nonlocal carry
        carry = jax.block_until_ready(rollout(carry, inputs))
        return NUM_DRAWN_ACTIONS * worlds

    return play


def build_vmas(worlds: int) -> Play:
    """One call steps all worlds, without gradients."""
    import torch
    import vmas

    if hasattr(os, "sched_getaffinity"):
        torch.set_num_threads(len(os.sched_getaffinity(0)))
    env = vmas.make_env(
        "simple_tag",
        num_envs=worlds,
        seed=0,
        max_steps=EPISODE_STEPS,
        num_adversaries=NUM_CHASERS,
        num_good_agents=NUM_RUNNERS,
        num_landmarks=NUM_OBSTACLES,
    )
    # The scenario integrates ten times a step where everyone else does so once. One is its faster setting.
    env.world._substeps, env.world._sub_dt = 1, env.world.dt
    actions = itertools.cycle([env.get_random_actions() for _ in range(NUM_DRAWN_ACTIONS)])

    @torch.inference_mode()
    def play() -> int:
        _, _, dones, _ = env.step(next(actions))
        if dones.all():  # only the time limit ends an episode, so the worlds end together
            env.reset()
        return worlds

    return play


def build_mpe2(worlds: int) -> Play:
    """There is no batched form, so PettingZoo parallel environments are stepped in turn."""
    from mpe2 import simple_tag_v4

    envs = [
        simple_tag_v4.parallel_env(
            num_adversaries=NUM_CHASERS,
            num_good=NUM_RUNNERS,
            num_obstacles=NUM_OBSTACLES,
            continuous_actions=True,
            max_cycles=EPISODE_STEPS,
        )
        for _ in range(worlds)
    ]
    for seed, env in enumerate(envs):
        env.reset(seed=seed)
    spaces = {agent: envs[0].action_space(agent) for agent in envs[0].agents}
    actions = itertools.cycle(
        [{agent: space.sample() for agent, space in spaces.items()} for _ in range(NUM_DRAWN_ACTIONS)]
    )

    def play() -> int:
        for env in envs:
            env.step(next(actions))
            if not env.agents:
                env.reset()
        return worlds

    return play


PEERS = {"jaxmarl": build_jaxmarl, "vmas": build_vmas, "mpe2": build_mpe2}


def steps_per_second(play: Play, seconds: float) -> float:
    """Play at least once, and until the time is up."""
    start = time.perf_counter()
    steps = play()
    while (elapsed := time.perf_counter() - start) < seconds:
        steps += play()
    return steps / elapsed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=PEERS)
    parser.add_argument("worlds", type=int)
    args = parser.parse_args()
    if args.worlds < 1:
        parser.error(f"worlds must be at least 1, not {args.worlds}")

    # JaxMARL prints when it is imported, and undoes a redirected sys.stdout, so move the descriptor.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    play = PEERS[args.name](args.worlds)
    for _ in range(2):
        play()
    print("ready", version(args.name), file=answers, flush=True)
    for line in sys.stdin:
        print(f"{steps_per_second(play, float(line)):.1f}", file=answers, flush=True)


if __name__ == "__main__":
    main()

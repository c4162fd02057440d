"""What is timed on our side. Each case is built and warmed up once, and then gives a rate when asked."""

import itertools
import time
import unittest.mock

import gymnasium as gym
import numpy as np

import mate
from mate import legacy
from mate.jit import stage_table

EPISODE_STEPS = 1000  # as for the peers
TRAINING_STACK = [mate.DiscreteCamera, mate.MultiCamera, mate.RelativeCoordinates, mate.RescaledObservation]
FRAME_SKIP = 5


def paper_stack(term="coverage_rate"):
    """The wrappers that the original's paper trains cameras under."""
    reward = mate.WrapperSpec(mate.AuxiliaryCameraRewards, {term: 1}, "mean")
    return [*TRAINING_STACK, reward, mate.WrapperSpec(mate.FrameSkip, FRAME_SKIP)]


def repeated(call, units):
    """A case that calls `call`, which does `units` of work, for a given time. It returns units a second."""

    def rate(seconds):
        call()  # brings this case's memory back into the caches
        calls, start = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - start) < seconds:
            call()
            calls += 1
        return calls * units / elapsed

    return rate


def random_actions(space):
    """Actions are drawn beforehand, as sampling a space takes longer than a step."""
    space.seed(0)
    return itertools.cycle([space.sample() for _ in range(7)]).__next__


def in_mid_episode(worlds, num_threads=1, frame_skip=1, **arguments):
    """A batch whose episodes are of all ages, so that some world ends in nearly every step."""
    arguments["max_episode_steps"] = EPISODE_STEPS
    ages = min(worlds, 256)
    nursery = mate.make_vec(num_envs=ages, num_threads=1, **arguments)
    actions = random_actions(nursery.action_space)
    nursery.reset(seed=0)
    for step in range(calls := EPISODE_STEPS // frame_skip):
        nursery.step(actions())
        nursery.reset(options={"reset_mask": np.arange(ages) * calls // ages == step})

    envs = mate.make_vec(num_envs=worlds, num_threads=num_threads, **arguments)
    envs.reset(seed=0)
    for first in range(0, worlds, ages):
        nursery.step(actions())
        envs.set_states(nursery.get_states(), env_ids=range(first, first + ages), seed=first)
    return envs


def stepping(envs, frame_skip=1):
    actions, held = random_actions(envs.action_space), [None]

    def step():
        held[0] = envs.step(actions())  # a learner holds one result while it asks for the next

    return repeated(step, envs.num_envs * frame_skip)


def both_teams(worlds):
    return stepping(in_mid_episode(worlds))


def training(worlds, num_threads=1, term="coverage_rate"):
    """The paper's stack, in steps of the game."""
    envs = in_mid_episode(worlds, num_threads, FRAME_SKIP, dtype=np.float32, wrappers=paper_stack(term))
    return stepping(envs, FRAME_SKIP)


def recommended(worlds, share):
    """The stack of `mate.training_envs`, in steps of the game."""
    wrappers = [mate.MultiCamera, mate.DiscreteCamera, mate.EntityObservation]
    wrappers += [mate.WrapperSpec(mate.OpponentTracks, share=share), mate.FlatEntities]
    wrappers += [mate.WrapperSpec(mate.AuxiliaryCameraRewards, {"coverage_rate": 1})]
    wrappers += [mate.WrapperSpec(mate.FrameSkip, FRAME_SKIP)]
    return stepping(in_mid_episode(worlds, 1, FRAME_SKIP, dtype=np.float32, wrappers=wrappers), FRAME_SKIP)


def share_outside_the_compiled_call(case, seconds):
    """Of a case's time on one thread. Checking actions and copying the info count as outside."""
    run, inside = stage_table._run, 0.0

    def timed(*arguments):
        nonlocal inside
        start = time.perf_counter()
        result = run(*arguments)
        inside += time.perf_counter() - start
        return result

    with unittest.mock.patch.object(stage_table, "_run", timed):
        start = time.perf_counter()
        case(seconds)
        return 1 - inside / (time.perf_counter() - start)


def filling(worlds):
    """Only making and filling arrays the size of both teams' observations."""
    shapes, held = [(worlds, *space.shape) for space in mate.make().observation_space], [None]

    def fill():
        held[0] = [np.full(shape, 1.0) for shape in shapes]

    return repeated(fill, worlds)


def resetting(worlds):
    return repeated(mate.make_vec(num_envs=worlds, num_threads=1).reset, worlds)


def episodes(env, actions):
    """A case that plays whole episodes of one world, with their resets."""

    def play():
        env.reset()
        for _ in range(EPISODE_STEPS):
            env.step(actions())

    return repeated(play, EPISODE_STEPS)


def single():
    env = gym.make("MultiAgentTracking-v0")
    return episodes(env, random_actions(env.action_space))


def pettingzoo():
    env = mate.parallel_env()
    return episodes(
        env, random_actions(gym.spaces.Dict({name: env.action_space(name) for name in env.possible_agents}))
    )


def legacy_stack():
    """The wrappers that scripts for the original most often train on. Greedy targets end episodes early."""
    env = legacy.DiscreteCamera(legacy.make("MultiAgentTracking-v0", max_episode_steps=EPISODE_STEPS))
    env = legacy.MultiCamera(env, target_agent=legacy.GreedyTargetAgent(seed=0))
    env = legacy.RepeatedRewardIndividualDone(legacy.RescaledObservation(legacy.RelativeCoordinates(env)))
    env = legacy.AuxiliaryCameraRewards(env, coefficients={"coverage_rate": 1.0}, reduction="mean")
    actions = random_actions(env.action_space)
    env.reset()

    def play():
        for _ in range(EPISODE_STEPS):
            if all(env.step(actions())[2]):
                env.reset()

    return repeated(play, EPISODE_STEPS)


def match():
    mate.run_match(episodes=1)

    def rate(seconds):
        start = time.perf_counter()
        steps = mate.run_match(episodes=1000, num_threads=1).length.values.sum()
        return steps / (time.perf_counter() - start)

    return rate


def drawing():
    env = mate.MultiCamera(mate.make(render_mode="rgb_array"))
    actions = random_actions(env.action_space)
    env.reset(seed=0)

    def frame():
        if any(env.step(actions())[2:4]):
            env.reset()
        env.render()

    return repeated(frame, 1)

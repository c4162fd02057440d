"""A step in compiled stages gives what the same step gives through Python, and its costs grow as they should."""

import copy
import sys
import tracemalloc

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import mate
from mate import WrapperSpec
from mate.jit import stage_table

PAPER_STACK = [
    *(mate.DiscreteCamera, mate.MultiCamera, mate.RelativeCoordinates, mate.RescaledObservation),
    WrapperSpec(mate.AuxiliaryCameraRewards, {"coverage_rate": 1}, "mean"),
    WrapperSpec(mate.FrameSkip, 5),
]


def out_of_phase(wrappers, worlds=5, **arguments):
    envs = mate.make_vec(num_envs=worlds, wrappers=wrappers, **{"max_episode_steps": 23} | arguments)
    envs.reset(seed=0)
    states = envs.get_states()
    states.episode_step = np.arange(worlds) % 20
    envs.set_states(states)
    envs.action_space.seed(0)
    return envs


@pytest.mark.parametrize(
    "added",
    [
        [],
        [mate.EnhancedObservation, WrapperSpec(mate.PartialObservation, "both", 2, 0.1, 5), mate.SharedFieldOfView],
        [WrapperSpec(mate.CameraFailure, 0.1, 0.3), mate.WarehouseGoalBits, WrapperSpec(mate.CameraScan, 8)],
    ],
    ids=["alone", "sight", "more values"],
)
def test_the_papers_stack_is_one_compiled_call_with_its_resets(monkeypatch, added):
    envs, calls, frames = out_of_phase([*added, *PAPER_STACK]), [], []
    envs.step(envs.action_space.sample())
    run = stage_table._run
    monkeypatch.setattr(stage_table, "_run", lambda *arguments: calls.append(1) or run(*arguments))
    actions = envs.action_space.sample()
    sys.setprofile(lambda frame, *_: frames.append(frame.f_code.co_filename))
    try:
        ended = sum(envs.step(actions)[3].sum() for _ in range(12))
    finally:
        sys.setprofile(None)
    assert (len(calls), ended) == (12, 10)
    assert not [name for name in frames if "wrappers" in name or "agents" in name]


@pytest.mark.parametrize("role", [mate.MultiCamera, mate.MultiTarget])
@pytest.mark.parametrize("agent", ["greedy", "heuristic", "expert"])
def test_messages_delivered_in_stages_are_those_that_the_channel_delivers(role, agent):
    outer = [WrapperSpec(role, agent), mate.MoreTrainingInformation, WrapperSpec(mate.FrameSkip, 3)]
    failing = WrapperSpec(mate.CameraFailure, 0.1, 0.3)
    direct = out_of_phase([failing, *outer], 3)
    through_a_rule = out_of_phase([WrapperSpec(mate.RestrictedCommunicationRange, np.inf), failing, *outer], 3)
    for _ in range(12):
        actions = direct.action_space.sample()
        assert data_equivalence(direct.step(actions), through_a_rule.step(actions), exact=True)


def test_auto_resets_in_stages_are_resets():
    schedule = WrapperSpec(mate.AuxiliaryCameraRewards, {"baseline": lambda member, episode, *_: episode})
    stack = [mate.GoalControl, mate.MultiCamera, schedule]
    by_itself, by_hand = out_of_phase(stack), out_of_phase(stack)
    for _ in range(50):
        actions = by_itself.action_space.sample()
        is_over = by_hand.episode_step == 23
        by_itself.step(actions)
        kept = by_hand.get_states(is_over)
        if is_over.any():  # these would reset by themselves, so they are given something to play and then put back
            by_hand.set_states(by_hand.get_states(int(np.argmin(is_over))), is_over)
        by_hand.step(actions)
        if is_over.any():
            by_hand.set_states(kept, is_over)
            by_hand.reset(options={"reset_mask": is_over})
    assert by_itself.get_states(mode="dict") == by_hand.get_states(mode="dict")


def test_threads_and_batch_sizes_change_nothing():
    one, three = (out_of_phase(PAPER_STACK, 200, num_threads=threads) for threads in (1, 3))
    few = out_of_phase(PAPER_STACK, 3)
    for _ in range(8):
        actions = one.action_space.sample()
        results = one.step(actions)
        assert data_equivalence(results, three.step(actions), exact=True)
        np.testing.assert_array_equal(few.step(actions[:3])[0], results[0][:3])


def test_a_copy_steps_its_own_memory():
    envs = out_of_phase(PAPER_STACK)
    actions = envs.action_space.sample()
    envs.step(actions)
    twin, before = copy.deepcopy(envs), envs.state()
    results = twin.step(actions)
    np.testing.assert_array_equal(envs.state(), before)
    assert data_equivalence(results, envs.step(actions), exact=True)


def test_a_step_leaves_the_arrays_of_the_last_alone():
    envs = out_of_phase([WrapperSpec(mate.CameraFailure, 0.5, 0.5), *PAPER_STACK])
    first = envs.step(envs.action_space.sample())
    kept = copy.deepcopy(first)
    envs.step(envs.action_space.sample())
    assert data_equivalence(first, kept, exact=True)


def peak_bytes(play):
    tracemalloc.start()
    try:
        play()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("wrappers", [[], [WrapperSpec(mate.RandomMessageDropout, 0.1)]])
def test_greedy_cameras_memory_grows_as_the_observations_do(wrappers):
    def play(count):
        places = [[-900, 900, -900, 900]] * count
        config = {"camera": {"location_random_range": places, "radius": 1}, "target": {"location_random_range": places}}
        return lambda: mate.run_match(config, episodes=1, max_episode_steps=10, wrappers=wrappers)

    play(2)()
    assert peak_bytes(play(120)) < 4.5 * peak_bytes(play(60))


def test_delayed_messages_arrive_on_time_in_each_world_unless_it_was_reset():
    envs = mate.make_vec(num_envs=4, max_episode_steps=100, autoreset_mode="Disabled")
    delays = {}
    envs = mate.ExtraCommunicationDelays(mate.MultiCamera(envs, "random"), lambda env, message: delays[message.content])
    envs.reset(seed=0)
    rng, due = np.random.default_rng(0), {}
    for step in range(60):
        for world in range(4):
            delays[step, world] = int(rng.integers(12))
            due[step, world] = step + delays[step, world]
            envs.send_messages(mate.Message(0, 1, (step, world), mate.Team.CAMERA, env_index=world))
        arrived = [message.content for message in envs.receive_messages()[0][1]]
        assert sorted(arrived) == sorted(sent for sent, time in due.items() if time == step)
        envs.step(np.zeros((4, 4, 2)))
        mask = rng.random(4) < 0.15
        envs.reset(options={"reset_mask": mask})
        due = {sent: time for sent, time in due.items() if not mask[sent[1]]}


def test_messages_that_a_reset_has_dropped_take_no_memory():
    envs = out_of_phase([WrapperSpec(mate.ExtraCommunicationDelays, 10**9), mate.MultiCamera])

    def play(steps):
        for _ in range(steps):
            envs.exchange("camera", np.ones((5, 4, 64)))
            envs.step(np.zeros((5, 4, 2)))

    play(30)
    assert peak_bytes(lambda: play(300)) < 1.5 * peak_bytes(lambda: play(75))

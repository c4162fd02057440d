"""Environments in real windows, on a virtual display."""

import copy
import functools
import pickle
import subprocess
import sys
import time

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import render_test

import mate
from mate.rendering import Window
from mate.viewer.live import Screen
from tests.forks import python
from tests.rendering.desktop import click_close_button, screen, without_display
from tests.wrappers import contract

STILL = np.zeros((4, 2))


def windows(xdotool, title):
    try:
        return xdotool("search", "--onlyvisible", "--name", title).split()
    except subprocess.CalledProcessError:
        return []


def eventually(condition):
    deadline = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < deadline, "it never happened"


def test_pettingzoo_and_gymnasium_accept_both_modes(xdotool):
    made = []
    render_test(lambda **arguments: made.append(mate.env(config="1v1-0", **arguments)) or made[-1])
    assert [env.render_mode for env in made] == ["human", "human", "rgb_array"]
    check_env(mate.RescaledAction(mate.MultiCamera(mate.make(config="1v1-0", render_mode="rgb_array"))))
    assert windows(xdotool, "1v1") == []


def test_two_environments_show_their_frames_at_once_and_close_twice(xdotool):
    single = mate.PygletRendering(mate.make(config="2v4-0", render_mode="rgb_array"), 300)
    vector = mate.PygletRendering(mate.make_vec(num_envs=3, render_mode="rgb_array"), 300, env_index=2)
    single, vector = mate.MultiCamera(single), mate.RenderCommunication(mate.MultiTarget(vector))
    for env, title, left in ((single, "2v4", 0), (vector, "world 2", 400)):
        env.set_render_size(300)
        env.reset(seed=0)
        xdotool("windowmove", "--sync", *windows(xdotool, title), left, 1)
    for env, world, left in ((single, 0, 0), (vector, 2, 400)):

        def shows_its_frame(env=env, world=world, left=left):
            env.step(env.action_space.sample())
            return np.array_equal(screen(left, 1, 300, 300), env.render(world))

        eventually(shows_its_frame)
    for env in (single, vector, single, vector):
        env.close()
    eventually(lambda: windows(xdotool, "MultiAgentTracking") == [])


@pytest.mark.parametrize(
    ("make", "shown"),
    [
        (lambda: mate.FrameSkip(mate.make(render_mode="human"), 3), [0, 1, 2, 3]),
        (lambda: mate.FrameSkip(mate.PygletRendering(mate.make(), 100), 3), [0, 1, 2, 3]),
        (lambda: mate.PygletRendering(mate.FrameSkip(mate.make(), 3), 100), [0, 3]),
    ],
)
def test_a_window_inside_frame_skip_shows_every_step(xdotool, make, shown):
    env, steps = make(), []
    env.add_render_callback("spy", lambda env, canvas: steps.append(env.episode_step))
    env.reset(seed=0)
    env.step(env.action_space.sample())
    assert steps == shown
    assert (env.render_mode, env.render(), steps[len(shown) :]) == ("human", None, [3])
    env.close()


def test_an_episode_goes_on_unseen_after_its_window_is_closed(xdotool):
    env, steps = mate.PygletRendering(mate.MultiCamera(mate.make()), 100), []
    env.add_render_callback("spy", lambda env, canvas: steps.append(env.episode_step))
    env.reset(seed=0)
    click_close_button(*windows(xdotool, "4v8"))
    eventually(lambda: env.step(STILL) and env.episode_step > steps[-1])
    env.reset()
    assert windows(xdotool, "4v8") == []


def test_copies_leave_the_window_behind_and_open_their_own(xdotool):
    env = mate.PygletRendering(mate.MultiCamera(mate.make()), 100, fps=None)
    env.reset(seed=0)
    envs = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    assert len(windows(xdotool, "4v8")) == 1
    observations = [each.step(STILL)[0] for each in envs]
    assert len(windows(xdotool, "4v8")) == 3
    assert np.ptp(observations, axis=0).max() == 0
    for each in envs:
        each.close()


@pytest.mark.parametrize("clause", contract.CLAUSES, ids=lambda clause: clause.__name__)
def test_a_window_keeps_the_contract_of_wrappers(xdotool, monkeypatch, clause):
    """The clauses close nothing, and each window costs memory, so here all environments share one."""
    with Window(64, fps=None) as window:
        monkeypatch.setattr(Screen, "open", lambda self: window)
        clause(config="1v2-0", wrappers=[mate.PygletRendering])


def test_an_environment_with_no_render_mode_can_be_put_on_a_screen(xdotool):
    env, own = mate.make(), Screen(120, fps=None, title="own screen")
    env.reset(seed=0)
    own.open()
    xdotool("windowmove", "--sync", *windows(xdotool, "own screen"), 1, 1)
    paint = functools.partial(env._paint, 0)
    eventually(lambda: own.show(paint) or np.array_equal(screen(1, 1, 120, 120), paint(120)))
    own.close()


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 can be left with no display")
def test_with_no_display_reset_names_the_alternatives_and_starts_nothing():
    code = """
import mate
env = mate.make(render_mode="human")
for attempt in (env.reset, env.state):
    try:
        attempt()
    except mate.MateError as error:
        print(error)
"""
    result = python("-c", code, env=without_display())
    no_window, no_episode = result.stdout.splitlines()
    assert 'render_mode="rgb_array" or --save-video' in no_window
    assert "no episode yet" in no_episode

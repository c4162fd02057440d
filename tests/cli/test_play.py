"""`mate play` under real key presses, and the pictures of `mate evaluate`."""

import json
import subprocess
import sys
import time
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

import mate
from mate.cli import main
from mate.cli.films import Episode, SteeredEpisode
from mate.rendering import Viewport, Window
from mate.viewer.playback import Playback
from tests.forks import python
from tests.rendering.desktop import click_close_button, without_display

SIZE = 200
SHORT = ["--config", "2v4-0", "--max-episode-steps", "8", "--size", str(SIZE)]


class Attended(Window):
    """A window with a person at it: a generator, which goes on to its next `yield` after each frame."""

    def __init__(self, xdotool, person):
        super().__init__(SIZE, fps=None, title="attended", legend={"Esc": "quit"})
        handle = xdotool("search", "--sync", "--name", "^attended$")
        xdotool("windowsize", handle, 900, 400, "windowmove", handle, 0, 0, "windowfocus", "--sync", handle)
        self._xdotool, self._person, self._heard = xdotool, person(self), []

    def presses(self):
        presses = super().presses()
        self._heard += presses
        return presses

    def show(self, frame):
        if next(self._person, "done") == "done":
            self.close()
        super().show(frame)

    def do(self, *command):
        """Work keyboard and mouse, and wait until the program has heard it. Z marks the end."""
        self._heard.clear()
        self._xdotool(*command, "key", "z")
        deadline = time.monotonic() + 10
        while "z" not in self._heard:
            assert time.monotonic() < deadline, f"only {self._heard} arrived"
            yield


def attend(xdotool, person, config="2v4-0"):
    episode = SteeredEpisode(mate.Config(config), "greedy", "greedy", 0, ())
    finished = []

    def script(window):
        yield from [None] * 2  # keys that come with the window's first events are dropped
        yield from window.do("key", "space", "key", "r")
        yield from person(window, episode.env)
        finished.append(True)

    Playback(episode, SIZE, None).watch(Attended(xdotool, script), stay=True)
    assert finished


def steps_in_frames(env, frames):
    before = env.episode_step[0]
    yield from [None] * frames
    return env.episode_step[0] - before


def test_pause_single_steps_speed_and_new_episodes(xdotool):
    def person(window, env):
        first = env.state()
        assert (yield from steps_in_frames(env, 3)) == 0
        assert window.legend["Space"] == "resume"
        for _ in range(2):
            yield from window.do("key", "period")
        assert env.episode_step == 2
        yield from window.do("key", "n")
        assert env.episode_step == 0
        assert not np.array_equal(env.state(), first)
        yield from window.do("key", "equal", "key", "space")
        assert (yield from steps_in_frames(env, 4)) == 8
        for _ in range(2):
            yield from window.do("key", "minus")
        assert (yield from steps_in_frames(env, 4)) == 2
        assert window.legend["- +"] == "speed 0.5x"

    attend(xdotool, person)


def point_at(window, place):
    x, y = Viewport.of(window.picture_size).to_pixels(place).round().astype(int)
    return "mousemove", x, y


def test_a_camera_is_steered_by_keys_and_mouse(xdotool):
    def person(window, env):
        def step(*command):
            before = env.get_states().cameras
            yield from window.do(*command)
            yield from window.do("key", "period")
            after = env.get_states().cameras
            turn = (after.orientation - before.orientation + 180) % 360 - 180
            return pytest.approx((turn[0, 0], (after.viewing_angle - before.viewing_angle)[0, 0]))

        env.set_states([{"cameras": {"camera_0": {"orientation": 90.0, "viewing_angle": 90.0}}}])
        assert (yield from step("key", "Tab")) == (0, 0)
        assert "camera_0" in window.legend["Tab"]
        assert (yield from step("key", "Left", "key", "Up")) == (5, -2.5)
        assert (yield from step("keydown", "d")) == (-5, 0)
        assert (yield from step()) == (-5, 0)
        to_the_left = env.get_states().cameras.location[0, 0] - (400, 0)
        assert (yield from step("keyup", "d", *point_at(window, to_the_left), "click", 1, "click", 5)) == (5, 2.5)

        whole = env.render(0)
        yield from window.do("key", "v")
        assert not np.array_equal(env.render(0), whole)
        yield from window.do("key", "v")
        assert np.array_equal(env.render(0), whole)

    attend(xdotool, person)


def test_a_target_is_steered_and_given_back(xdotool):
    def person(window, env):
        def heading(*command):
            yield from window.do(*command)
            yield from window.do("key", "period")
            x, y = env.get_states().targets.velocity[0, 0]
            return np.degrees(np.arctan2(y, x)) if x or y else None

        env.set_states([{"targets": {"target_0": {"location": [-600, 600]}}}])
        for _ in range(3):
            yield from window.do("key", "Tab")
        assert (yield from heading()) is None
        assert (yield from heading("key", "Right", "key", "w")) == pytest.approx(45)
        assert (yield from heading(*point_at(window, (-590, -600)), "click", 1)) == pytest.approx(-90, abs=2)
        assert (yield from heading("key", "BackSpace")) is not None

    attend(xdotool, person)


def test_closing_the_window_ends_play_cleanly_and_keeps_the_video(xdotool, tmp_path):
    command = [sys.executable, "-m", "mate", "play", *SHORT, "--steer", "target_1", "--save-video", "played.mp4"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            click_close_button(xdotool("search", "--sync", "--onlyvisible", "--name", "greedy against", timeout=300))
            assert process.communicate(timeout=60)[1] == ""
        finally:
            process.kill()
    assert process.returncode == 0
    assert 1 <= imageio_ffmpeg.count_frames_and_secs(tmp_path / "played.mp4")[0] <= 9


def test_play_saves_a_frame_for_each_moment(tmp_path):
    main(["play", *SHORT, "--observer", "camera_1", "--speed", "0.5", "--save-video", str(tmp_path / "a.gif")])
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.n_frames, gif.size) == (9, (SIZE, SIZE))
        assert gif.info["duration"] == pytest.approx(1000 / 15, abs=10)


def test_pictures_change_no_figure_of_a_match(xdotool, tmp_path, capsys):
    def figures(*flags):
        main(["evaluate", *SHORT, "--episodes", "3", "--json", *flags])
        return json.loads(capsys.readouterr().out) | {"settings": None}

    video = tmp_path / "match.mp4"
    assert figures("--no-render") == figures("--render", "--render-communication", "--save-video", str(video))
    assert imageio_ffmpeg.count_frames_and_secs(video)[0] == 9


def test_the_episode_that_is_shown_is_the_first_of_the_match():
    config = mate.Config("2v4-9", max_episode_steps=60)
    episode, coverages = Episode(config, "greedy", "random", 7, ()), []
    while episode.advance():
        coverages.append(episode.env._game.worlds["coverage_rate"][0])
    result = mate.run_match(config, "greedy", "random", episodes=3, seed=7)
    assert 0 < np.mean(coverages) == pytest.approx(result.coverage_rate.values[0])


class Quitter(mate.TargetAgentBase):
    def act(self, observation, info=None, deterministic=None):
        self.steps = getattr(self, "steps", 0) + 1
        if self.steps > 40:
            raise self.error
        return np.zeros(2)


@pytest.mark.parametrize(("error", "name"), [(KeyboardInterrupt, "a.mp4"), (mate.MateError, "a-unfinished-*.mp4")])
def test_a_video_that_is_cut_short_is_kept_and_named(error, name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Quitter, "error", error, raising=False)
    (tmp_path / "a.mp4").write_text("old")
    with pytest.raises(SystemExit):
        main(["play", "--target-agent", f"{__name__}:Quitter", "--size", "64", "--save-video", str(tmp_path / "a.mp4")])
    (path,) = tmp_path.glob(name)
    assert imageio_ffmpeg.count_frames_and_secs(path)[0] == 41
    assert f"41 frames so far to {path}" in capsys.readouterr().err
    assert ((tmp_path / "a.mp4").read_bytes() == b"old") == (error is mate.MateError)


class Untouchable(mate.CameraAgentBase):
    def act(self, observation, info=None, deterministic=None):
        pytest.fail("an episode was played")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate --save-video missing/a.mp4", f"cannot write {Path('missing/a.mp4')}"),
        ("evaluate --save-video a.avi", "must end in .mp4 or .gif"),
        ("evaluate --save-video --size 5", "size must be"),
        ("evaluate --save-video --render-communication 0", "--render-communication must be"),
        ("play --save-video missing/a.gif", f"cannot write {Path('missing/a.gif')}"),
        ("play --save-video --observer target_9", "no agent 'target_9'"),
        ("play --save-video --speed 0", "--speed must be"),
        ("play --no-render", "add --save-video"),
        ("play --no-render --save-video --steer camera_0", "needs a window"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_played(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    with pytest.raises(SystemExit, match="2"):
        main([*arguments.split(), "--camera-agent", f"{__name__}:Untouchable"])
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 can be left with no display")
def test_with_no_display_a_match_is_refused_in_one_line():
    result = python("-m", "mate", "evaluate", "--render", env=without_display())
    (line,) = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert "rgb_array" in line
    assert "--save-video" in line


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 can be left with no display")
def test_arrows_alone_ask_for_a_window_but_do_without_a_display(xdotool, capsys):
    arguments = ["evaluate", *SHORT, "--episodes", "1", "--render-communication"]
    main(arguments)
    assert "The pictures are of the first episode" in capsys.readouterr().err
    result = python("-m", "mate", *arguments, env=without_display())
    assert result.returncode == 0
    assert "coverage_rate" in result.stdout
    assert "nothing to draw on" in result.stderr

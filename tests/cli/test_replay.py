"""`mate replay`: its pictures, its videos, and seeking under real key presses."""

import imageio_ffmpeg
import numpy as np
import pytest

import mate
from mate.cli import main
from mate.trajectory.film import Replay
from mate.viewer.playback import Playback
from tests.cli.test_play import SIZE, Attended
from tests.platforms import NO_SUCH_FILE
from tests.trajectory.episodes import VERSION_1, load_all, record


@pytest.mark.parametrize("observer", [None, "camera_1", "target_2"])
def test_a_replay_looks_as_the_episode_did(tmp_path, observer):
    env = mate.make(config="2v4-9", max_episode_steps=25, render_mode="rgb_array")
    env = mate.RecordTrajectory(mate.MultiCamera(env), tmp_path)
    env.set_render_size(SIZE), env.set_render_observer(observer)
    env.reset(seed=2)
    frames = [env.render()]
    for _ in range(25):
        env.step(np.ones((2, 2)))
        frames.append(env.render())
    (trajectory,) = load_all(tmp_path)
    for step in (0, 3, 25):
        np.testing.assert_array_equal(Replay(trajectory, step, 25, observer).frame(SIZE), frames[step])


@pytest.mark.parametrize(("flags", "frames"), [([], 13), (["--start", "4", "--stop", "9", "--speed", "2"], 6)])
def test_a_video_has_a_frame_for_each_moment(tmp_path, capsys, flags, frames):
    main(["replay", str(VERSION_1), "--save-video", str(tmp_path / "a.mp4"), "--size", "64", *flags])
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "a.mp4")[0] == frames
    assert "Wrote" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "flags", "mark"),
    [
        ("a.pdf", ["--start", "2", "--stop", "9"], b"%PDF"),
        ("a.SVG", ["--step", "3", "--observer", "target_1"], b"<svg"),
        ("a.png", ["--step", "0", "--size", "300"], b"IHDR" + (300).to_bytes(4)),
    ],
)
def test_a_figure_is_saved_with_no_window(tmp_path, monkeypatch, name, flags, mark):
    monkeypatch.delenv("DISPLAY", raising=False)
    main(["replay", str(VERSION_1), "--save-figure", str(tmp_path / name), *flags])
    (content,) = (path.read_bytes() for path in tmp_path.iterdir())
    assert mark in content[:300]
    assert b"/Type3" not in content


def test_keys_pause_and_seek(tmp_path, xdotool):
    film, visited = Replay(record(tmp_path, 400), 0, 400), []
    expected = {"5": 200, "comma": 199, "period": 200, "Left": 170, "Up": 400, "Down": 100, "Right": 130}
    expected |= {"End": 400, "Home": 0}

    def person(window):
        yield from [None] * 2  # keys that come with the window's first events are dropped
        yield from window.do("key", "comma")  # which pauses
        for key in expected:
            yield from window.do("key", key)
            visited.append(film.position)
        whole_map = film.frame(SIZE)
        for key in ("Tab", "v"):
            yield from window.do("key", key)
            visited.append(np.array_equal(film.frame(SIZE), whole_map))
        yield from window.do("key", "End", "key", "space")
        yield from window.do("key", "0")  # from the end, it plays on
        yield
        visited.append(0 < film.position < 400)

    Playback(film, SIZE, None).watch(Attended(xdotool, person), stay=True)
    assert visited == [*expected.values(), False, True, True]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.npz"], NO_SUCH_FILE),
        ([__file__], "not an .npz file"),
        ([VERSION_1, "--start", "13"], "--start must be a whole number from 0 to 12"),
        ([VERSION_1, "--start", "5", "--stop", "4"], "--stop must be a whole number from 5 to 12"),
        ([VERSION_1, "--observer", "camera_2"], "there is no agent 'camera_2'"),
        ([VERSION_1, "--speed", "0"], "--speed"),
        ([VERSION_1, "--no-render"], "nothing to see"),
        ([VERSION_1, "--save-video", "a.avi"], ".mp4 or .gif"),
        ([VERSION_1, "--save-figure", "a.jpg"], ".pdf, .svg or .png"),
        ([VERSION_1, "--save-figure", "missing/a.pdf"], "cannot write"),
        ([VERSION_1, "--save-figure", "a.pdf", "--step", "13"], "--step must be a whole number from 0 to 12"),
        ([VERSION_1, "--save-figure", "a.pdf", "--observer", "camera_0"], "add --step"),
        ([VERSION_1, "--save-figure", "a.pdf", "--start", "12"], "use --step 12"),
        ([VERSION_1, "--step", "3"], "add --save-figure"),
    ],
)
def test_bad_input_is_one_line(capsys, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=r"^2$"):
        main(["replay", *map(str, arguments)])
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())

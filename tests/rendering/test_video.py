import signal
import subprocess
import sys

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

from mate.errors import MateError
from mate.rendering import Scene, VideoWriter, paint
from tests.forks import python
from tests.platforms import IS_WINDOWS, needs_posix
from tests.rendering.worlds import camera, state, target

both_formats = pytest.mark.parametrize("name", ["clip.mp4", "clip.gif"])


@pytest.fixture(scope="module")
def frames():
    worlds = (state([camera(heading=15 * step)], [target(50 * step, 300, goal=0)]) for step in range(12))
    return [paint(Scene.from_state(world), (241, 201)) for world in worlds]


def record(path, frames, fps=25):
    with VideoWriter(path, fps) as video:
        for frame in frames:
            video.write(frame)


def gif_frames(path):
    with Image.open(path) as gif:
        return [(np.array(frame.convert("RGB")), frame.info["duration"]) for frame in ImageSequence.Iterator(gif)]


def errors(decoded, frames):
    return np.array([[np.abs(a.astype(int) - b).mean() for b in frames] for a in decoded])


def test_an_mp4_holds_every_frame_in_order(tmp_path, frames):
    path = tmp_path / "-a clip: 100%d.MP4"
    record(path, frames)
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-i", path, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    result = subprocess.run(command, capture_output=True, check=True)
    decoded = np.frombuffer(result.stdout, np.uint8).reshape(-1, 202, 242, 3)[:, :201, :241]
    error = errors(decoded, frames)
    assert error.argmin(axis=1).tolist() == list(range(12))
    assert error.diagonal().max() < 4
    assert b"25 fps" in result.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_a_gif_is_faithful_and_stores_only_what_changes(tmp_path, frames):
    record(tmp_path / "all.gif", frames)
    record(tmp_path / "one.gif", frames[:1])
    decoded, durations = zip(*gif_frames(tmp_path / "all.gif"), strict=True)
    assert durations == (40,) * 12
    assert errors(decoded, frames).diagonal().max() < 1
    assert (tmp_path / "all.gif").stat().st_size < 5 * (tmp_path / "one.gif").stat().st_size


def test_a_fast_gif_keeps_its_length_at_a_rate_that_browsers_play(tmp_path, frames):
    record(tmp_path / "clip.gif", frames, fps=100)
    assert [duration for _, duration in gif_frames(tmp_path / "clip.gif")] == [20] * 6


@pytest.mark.parametrize(
    ("name", "message"),
    [("clip.avi", "end in .mp4 or .gif"), ("missing/clip.mp4", "No such file"), ("folder.gif", "folder")],
)
def test_a_bad_path_is_refused_before_any_frame(tmp_path, name, message):
    (tmp_path / "folder.gif").mkdir()
    with pytest.raises(MateError, match=message), VideoWriter(tmp_path / name):
        pytest.fail("the block was entered")


@both_formats
@pytest.mark.parametrize(
    ("last", "message"), [(np.zeros((8, 8, 3), np.uint8), "241x201, not 8x8"), (np.zeros((8, 8, 3)), "uint8")]
)
def test_an_error_leaves_the_old_file_and_nothing_else(tmp_path, frames, name, last, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(MateError, match=message):
        record(tmp_path / name, [*frames, last])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def count_frames(path):
    return imageio_ffmpeg.count_frames_and_secs(path)[0]


@both_formats
def test_ctrl_c_finishes_the_video_even_in_mid_frame(tmp_path, frames, name):
    def film():
        with VideoWriter(tmp_path / name, fps=25) as video:
            for frame in frames[:2]:
                video.write(frame)
            video._encoder.stdin.write(bytes(1000))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        film()
    assert [(path.name, count_frames(path)) for path in tmp_path.iterdir()] == [(name, 2)]


def test_ctrl_c_while_a_gif_is_being_finished_waits_for_it(tmp_path, frames, monkeypatch):
    finish = VideoWriter._finish
    monkeypatch.setattr(VideoWriter, "_finish", lambda self: (signal.raise_signal(signal.SIGINT), finish(self)))
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            record(tmp_path / "clip.gif", frames)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert [count_frames(path) for path in tmp_path.iterdir()] == [12]


@both_formats
def test_no_frames_make_no_file(tmp_path, name):
    with pytest.raises(MateError, match="no frames"):
        record(tmp_path / name, [])
    assert list(tmp_path.iterdir()) == []


@both_formats
@needs_posix("limit on the size of a file")
def test_an_encoder_that_runs_out_of_room_leaves_no_file(tmp_path, name):
    code = f"""
import resource, numpy as np
from mate.rendering import VideoWriter
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
with VideoWriter({name!r}) as video:
    video.write(np.random.default_rng(0).integers(0, 256, (200, 200, 3), np.uint8))
"""
    result = python("-c", code, cwd=tmp_path)
    assert f"MateError: cannot write {name}" in result.stderr.splitlines()[-1]
    assert list(tmp_path.iterdir()) == []


CAUGHT_CTRL_C = """
import contextlib, ctypes, os, signal, sys, time
import numpy as np
from mate.rendering import VideoWriter

if sys.platform == "win32":
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # it may have been started with Ctrl-C ignored
with VideoWriter(sys.argv[1]) as video:
    for shade in range(0, 200, 10):
        video.write(np.full((200, 200, 3), shade, np.uint8))
    with contextlib.suppress(KeyboardInterrupt):  # sent as a terminal sends it: to all that it has started
        if sys.platform == "win32":
            ctypes.windll.kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
        else:
            os.killpg(0, signal.SIGINT)
        for _ in range(600):
            time.sleep(0.1)
        sys.exit("no Ctrl-C came")
    time.sleep(0.2)
    video.write(np.zeros((200, 200, 3), np.uint8))
"""


def test_a_ctrl_c_that_is_caught_loses_no_frame(tmp_path):
    apart = {"creationflags": subprocess.CREATE_NO_WINDOW} if IS_WINDOWS else {"start_new_session": True}
    command = [sys.executable, "-c", CAUGHT_CTRL_C, tmp_path / "clip.mp4"]
    result = subprocess.run(command, input="", capture_output=True, text=True, **apart)
    assert (result.returncode, result.stderr) == (0, "")
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "clip.mp4")[0] == 21


def test_writing_needs_the_with_block(tmp_path, frames):
    with pytest.raises(MateError, match="`with` block"):
        VideoWriter(tmp_path / "clip.mp4").write(frames[0])

"""`VideoWriter`, which streams frames to an MP4 or GIF file."""

import secrets
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mate.errors import MateError, import_extra, real_number
from mate.utils.files import FilePath, as_path, replacing

_MAX_GIF_FPS = 50  # browsers play anything faster at 10 frames a second
# Windows has no sessions, and sends Ctrl-C to all who share a console. This flag gives a program a hidden one.
_OWN_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)

# Players want H.264 in 4:2:0, which needs even sides, and they shift the colours unless told the standard.
_MP4 = (
    "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white,scale=out_color_matrix=bt709,format=yuv420p "
    "-c:v libx264 -preset veryfast -crf 18 -colorspace bt709 -movflags +faststart"
)
# A GIF's palette depends on all its frames, so they wait on disk, losslessly, and not in memory.
_LOSSLESS = "-c:v libx264rgb -preset ultrafast -qp 0"
_PALETTE = "-vf palettegen=max_colors=192 -update 1"
_GIF = "-lavfi [0]fps={fps}:eof_action=pass[frames];[frames][1]paletteuse=dither=none:diff_mode=rectangle"


class VideoWriter:
    """A context manager that writes frames to an ``.mp4`` or ``.gif`` file. It needs the ``video`` extra.

    A bad path is refused on entering. The file appears when the block ends, or when Ctrl-C cuts it short; until
    then, whatever was at `path` stays. After an error it stays for good, and a video of a second or more is saved
    beside it under another name. A GIF drops frames to stay within 50 a second.

    Args:
        max_bitrate: For an MP4 file, in bits a second.

    Attributes:
        frames: How many frames have been written.
        saved_as: The finished file, once there is one.
    """

    def __init__(self, path: FilePath, fps: float = 30, max_bitrate: int | None = None) -> None:
        self.path = as_path("a video's name", path)
        self._fps = real_number("fps", fps, 0.1, 1000)
        self._mp4 = _MP4 if max_bitrate is None else f"{_MP4} -maxrate {max_bitrate} -bufsize {max_bitrate}"
        self._is_gif = self.path.suffix.lower() == ".gif"
        if not self._is_gif and self.path.suffix.lower() != ".mp4":
            raise MateError(f"cannot write {self.path}: a video's name must end in .mp4 or .gif")
        self._program = import_extra("imageio_ffmpeg", "video").get_ffmpeg_exe()
        self.frames = 0
        self.saved_as: Path | None = None
        self._cleanup: ExitStack | None = None
        self._encoder: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._draft = stack.enter_context(replacing(self.path)).absolute()
            # On Windows, the encoder's console may hold the log a little longer, which must not cost the video.
            scratch = TemporaryDirectory(prefix="mate-video-", ignore_cleanup_errors=True)
            self._scratch = Path(stack.enter_context(scratch))
            stack.callback(self._stop_encoder)
            self._cleanup = stack.pop_all()
        return self

    def write(self, frame: ArrayLike) -> None:
        """Add a (height, width, 3) uint8 frame, of the same size as the first."""
        if self._cleanup is None:
            raise MateError("a VideoWriter takes frames only inside its `with` block")
        pixels = np.asarray(frame)
        if pixels.dtype != np.uint8 or pixels.shape[2:] != (3,) or not pixels.size:
            raise MateError(f"a frame must be uint8 of shape (height, width, 3), not {pixels.dtype} {pixels.shape}")
        size = f"{pixels.shape[1]}x{pixels.shape[0]}"
        if self._encoder is None:
            source = f"-f rawvideo -pix_fmt rgb24 -s {size} -r {self._fps} -i -"
            options, output = (_LOSSLESS, self._scratch / "frames.nut") if self._is_gif else (self._mp4, self._draft)
            self._encoder, self._size = self._start(source, options, output), size
        if size != self._size:
            raise MateError(f"this video's frames are {self._size}, not {size}")
        assert self._encoder.stdin is not None
        try:
            self._encoder.stdin.write(pixels.tobytes())
        except OSError as error:
            self._encoder.wait()
            raise self._failure() from error
        self.frames += 1

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        cleanup, self._cleanup = self._cleanup, None
        if cleanup is not None:
            # Ctrl-C reaches only the main thread, which then waits for the pool, so it can't spoil the last stage.
            with ThreadPoolExecutor(1) as pool:
                pool.submit(int).result()  # a pool doesn't wait for a thread whose start was interrupted
                pool.submit(self._close, cleanup, error).result()

    def _close(self, cleanup: ExitStack, error: BaseException | None) -> None:
        """Save what is worth saving, after a block that ended with this error or with none."""
        if error is None or (isinstance(error, KeyboardInterrupt) and self.frames):
            with cleanup:
                self._finish()
            self.saved_as = self.path
            return
        if self.frames >= max(self._fps, 2):
            with suppress(MateError, OSError):  # the block's error is the one to report
                self._finish()
                spare = self.path.with_stem(f"{self.path.stem}-unfinished-{secrets.token_hex(4)}")
                self.saved_as = self._draft.replace(spare)
        cleanup.__exit__(type(error), error, error.__traceback__)

    def _stop_encoder(self) -> None:
        encoder, self._encoder = self._encoder, None
        if encoder is not None:
            encoder.kill()
            encoder.wait()
            assert encoder.stdin is not None
            with suppress(OSError):
                encoder.stdin.close()

    def _finish(self) -> None:
        """Complete the draft."""
        if self._encoder is None:
            raise MateError(f"cannot write {self.path}: the video has no frames")
        self._wait(self._encoder)
        if self._is_gif:
            frames, palette = self._scratch / "frames.nut", self._scratch / "palette.bmp"
            gif = _GIF.format(fps=min(self._fps, _MAX_GIF_FPS))
            self._wait(self._start("-i", frames, _PALETTE, palette))
            self._wait(self._start("-i", frames, "-i", palette, gif, self._draft))

    def _start(self, *parts: str | Path) -> "subprocess.Popen[bytes]":
        # imageio-ffmpeg's own writer ignores the exit status, and so would pass off a broken file as whole.
        command = [self._program, "-y", "-v", "error"]
        for part in parts:
            command += [str(part)] if isinstance(part, Path) else part.split()
        with (self._scratch / "log").open("wb") as log:
            # In a session of its own, the encoder outlives a Ctrl-C, and can finish the video.
            return subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=_OWN_CONSOLE,
            )

    def _wait(self, process: "subprocess.Popen[bytes]") -> None:
        process.communicate()
        if process.returncode != 0:
            raise self._failure()

    def _failure(self) -> MateError:
        lines = (self._scratch / "log").read_text(errors="replace").strip().splitlines()
        return MateError(f"cannot write {self.path}: {lines[0] if lines else 'the encoder stopped'}")

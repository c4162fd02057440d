"""The flags that show a film or save it, and what they do."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from mate.envs.specs import WrapperSpec
from mate.envs.wrappers import on_environments
from mate.errors import MateError, whole_number
from mate.utils.outputs import check_outputs
from mate.utils.picture_size import DEFAULT_SIZE, as_size
from mate.viewer.history import MAX_DURATION, RenderCommunication
from mate.viewer.playback import FPS, Film, Playback

if TYPE_CHECKING:
    from mate.rendering import VideoWriter

_INPUTS = ("file", "config", "camera_agent", "target_agent")  # the arguments that may name files


def add_picture_options(parser: argparse.ArgumentParser, render_help: str) -> None:
    group = parser.add_argument_group("pictures")
    group.add_argument("--render", action=argparse.BooleanOptionalAction, help=render_help)
    group.add_argument(
        "--save-video", nargs="?", const="mate.mp4", metavar="PATH", help="an .mp4 or .gif file (default: %(const)s)"
    )
    group.add_argument(
        "--size", type=int, default=DEFAULT_SIZE, metavar="PIXELS", help="picture size (default: %(default)s)"
    )


def add_arrow_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--render-communication",
        nargs="?",
        type=int,
        const=20,
        metavar="STEPS",
        help="draw messages as arrows, which fade over this many steps (default: %(const)s)",
    )


def arrow_wrappers(args: argparse.Namespace) -> list[Any]:
    steps = args.render_communication
    if steps is None:
        return []
    steps = whole_number("--render-communication", steps, 1, MAX_DURATION)
    return [WrapperSpec(on_environments(RenderCommunication), steps)]


def wants_window(args: argparse.Namespace, by_default: bool) -> bool:
    """Whether to open a window, for a command that does nothing but show a film."""
    has_window = by_default if args.render is None else args.render
    if not has_window and args.save_video is None:
        raise MateError("with --no-render there is nothing to see; add --save-video")
    return has_window


class Viewer:
    """Sends a film to a window, to a video, or to both."""

    def __init__(self, size: int, speed: float, has_window: bool, video: "VideoWriter | None") -> None:
        self._size, self._speed, self._has_window, self._video = size, speed, has_window, video

    def run(self, film: Film, title: str, stay: bool = False) -> None:
        """Play the film. Closing the window ends the video too."""
        from mate.rendering import Window

        playback = Playback(film, self._size, self._video)
        if self._has_window:
            with Window(self._size, FPS, title, playback.legend()) as window:
                playback.watch(window, self._speed, stay)
        else:
            with tqdm(desc="drawing", unit=" steps", disable=None, leave=False) as bar:
                while playback.advance():
                    bar.update()


@contextmanager
def viewer_from(args: argparse.Namespace, has_window: bool, speed: float = 1.0) -> Iterator[Viewer]:
    """The viewer that the flags ask for. A missing display or an unwritable path is refused on entering."""
    from mate.rendering import VideoWriter, Window

    as_size(args.size)
    check_outputs({"--save-video": args.save_video}, [vars(args).get(name) for name in _INPUTS])
    video = None if args.save_video is None else VideoWriter(args.save_video, FPS * speed)
    try:
        with video or nullcontext():
            if has_window:
                Window.require_display()
            yield Viewer(args.size, speed, has_window, video)
    except BaseException:
        if video is not None and video.saved_as is not None:
            with suppress(OSError):  # the terminal may be gone
                print(f"Wrote the {video.frames:,} frames so far to {video.saved_as}.", file=sys.stderr)
        raise

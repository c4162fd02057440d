"""Watch a recorded episode, with pause and seeking, or turn it into a video."""

import argparse
from pathlib import Path

from mate.cli import viewers
from mate.errors import real_number, whole_number
from mate.trajectory import Trajectory
from mate.trajectory.film import Replay
from mate.viewer.playback import FPS, MAX_SPEED, MIN_SPEED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a trajectory, as mate.RecordTrajectory writes them")
    parser.add_argument("--start", type=int, default=0, metavar="N", help="begin after N of its steps")
    parser.add_argument("--stop", type=int, metavar="N", help="end after N of its steps (default: all)")
    parser.add_argument("--observer", metavar="NAME", help="draw only what this member saw, such as camera_0")
    parser.add_argument("--speed", type=float, default=1.0, help=f"1, the default, is {FPS} steps a second")
    viewers.add_picture_options(parser, "open a window (default: yes, unless a video is saved)")


def run(args: argparse.Namespace) -> None:
    has_window = viewers.wants_window(args, by_default=args.save_video is None)
    speed = real_number("--speed", args.speed, MIN_SPEED, MAX_SPEED)

    trajectory = Trajectory.load(args.file)
    start = whole_number("--start", args.start, 0, len(trajectory))
    stop = len(trajectory) if args.stop is None else whole_number("--stop", args.stop, start, len(trajectory))
    film = Replay(trajectory, start, stop, args.observer)
    with viewers.viewer_from(args, has_window, speed) as viewer:
        viewer.run(film, f"{trajectory.config.name}: {Path(args.file).name}", stay=True)
    if args.save_video is not None:
        print(f"Wrote {args.save_video}.")

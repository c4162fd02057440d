"""Watch a recorded episode, with pause and seeking, or turn it into a video or a figure."""

import argparse
from pathlib import Path

from mate.cli import viewers
from mate.errors import MateError, real_number, whole_number
from mate.trajectory.film import Replay
from mate.trajectory.trajectory import Trajectory, pictures_of
from mate.utils.figures import PLOT_SUFFIXES
from mate.utils.outputs import check_outputs
from mate.utils.picture_size import as_size
from mate.viewer.playback import FPS, MAX_SPEED, MIN_SPEED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a saved trajectory")
    parser.add_argument("--start", type=int, default=0, metavar="N", help="skip the first N steps")
    parser.add_argument("--stop", type=int, metavar="N", help="end after N steps (default: all)")
    parser.add_argument("--observer", metavar="NAME", help="draw only what this member saw, such as camera_0")
    parser.add_argument("--speed", type=float, default=1.0, help=f"1 is {FPS} steps a second (default: 1)")
    viewers.add_picture_options(parser, "open a window (default: yes, unless a video or a figure is saved)")
    figures = parser.add_argument_group("figures")
    figures.add_argument("--save-figure", metavar="PATH", help="the targets' paths, as a .pdf, .svg or .png file")
    figures.add_argument("--step", type=int, metavar="N", help="draw the moment after N steps instead")


def run(args: argparse.Namespace) -> None:
    has_film = args.save_figure is None or args.save_video is not None or bool(args.render)
    has_window = has_film and viewers.wants_window(args, by_default=args.save_video is None)
    speed = real_number("--speed", args.speed, MIN_SPEED, MAX_SPEED)
    _check_figure_flags(args, has_film)

    trajectory = Trajectory.load(args.file)
    start = whole_number("--start", args.start, 0, len(trajectory))
    stop = len(trajectory) if args.stop is None else whole_number("--stop", args.stop, start, len(trajectory))
    film = Replay(trajectory, start, stop, args.observer)
    with viewers.viewer_from(args, has_window, speed) as viewer:
        if args.save_figure is not None:
            _save_figure(args, trajectory, start, stop)
            print(f"Wrote {args.save_figure}.")
        if has_film:
            viewer.run(film, f"{trajectory.config.name}: {Path(args.file).name}", stay=True)
    if args.save_video is not None:
        print(f"Wrote {args.save_video}.")


def _check_figure_flags(args: argparse.Namespace, has_film: bool) -> None:
    """Refuse a figure that can't be written, and a flag that would have no effect."""
    if args.save_figure is None:
        if args.step is not None:
            raise MateError("--step picks the moment of a figure; add --save-figure, or use --start")
        return
    if Path(args.save_figure).suffix.lower() not in PLOT_SUFFIXES:
        raise MateError(f"cannot write {args.save_figure}: a figure's name must end in .pdf, .svg or .png")
    if args.observer is not None and args.step is None:
        raise MateError("the figure of the paths has no observer; add --step, or leave out --observer")
    if args.speed != 1 and not has_film:
        raise MateError("a figure has no speed; leave out --speed")
    check_outputs({"--save-figure": args.save_figure}, [args.file])


def _save_figure(args: argparse.Namespace, trajectory: Trajectory, start: int, stop: int) -> None:
    from mate.rendering.figures import save_drawing

    pictures = pictures_of(trajectory)
    if args.step is not None:
        drawing = pictures.drawing_of_step(whole_number("--step", args.step, start, stop), args.observer)
    elif start < stop:
        drawing = pictures.drawing_of_paths(start, stop)
    else:
        raise MateError(f"no step lies between --start and --stop, so there are no paths; use --step {start}")
    save_drawing(drawing, args.save_figure, width=as_size(args.size)[0])

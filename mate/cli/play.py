"""Watch two agents play, or steer one camera or target yourself."""

import argparse

from mate.cli import conditions, options, viewers
from mate.cli.films import SteeredEpisode
from mate.errors import MateError, real_number
from mate.viewer.playback import FPS, MAX_SPEED, MIN_SPEED

_STEERING_SPEED = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_game_options(parser)
    options.add_agent_options(parser)
    conditions.add_wrapper_option(parser.add_argument)
    parser.add_argument("--steer", metavar="NAME", help="take over one member, such as camera_0 or target_3")
    parser.add_argument("--observer", metavar="NAME", help="draw only what this member observes")
    parser.add_argument(
        "--speed", type=float, help=f"1 is {FPS} steps a second (default: 1, or {_STEERING_SPEED} with --steer)"
    )
    viewers.add_arrow_option(parser)
    viewers.add_picture_options(parser, "open a window (default: yes, unless a video is saved and nobody steers)")


def run(args: argparse.Namespace) -> None:
    if args.render is False and args.steer is not None:
        raise MateError("--steer needs a window; leave out --no-render")
    has_window = viewers.wants_window(args, by_default=args.save_video is None or args.steer is not None)
    speed = _STEERING_SPEED if args.steer else 1.0
    if args.speed is not None:
        speed = real_number("--speed", args.speed, MIN_SPEED, MAX_SPEED)

    scenario = options.scenario_from(args)
    cameras, targets = options.players_from(args, scenario)
    wrappers = [*conditions.named_wrappers(args), *viewers.arrow_wrappers(args)]
    with viewers.viewer_from(args, has_window, speed) as viewer:
        episode = SteeredEpisode(scenario, cameras, targets, args.seed, wrappers)
        episode.take_over(args.steer)
        episode.look_through(args.observer)
        viewer.run(episode, f"{scenario.name}: {args.camera_agent} against {args.target_agent}", stay=True)
    if args.save_video is not None:
        print(f"Wrote {args.save_video}.")

"""The flags that change what the teams of a match see, say and do."""

import argparse
from collections.abc import Callable

import mate
from mate.cli import options
from mate.constants import Team
from mate.envs.specs import parse_wrapper
from mate.evaluation.notation import one_line

_TEAM_FLAGS = {
    "enhanced_observation": (mate.EnhancedObservation, "see everything"),
    "shared_field_of_view": (mate.SharedFieldOfView, "see what any member sees"),
    "no_communication": (mate.NoCommunication, "lose all its messages"),
}


class _Teams(options.Noted):
    def merge(self, earlier: str, value: str) -> str:
        """Given once for each team, it is for both."""
        return value if "none" in (earlier, value) or earlier == value else "both"


def add_wrapper_option(add_argument: Callable[..., object]) -> None:
    add_argument(
        "--wrapper",
        action="append",
        help="""FILE.py:Name, module:Name or a built-in wrapper, as in 'RandomMessageDropout{"dropout_rate": 0.5}'; """
        "repeat for more, innermost first",
    )


def named_wrappers(args: argparse.Namespace) -> list[mate.WrapperSpec]:
    """The wrappers that ``--wrapper`` names."""
    options.search_current_folder(args.wrapper or ())
    return [parse_wrapper(text) for text in args.wrapper or ()]


def add_arguments(parser: argparse.ArgumentParser) -> Callable[..., object]:
    """Returns the function that adds a flag to their group."""
    group = parser.add_argument_group("conditions", "TEAM is camera, target, both or none. A bare flag means both.")
    for name, (_, effect) in _TEAM_FLAGS.items():
        group.add_argument(
            f"--{name.replace('_', '-')}",
            action=_Teams,
            nargs="?",
            const="both",
            default="none",
            type=str.lower,
            choices=("both", "camera", "target", "none"),
            metavar="TEAM",
            help=f"let a team {effect}",
        )
    for team in Team:
        group.add_argument(
            f"--{team.label}-discrete-levels",
            type=int,
            metavar="N",
            help=f"limit the {team.label}s to a grid of N by N actions; N is odd",
        )
    add_wrapper_option(group.add_argument)
    return group.add_argument


def wrappers_from(args: argparse.Namespace, has_cameras: bool) -> list[mate.WrapperSpec]:
    """A map with no cameras ignores what is said of them, so that one command line serves all maps."""
    nobody = ("none",) if has_cameras else ("none", "camera")
    wrappers = [
        mate.WrapperSpec(wrapper, team=team)
        for name, (wrapper, _) in _TEAM_FLAGS.items()
        if (team := getattr(args, name)) not in nobody
    ]
    wrappers += named_wrappers(args)
    if args.camera_discrete_levels is not None and has_cameras:
        wrappers.append(mate.WrapperSpec(mate.DiscreteCamera, levels=args.camera_discrete_levels))
    if args.target_discrete_levels is not None:
        wrappers.append(mate.WrapperSpec(mate.DiscreteTarget, levels=args.target_discrete_levels))
    return wrappers


def in_words(args: argparse.Namespace) -> list[str]:
    """The conditions that are in force, for a title."""
    names = [*_TEAM_FLAGS, *(f"{team.label}_discrete_levels" for team in Team)]
    flags = [
        f"{name.replace('_', ' ')}: {value}" for name in names if (value := getattr(args, name)) not in (None, "none")
    ]
    return [*flags, *wrapper_texts(args)]


def wrapper_texts(args: argparse.Namespace) -> list[str]:
    return [one_line(text) for text in args.wrapper or ()]

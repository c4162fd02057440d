"""The flags that change what the teams of a match see, say and do."""

import argparse

import mate
from mate.config import Config
from mate.constants import Team

_TEAM_FLAGS = {
    "enhanced_observation": (mate.EnhancedObservation, "see everything"),
    "shared_field_of_view": (mate.SharedFieldOfView, "see what any member sees"),
    "no_communication": (mate.NoCommunication, "lose all its messages"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("conditions", "TEAM is both (if it is left out), camera, target or none.")
    for name, (_, effect) in _TEAM_FLAGS.items():
        group.add_argument(
            f"--{name.replace('_', '-')}",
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
            help=f"keep the {team.label}s to a grid of N by N actions; N is odd",
        )


def wrappers_from(args: argparse.Namespace, config: Config) -> list[mate.WrapperSpec]:
    """A map with no cameras ignores what is said of them, so that one command line serves all maps."""
    nobody = ("none",) if config.num_cameras else ("none", "camera")
    wrappers = [
        mate.WrapperSpec(wrapper, team=team)
        for name, (wrapper, _) in _TEAM_FLAGS.items()
        if (team := getattr(args, name)) not in nobody
    ]
    if args.camera_discrete_levels is not None and config.num_cameras:
        wrappers.append(mate.WrapperSpec(mate.DiscreteCamera, levels=args.camera_discrete_levels))
    if args.target_discrete_levels is not None:
        wrappers.append(mate.WrapperSpec(mate.DiscreteTarget, levels=args.target_discrete_levels))
    return wrappers


def in_words(args: argparse.Namespace) -> list[str]:
    """The conditions that are in force, for a title."""
    names = [*_TEAM_FLAGS, *(f"{team.label}_discrete_levels" for team in Team)]
    return [
        f"{name.replace('_', ' ')}: {value}" for name in names if (value := getattr(args, name)) not in (None, "none")
    ]

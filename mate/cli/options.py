"""The flags that several commands share."""

import argparse
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from mate.agents.registry import NAMES, Player, find_player
from mate.constants import Team
from mate.errors import MateError
from mate.evaluation import notation
from mate.evaluation.scenario import Scenario, find_scenario
from mate.evaluation.tournament.entries import split_label
from mate.utils.json_arguments import json_object, texts_among_arguments
from mate.utils.user_code import is_python_file, source_named_by

_NOT_SETTINGS = (
    *("run", "parser", "given", "scheduler", "checkpoint", "print_suite"),
    *("json", "csv", "markdown", "latex", "plot"),
)


class Noted(argparse.Action):
    """Stores a value, and notes that the flag was given, so that its default can yield to a task's or a file's."""

    def __call__(self, parser: object, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        earlier = given(args, self.dest)
        setattr(args, self.dest, value if earlier is None else self.merge(earlier, value))
        args.given = {*getattr(args, "given", ()), self.dest}

    def merge(self, earlier: Any, value: Any) -> object:
        """What a repeated flag means. Lists and JSON objects add up, and of two single values the last counts."""
        if isinstance(value, dict):
            return earlier | value
        return earlier + value if isinstance(value, list) else value


def given(args: argparse.Namespace, name: str) -> Any:
    """The value of a `Noted` flag, or None if it was left out."""
    return getattr(args, name) if name in getattr(args, "given", ()) else None


def add_game_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        "--cfg",
        action=Noted,
        default="MATE-4v8-9",
        help="a preset, a file, a task's id, or FILE.py:ID for a task of your own (default: %(default)s)",
    )
    parser.add_argument("--max-episode-steps", type=int, metavar="N", help="cut episodes off after N steps")
    parser.add_argument("--seed", type=int, action=Noted, default=0, help="seeds all randomness (default: %(default)s)")


def scenario_from(args: argparse.Namespace) -> Scenario:
    search_current_folder([args.config])
    overrides = {} if args.max_episode_steps is None else {"max_episode_steps": args.max_episode_steps}
    return find_scenario(args.config, **overrides)


def settings_from(
    args: argparse.Namespace, scenario: Scenario, wrappers: Iterable[Callable[..., object]]
) -> dict[str, object]:
    """All that fixes a command's figures, for its JSON."""
    settings = {name: value for name, value in vars(args).items() if name not in _NOT_SETTINGS}
    settings |= {"max_episode_steps": scenario.config.max_episode_steps}
    return settings | scenario.settings() | {"wrappers": list(map(notation.wrapper_text, wrappers))}


def add_agent_options(parser: argparse.ArgumentParser) -> None:
    for team in Team:
        parser.add_argument(
            f"--{team.label}-agent",
            action=Noted,
            default="greedy",
            metavar="AGENT",
            help=f"{', '.join(NAMES)}, FILE.py:Name, module:Name or a saved agent "
            "(default: %(default)s, or a task's own)",
        )
        parser.add_argument(
            f"--{team.label}-kwargs",
            action=Noted,
            type=_json_object,
            default={},
            metavar="JSON",
            help="arguments for that agent",
        )


def players_from(args: argparse.Namespace, scenario: Scenario) -> list[Player]:
    """The agents of both teams. A task's own opponent is also written into `args`, for titles and settings."""
    players = []
    for team in Team:
        flag, own = f"{team.label}_agent", scenario.own_opponent(team)
        agent = getattr(args, flag)
        if own is not None and given(args, flag) is None:
            agent = own
            setattr(args, flag, notation.label_of(own))
        search_current_folder([agent])
        players.append(find_player(agent, team, **getattr(args, f"{team.label}_kwargs")))
    return players


def search_current_folder(names: Iterable[object]) -> None:
    """Let ``module:Name`` be found in the current folder, which an installed command doesn't search."""
    sources = [source for name in names if (source := _source_in(name))]
    if not all(map(is_python_file, sources)) and str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))


def files_read(names: Iterable[object]) -> list[object]:
    """For `check_outputs`: the names, the paths among their arguments, and the files of the code that they name."""
    files: list[object] = []
    for name in names:
        files += [name, *texts_among_arguments(name)]
        if source := _source_in(name):
            files.append(source if is_python_file(source) else getattr(sys.modules.get(source), "__file__", None))
    return files


def _source_in(name: object) -> str | None:
    return source_named_by(split_label(name)[1]) if isinstance(name, str) else None


def _json_object(text: str) -> dict[str, object]:
    try:
        return json_object(text)
    except MateError as error:
        raise argparse.ArgumentTypeError(str(error)) from None

"""The flags that several commands share."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from mate.agents.registry import BUILT_IN, Player, find_player
from mate.config import Config
from mate.constants import Team

_NOT_SETTINGS = ("run", "parser", "json", "markdown", "plot", "scheduler")


def add_game_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", "--cfg", default="MATE-4v8-9", help="a preset or a file (default: %(default)s)")
    parser.add_argument("--max-episode-steps", type=int, metavar="N", help="cut episodes off after N steps")
    parser.add_argument("--seed", type=int, default=0, help="fixes everything (default: %(default)s)")


def config_from(args: argparse.Namespace) -> Config:
    overrides = {} if args.max_episode_steps is None else {"max_episode_steps": args.max_episode_steps}
    return Config(args.config, **overrides)


def settings_from(args: argparse.Namespace, config: Config) -> dict[str, Any]:
    """All that fixes a command's figures, for its JSON."""
    settings = {name: value for name, value in vars(args).items() if name not in _NOT_SETTINGS}
    return settings | {"config": config.to_dict(), "max_episode_steps": config.max_episode_steps}


def add_agent_options(parser: argparse.ArgumentParser) -> None:
    for team in Team:
        parser.add_argument(
            f"--{team.label}-agent",
            default="greedy",
            metavar="AGENT",
            help=f"{', '.join(BUILT_IN)}, module:Class or a saved agent (default: %(default)s)",
        )
        parser.add_argument(
            f"--{team.label}-kwargs", type=json_object, default={}, metavar="JSON", help="arguments for that agent"
        )


def player_from(args: argparse.Namespace, team: Team) -> Player:
    return load_player(getattr(args, f"{team.label}_agent"), team, getattr(args, f"{team.label}_kwargs"))


def load_player(name: str, team: Team, settings: dict[str, Any]) -> Player:
    search_current_folder(name)
    return find_player(name, team, **settings)


def search_current_folder(agent: str) -> None:
    """Let ``module:Class`` be found in the current folder, which an installed command doesn't search."""
    if ":" in agent and str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))


def json_object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except ValueError:
        value = None
    if not isinstance(value, dict):
        raise argparse.ArgumentTypeError(f"""expected a JSON object such as '{{"noise_scale": 0.2}}', not {text!r}""")
    return value

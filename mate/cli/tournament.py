"""Rank camera agents and target agents, by a match for each pairing on shared seeds."""

import argparse
import contextlib
import hashlib
import json
import re
import sys
from pathlib import Path
from typing import Any

from mate.agents.registry import BUILT_IN, Player
from mate.cli import cluster, conditions, options
from mate.cli.interrupts import ending_on_ctrl_c
from mate.config import Config
from mate.constants import Team
from mate.errors import MateError, import_extra, whole_number
from mate.evaluation.heat_map import heat_map
from mate.evaluation.match import MAX_EPISODES, Match
from mate.evaluation.runner import how_far, play_matches
from mate.evaluation.tables import as_markdown
from mate.evaluation.tournament import RANKED_BY, as_json, standings_of
from mate.utils.figures import PLOT_SUFFIXES
from mate.utils.files import as_path, is_file, replacing
from mate.version import __version__

_MAX_AGENTS = 64  # of a team
_ENTRY = re.compile(r"(?:(?P<label>[\w .+-]+)=)?(?P<agent>[^{]*)(?P<arguments>.*)", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_game_options(parser)
    parser.add_argument("--episodes", type=int, default=100, metavar="N", help="of each match (default: %(default)s)")
    agents = parser.add_argument_group(
        "agents",
        f"AGENT is {', '.join(BUILT_IN)}, module:Class or a saved agent. A label may go before it, and arguments "
        """after it: 'calm=greedy{"noise_scale": 0.1}'.""",
    )
    for team in Team:
        agents.add_argument(
            f"--{team.label}-agents", nargs="+", default=list(BUILT_IN), metavar="AGENT", help="(default: all built in)"
        )
    conditions.add_arguments(parser)
    cluster.add_arguments(parser)
    output = parser.add_argument_group("output", "The tables are printed, in Markdown.")
    output.add_argument("--markdown", metavar="FILE", help="save them too")
    output.add_argument("--json", nargs="?", const="-", metavar="FILE", help="save JSON, or print it in their place")
    output.add_argument("--plot", metavar="FILE", help="save a heat map, as .png, .svg or .pdf")


def run(args: argparse.Namespace) -> None:
    config = options.config_from(args)
    _check_outputs(args)
    with contextlib.redirect_stdout(sys.stderr):  # what a user's agent prints must not end up in the results
        matches = _matches_from(args, config)
        settings = _settings_of(args, config)
        with ending_on_ctrl_c(lambda: _what_has_ended(matches)), cluster.executor_at(args.scheduler) as executor:
            play_matches(list(matches.values()), executor, progress=True)

    results = {names: match.result() for names, match in matches.items()}
    sides = standings_of(results)[0 if config.num_cameras else 1 :]
    title = _title_of(args, config)
    tables = f"{title}; mate-tracking {__version__}.\n\n{as_markdown(sides)}\n"
    figures = json.dumps(as_json(results) | {"settings": settings, "version": __version__}, indent=1) + "\n"
    try:
        print(figures if args.json == "-" else tables, end="", flush=True)
    finally:  # after hours of play, the terminal may be gone
        for path, text in ((args.markdown, tables), (_json_file(args), figures)):
            if path is not None:
                with replacing(path) as draft:
                    draft.write_text(text, encoding="utf-8")
        if args.plot is not None:
            with replacing(args.plot) as draft:
                heat_map(sides, title).savefig(draft)


def _json_file(args: argparse.Namespace) -> str | None:
    return None if args.json == "-" else args.json


def _check_outputs(args: argparse.Namespace) -> None:
    """Now, and not after an hour of play."""
    if args.plot is not None:
        import_extra("matplotlib", "plot")
        if Path(args.plot).suffix.lower() not in PLOT_SUFFIXES:
            raise MateError(f"cannot write {args.plot}: the name of a heat map ends in .png, .svg or .pdf")
    paths = [path for path in (args.markdown, _json_file(args), args.plot) if path is not None]
    if len({as_path("a file's name", path).resolve() for path in paths}) < len(paths):
        raise MateError("--markdown, --json and --plot each need a file of their own")
    for path in paths:
        with contextlib.suppress(InterruptedError), replacing(path):
            raise InterruptedError  # the draft could be made, and must not take the file's place


def _matches_from(args: argparse.Namespace, config: Config) -> dict[tuple[str, str], Match]:
    cameras = _players(args.camera_agents if config.num_cameras else ["none=random"], Team.CAMERA)
    targets = _players(args.target_agents, Team.TARGET)
    whole_number("episodes", args.episodes, 2, MAX_EPISODES // (len(cameras) * len(targets)))
    wrappers = conditions.wrappers_from(args, config)
    return {
        (camera, target): Match(config, cameras[camera], targets[target], args.episodes, args.seed, wrappers)
        for camera in cameras
        for target in targets
    }


def _players(entries: list[str], team: Team) -> dict[str, Player]:
    if len(entries) > _MAX_AGENTS:
        raise MateError(f"a tournament takes at most {_MAX_AGENTS} {team.label} agents, not {len(entries)}")
    players = {}
    for label, agent, arguments in map(_parts_of, entries):
        if label in players:
            raise MateError(f"two {team.label} agents are called {label!r}; write LABEL=AGENT to tell them apart")
        try:
            players[label] = options.load_player(agent, team, options.json_object(arguments or "{}"))
        except argparse.ArgumentTypeError as error:
            raise MateError(f"the arguments of the {team.label} agent {agent!r}: {error}") from None
    return players


def _parts_of(entry: str) -> tuple[str, str, str]:
    """The label, agent and arguments. A file that exists is taken at its word, as in ``lr=0.1/agent.npz``."""
    parts = _ENTRY.fullmatch(entry)
    if parts is None or _is_saved_agent(entry):
        return entry, entry, ""
    return parts["label"] or entry, parts["agent"], parts["arguments"]


def _is_saved_agent(name: str) -> bool:
    return name.lower() not in BUILT_IN and is_file(name)


def _settings_of(args: argparse.Namespace, config: Config) -> dict[str, Any]:
    """A saved agent is known by its digest, as its file may be trained further."""
    agents = [_parts_of(entry)[1] for entry in (*args.camera_agents, *args.target_agents)]
    digests = {}
    for name in filter(_is_saved_agent, agents):
        with as_path("an agent", name).open("rb") as file:
            digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return options.settings_from(args, config) | {"sha256": digests}


def _title_of(args: argparse.Namespace, config: Config) -> str:
    episodes = f"{args.episodes:,} episodes of at most {config.max_episode_steps:,} steps, seed {args.seed}"
    return ", ".join([config.name, episodes, *conditions.in_words(args)])


def _what_has_ended(matches: dict[tuple[str, str], Match]) -> str:
    """Only whole matches get figures, since only they are fair samples."""
    whole, partial = [], []
    for (cameras, targets), match in matches.items():
        result, names = match.result(), f"{cameras} cameras against {targets} targets"
        if len(result.seeds) == len(match.seeds):
            whole.append(f"{names}: " + ", ".join(f"{metric} {result[metric]}" for metric in RANKED_BY.values()))
        elif len(result.seeds):
            partial.append(f"{names}: {how_far(match)}")
    return "\n".join([f"{len(whole)} of {len(matches)} matches had ended. No file was written.", *whole, *partial])

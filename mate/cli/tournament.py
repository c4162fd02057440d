"""Rank camera agents and target agents, by a match for each pairing on shared seeds."""

import argparse
import contextlib
import dataclasses
import functools
import sys
from typing import Any

from mate.agents.registry import NAMES
from mate.cli import cluster, conditions, options, reports
from mate.cli.interrupts import reporting_if_cut_short
from mate.constants import Team
from mate.errors import MateError
from mate.evaluation.tournament.entries import DEFAULT_FIELD
from mate.evaluation.tournament.files import SUITES, find_conditions_file, text_of_conditions
from mate.evaluation.tournament.heat_map import check_plot_name
from mate.evaluation.tournament.result import TournamentResult
from mate.evaluation.tournament.runner import Tournament
from mate.evaluation.tournament.schedule import Schedule
from mate.evaluation.tournament.standings import Outcome
from mate.utils.user_code import import_module


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_game_options(parser)
    parser.add_argument(
        "--episodes",
        type=int,
        action=options.Noted,
        default=100,
        metavar="N",
        help="episodes per match (default: %(default)s)",
    )
    agents = parser.add_argument_group(
        "agents",
        f"AGENT is {', '.join(NAMES)}, FILE.py:Name, module:Name or a saved agent. A label may go before it, and "
        """arguments after it: 'calm=greedy{"noise_scale": 0.1}'. Agents with the same label are one method's """
        "training runs.",
    )
    for team in Team:
        agents.add_argument(
            f"--{team.label}-agents",
            nargs="+",
            action=_Agents,
            default=list(DEFAULT_FIELD),
            metavar="AGENT",
            help=f"(default: {' '.join(DEFAULT_FIELD)}; or a task's own)",
        )
    add_condition = conditions.add_arguments(parser)
    add_condition(
        "--suite",
        "--conditions",
        action=_Once,
        metavar="NAME_OR_FILE",
        help=f"play each condition of a file or a suite, whose settings replace the defaults: {', '.join(SUITES)}",
    )
    add_condition("--print-suite", action="store_true", help="only print the suite, to copy and change")
    add_condition(
        "--import", dest="imports", action="append", metavar="CODE", help="let the suite use this module or .py file"
    )
    cluster.add_arguments(parser)
    parser.add_argument(
        "--checkpoint", metavar="FOLDER", help="keep each finished match here, and skip those already kept"
    )
    add_output = reports.add_arguments(parser, markdown="the tables", latex="the tables of scores")
    add_output("--plot", metavar="FILE", help="save a heat map, as .png, .svg or .pdf")


class _Agents(options.Noted):
    """A shell splits ``LABEL = AGENT`` at its spaces, so those words are joined again."""

    def __call__(self, parser: object, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        agents: list[str] = []
        for word in value:
            is_continued = agents and (word.startswith(("=", "{")) or agents[-1].endswith("="))
            agents.append(agents.pop() + word if is_continued else word)
        super().__call__(parser, args, agents, flag)


class _Once(options.Noted):
    def merge(self, earlier: object, value: object) -> object:
        raise argparse.ArgumentError(self, "give it once; one file can hold all the conditions")


def run(args: argparse.Namespace) -> None:
    if args.suite is None and (args.print_suite or args.imports):
        raise MateError("--print-suite and --import are about a file of conditions; name it with --suite")
    if args.print_suite:
        only_targets = options.given(args, "target_agents") and not options.given(args, "camera_agents")
        print(text_of_conditions(find_conditions_file(args.suite, only_targets)), end="")
        return
    with contextlib.redirect_stdout(sys.stderr):  # what a user's agent prints must not end up in the results
        schedule = _schedule_from(args)
        tournament = Tournament(schedule, args.checkpoint)
        _check_outputs(args, schedule)  # only now, as they may go in the checkpoint's new folder
        with (
            reporting_if_cut_short(tournament.what_has_ended, tournament.has_results),
            cluster.executor_at(args.scheduler) as executor,
        ):
            tournament.play(executor, progress=True)

    settings = schedule.settings()
    if args.suite is None:  # the one condition is what the flags say
        (only,) = schedule.conditions
        settings = options.settings_from(args, only.scenario, only.wrappers) | {"sha256": settings["sha256"]}
    title = [*schedule.title(), *conditions.in_words(args)]
    _write(args, dataclasses.replace(tournament.outcome(), title=title, settings=settings))
    tournament.raise_if_an_agent_never_played()


def _schedule_from(args: argparse.Namespace) -> Schedule:
    imports = args.imports or []
    options.search_current_folder([*_named(args), *(f"{module}:" for module in imports)])
    for module in imports:
        import_module(module, repr(module))
    has_cameras = args.suite is not None or options.scenario_from(args).config.num_cameras > 0
    given = {
        name: options.given(args, name) for name in ("camera_agents", "target_agents", "config", "episodes", "seed")
    }
    wrappers = conditions.wrappers_from(args, has_cameras)
    schedule = Schedule(args.suite, imports, **given, wrappers=wrappers, max_episode_steps=args.max_episode_steps)
    for team in schedule.conditions[0].fixed if args.suite is None else ():
        setattr(args, f"{team.label}_agents", [schedule.pairings[0].agents[team]])  # a task's own, for the settings
    return schedule


def _named(args: argparse.Namespace) -> list[str]:
    return [args.config, *args.camera_agents, *args.target_agents, *(args.wrapper or ())]


def _check_outputs(args: argparse.Namespace, schedule: Schedule) -> None:
    if args.plot is not None:
        check_plot_name(args.plot)
    modules = [f"{module}:" for module in args.imports or ()]
    reports.check(args, [*schedule.files, *options.files_read([*_named(args), *modules])], {"--plot": args.plot})


def _write(args: argparse.Namespace, outcome: Outcome) -> None:
    results = TournamentResult(outcome)
    texts = {"markdown": results.to_markdown, "latex": results.to_latex, "json": results.to_json}
    plots = [] if args.plot is None else [functools.partial(results.plot, args.plot)]
    reports.write(args, results.to_markdown, texts, outcome.cells, plots)

"""Play a match, and print its means and standard errors."""

import argparse
import contextlib
import json
import sys
from typing import Any

import mate
from mate.cli import cluster, conditions, options, reports, viewers
from mate.cli.films import Episode
from mate.cli.interrupts import reporting_if_cut_short
from mate.errors import MateError
from mate.evaluation.estimates import summary_of
from mate.evaluation.hindsight.runner import Hindsight
from mate.evaluation.match import Match
from mate.evaluation.notation import file_digest, is_saved_agent, label_of
from mate.evaluation.results import ONE_RUN, Metric, cell_of, episodes_in_words, estimate_of, table_of
from mate.evaluation.runner import how_far, play_matches
from mate.evaluation.scenario import Scenario
from mate.version import __version__


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_game_options(parser)
    parser.add_argument("--episodes", type=int, default=100, metavar="N", help="episodes played (default: %(default)s)")
    options.add_agent_options(parser)
    conditions.add_arguments(parser)
    cluster.add_arguments(parser)
    parser.add_argument(
        "--hindsight", action="store_true", help="add the best coverage found in hindsight, and its upper bound"
    )
    reports.add_arguments(parser)
    viewers.add_arrow_option(parser)
    viewers.add_picture_options(parser, "then show the first episode in a window (default: no)")


def run(args: argparse.Namespace) -> None:
    with _agents_print_aside(args):
        scenario = options.scenario_from(args)
    has_window = _wants_window(args)
    if not has_window and args.save_video is None:
        _evaluate(args, scenario)
        return
    with _agents_print_aside(args):
        wrappers = [*conditions.wrappers_from(args, scenario.config.num_cameras > 0), *viewers.arrow_wrappers(args)]
    wrappers = [each for each in wrappers if each.wrapper is not mate.RecordTrajectory]  # the match has recorded it
    with viewers.viewer_from(args, has_window) as viewer:
        _evaluate(args, scenario)
        # The first episode is played again, and only now, so that pictures can't change a figure.
        with _agents_print_aside(args):
            cameras, targets = options.players_from(args, scenario)
            viewer.run(Episode(scenario, cameras, targets, args.seed, wrappers), f"{scenario.name}, seed {args.seed}")
    saved = "" if args.save_video is None else f", in {args.save_video}"
    print(f"The pictures are of the first episode{saved}.", file=sys.stderr)


def _wants_window(args: argparse.Namespace) -> bool:
    """``--render-communication`` alone asks for one, as it did in the original. With no display, it says so."""
    if args.render is not None or args.save_video is not None or not viewers.arrow_wrappers(args):
        return bool(args.render)
    from mate.rendering import Window

    try:
        Window.require_display()
    except MateError as error:
        print(f"--render-communication has nothing to draw on, so add --save-video: {error}", file=sys.stderr)
        return False
    return True


def _agents_print_aside(args: argparse.Namespace) -> contextlib.AbstractContextManager[Any]:
    """What a user's agent prints must not end up inside the JSON or the CSV."""
    return contextlib.redirect_stdout(sys.stderr if reports.PRINTED in (args.json, args.csv) else sys.stdout)


def _evaluate(args: argparse.Namespace, scenario: Scenario) -> None:
    with _agents_print_aside(args):
        cameras, targets = options.players_from(args, scenario)
        wrappers = conditions.wrappers_from(args, scenario.config.num_cameras > 0)
        match = Match(scenario, cameras, targets, args.episodes, args.seed, wrappers)
        match.labels = label_of(args.camera_agent), label_of(args.target_agent)
        settings = options.settings_from(args, scenario, wrappers) | {"sha256": _digests(args)}
        reports.check(args, _inputs(args), {"--save-video": args.save_video})
        hindsight = Hindsight(match) if args.hindsight else None  # it may refuse, so it comes before the match
        with (
            reporting_if_cut_short(lambda: _what_has_ended(match, hindsight), lambda: len(match.result().seeds) > 0),
            cluster.executor_at(args.scheduler) as executor,
        ):
            play_matches([match], executor, progress=True)
            if hindsight is not None:
                hindsight.run(executor, progress=True)

    result = match.result()
    vars(result).update(_metrics_of(hindsight))
    title = "{}: {} cameras against {} targets".format(scenario.name, *match.labels)
    terms = ", ".join([episodes_in_words(args.episodes), f"seed {args.seed}", *conditions.wrapper_texts(args)])
    figures = {name: summary_of(estimate_of(metric)) for name, metric in result.metrics.items()}
    data = figures | {"note": ONE_RUN, "settings": settings, "version": __version__}
    table = f"{title}\n{terms}; {ONE_RUN}\n\n{result}\n"
    reports.write(args, lambda: table, {"json": lambda: f"{json.dumps(data)}\n"}, [cell_of(result)])


def _digests(args: argparse.Namespace) -> dict[str, str]:
    return {agent: file_digest(agent) for agent in (args.camera_agent, args.target_agent) if is_saved_agent(agent)}


def _inputs(args: argparse.Namespace) -> list[object]:
    arguments = [json.dumps(each) for each in (args.camera_kwargs, args.target_kwargs)]
    return options.files_read([args.config, args.camera_agent, args.target_agent, *arguments, *(args.wrapper or ())])


def _metrics_of(hindsight: Hindsight | None) -> dict[str, Metric]:
    if hindsight is None:
        return {}
    best = hindsight.result()
    return {"hindsight_coverage_rate": best.coverage_rate, "coverage_upper_bound": best.upper_bound}


def _what_has_ended(match: Match, hindsight: Hindsight | None) -> str:
    """The episodes of a match that was cut short get no standard errors, which would vouch for a biased sample."""
    result, lines = match.result(), [how_far(match)]
    if len(result.seeds):
        lines.append(table_of(result.metrics, with_errors=match.is_over()))
    if hindsight is not None and (planned := len(hindsight.result().seeds)):
        lines += [f"Hindsight had the first {planned}.", table_of(_metrics_of(hindsight))]
    return "\n".join(lines)

"""Play a match, and print its means and standard errors."""

import argparse
import contextlib
import json
import sys
from typing import Any

import mate
from mate.cli import cluster, conditions, options, viewers
from mate.cli.films import Episode
from mate.cli.interrupts import reporting_if_cut_short
from mate.errors import MateError
from mate.evaluation.hindsight.runner import Hindsight
from mate.evaluation.match import Match
from mate.evaluation.results import Metric, summary_of, table_of
from mate.evaluation.runner import how_far, play_matches
from mate.evaluation.scenario import Scenario
from mate.version import __version__


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_game_options(parser)
    parser.add_argument("--episodes", type=int, default=100, metavar="N", help="how many (default: %(default)s)")
    options.add_agent_options(parser)
    conditions.add_arguments(parser)
    cluster.add_arguments(parser)
    parser.add_argument(
        "--hindsight", action="store_true", help="add the best coverage found with the future known, and its bound"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with the settings and the version")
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
    """What a user's agent prints must not end up inside the JSON."""
    return contextlib.redirect_stdout(sys.stderr if args.json else sys.stdout)


def _evaluate(args: argparse.Namespace, scenario: Scenario) -> None:
    with _agents_print_aside(args):
        cameras, targets = options.players_from(args, scenario)
        wrappers = conditions.wrappers_from(args, scenario.config.num_cameras > 0)
        match = Match(scenario, cameras, targets, args.episodes, args.seed, wrappers)
        hindsight = Hindsight(match) if args.hindsight else None  # it may refuse, so it comes before the match
        with (
            reporting_if_cut_short(lambda: _what_has_ended(match, hindsight), lambda: len(match.result().seeds) > 0),
            cluster.executor_at(args.scheduler) as executor,
        ):
            play_matches([match], executor, progress=True)
            if hindsight is not None:
                hindsight.run(executor, progress=True)

    metrics = match.result().metrics | _metrics_of(hindsight)
    if args.json:
        figures: dict[str, Any] = {name: summary_of(metric) for name, metric in metrics.items()}
        print(json.dumps(figures | {"settings": options.settings_from(args, scenario), "version": __version__}))
    else:
        print(f"{scenario.name}: {args.camera_agent} cameras against {args.target_agent} targets")
        terms = [
            f"{args.episodes} episode{'s' * (args.episodes > 1)}",
            f"seed {args.seed}",
            *conditions.wrapper_texts(args),
        ]
        print(f"{', '.join(terms)}\n\n{table_of(metrics)}")


def _metrics_of(hindsight: Hindsight | None) -> dict[str, Metric]:
    if hindsight is None:
        return {}
    best = hindsight.result()
    return {"hindsight_coverage_rate": best.coverage_rate, "coverage_upper_bound": best.upper_bound}


def _what_has_ended(match: Match, hindsight: Hindsight | None) -> str:
    """The episodes of a match that was cut short get no standard errors, which would vouch for a biased sample."""
    result, lines = match.result(), [how_far(match)]
    if match.is_over():
        lines.append(table_of(result.metrics))
    elif len(result.seeds):
        lines += [f"{name:<26}{metric.mean:>12.4f}".replace("nan", "  -") for name, metric in result.metrics.items()]
    if hindsight is not None and (planned := len(hindsight.result().seeds)):
        lines += [f"Hindsight had the first {planned}.", table_of(_metrics_of(hindsight))]
    return "\n".join(lines)

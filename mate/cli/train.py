"""Train a team with PPO, and save it as an agent."""

import argparse
import shlex

from mate.agents.registry import NAMES
from mate.agents.saved.agent import AGENT_FILE
from mate.cli import conditions, options
from mate.cli.interrupts import ending_on_ctrl_c
from mate.constants import Team
from mate.train import train
from mate.train.outputs import Outputs
from mate.train.plans import ALGORITHMS, DEFAULTS
from mate.utils.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Settings have no default here, so that a resumed run can tell which were given.
    add = parser.add_argument
    add("--out", default="agent.npz", metavar="FILE", help="the agent's file (default: %(default)s)")
    add("--overwrite", action="store_true", help="replace an existing --out file")
    add("--team", choices=[team.label for team in Team], help="who learns (default: camera, or a task's team)")
    add(
        "--opponent",
        action="append",
        metavar="AGENT",
        help=f"{', '.join(NAMES)}, FILE.py:Name or a saved agent; repeat to train against several "
        f"(default: {DEFAULTS['opponent']}, or a task's own)",
    )
    add(
        "--config",
        action="append",
        help=f"a preset, a file, a task's id or FILE.py:ID; repeat to train on several (default: {DEFAULTS['config']})",
    )
    conditions.add_wrapper_option(add)
    add(
        "--algorithm",
        choices=ALGORITHMS,
        help=f"mappo's critic sees the whole team; ippo's sees one member (default: {DEFAULTS['algorithm']})",
    )
    add("--minutes", type=float, metavar="M", help=f"how long to train (default: {DEFAULTS['minutes']})")
    add("--steps", type=int, metavar="N", help="train for N steps of the game instead")
    add("--seed", type=int, help=f"with --steps, makes runs repeatable (default: {DEFAULTS['seed']})")
    add(
        "--resume",
        nargs="?",
        const=True,
        default=False,
        metavar="FILE",
        help="continue the run in FILE or --out; its settings become the defaults",
    )
    add("--threads", type=int, metavar="N", help="(default: one for each core, up to 4)")


def run(args: argparse.Namespace) -> None:
    outputs = Outputs.of(args.out)
    named = [*(args.opponent or ()), *(args.config or ()), *(args.wrapper or ())]
    options.search_current_folder(named)
    check_outputs({"--out": args.out}, options.files_read(named))
    settings = {
        name: getattr(args, name) for name in (*DEFAULTS, "resume", "overwrite", "threads") if name != "wrappers"
    }
    with ending_on_ctrl_c(lambda: _how_to_go_on(outputs)):
        train(args.out, **settings, wrappers=args.wrapper, progress=True)
    print(f"Saved {outputs.agent}, and its learning curve as {outputs.table} and {outputs.plot}.")
    print(f"To score it: {shlex.join(_scoring_command(args, outputs))}")


def _how_to_go_on(outputs: Outputs) -> str:
    return f"a run is saved every few seconds. To go on: mate train --resume --out {shlex.quote(str(outputs.agent))}"


def _scoring_command(args: argparse.Namespace, outputs: Outputs) -> list[str]:
    """Under the wrappers of this command line, with its first config and its first opponent."""
    team = AGENT_FILE.read(outputs.agent).text("team")
    named = {"--config": args.config, f"--{Team[team.upper()].opponent.label}-agent": args.opponent}
    flags = [(flag, values[0]) for flag, values in named.items() if values]
    flags += [("--wrapper", text) for text in args.wrapper or ()]
    return [
        "mate",
        "evaluate",
        f"--{team}-agent",
        str(outputs.agent),
        *(part for flag in flags for part in flag),
    ]

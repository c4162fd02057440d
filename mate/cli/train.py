"""Train a team with PPO, and save it as an agent."""

import argparse
import shlex
from typing import Any

from mate.agents.registry import BUILT_IN
from mate.agents.saved.agent import AGENT_FILE
from mate.cli import options
from mate.constants import Team
from mate.train import train
from mate.train.plans import ALGORITHMS, DEFAULTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # No flag has a default of its own, so that a resumed run can tell which were given.
    def add(name: str, text: str, **details: Any) -> None:
        parser.add_argument(f"--{name}", help=f"{text} (default: {DEFAULTS[name]})", **details)

    parser.add_argument("--out", default="agent.npz", metavar="FILE", help="the agent's file (default: %(default)s)")
    add("team", "who learns", choices=[team.label for team in Team])
    add("opponent", f"{', '.join(BUILT_IN)}, module:Class or a saved agent", metavar="AGENT")
    add("config", "a preset or a file")
    add("algorithm", "mappo's critic sees the whole team, and ippo's one member", choices=ALGORITHMS)
    add("minutes", "how long to train", type=float, metavar="M")
    parser.add_argument("--steps", type=int, metavar="N", help="train for N steps of the game instead")
    add("seed", "with --steps, fixes the result", type=int)
    parser.add_argument(
        "--resume",
        nargs="?",
        const=True,
        default=False,
        metavar="FILE",
        help="go on from --out, or from FILE, with the settings that it holds as the defaults",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="(default: one for each core, up to 4)")


def run(args: argparse.Namespace) -> None:
    options.search_current_folder(args.opponent or "")
    settings = {name: getattr(args, name) for name in (*DEFAULTS, "resume", "threads")}
    out = train(args.out, **settings, progress=True)
    team = AGENT_FILE.read(out).text("team")
    print(f"Saved {out}, and its learning curve as {out.with_suffix('.csv')} and {out.with_suffix('.png')}.")
    print(f"To score it: mate evaluate --{team}-agent {shlex.quote(str(out))}")

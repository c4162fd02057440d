"""The command line. A command is a module with `add_arguments` and `run`; its docstring is its help."""

import argparse
import codecs
import io
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from mate.cli import evaluate, generate, play, replay, tournament, train
from mate.cli.interrupts import exit_code, signals_as_ctrl_c
from mate.cli.tracebacks import comes_from_users_code
from mate.errors import MateError, shortened
from mate.version import __version__

_COMMANDS = (evaluate, tournament, play, replay, generate, train)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.refuse(shortened(message, 300))  # argparse repeats a bad argument, however long it is

    def refuse(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {' '.join(message.split())}\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mate", description="The Multi-Agent Tracking Environment.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"mate {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run, parser=command)
    return parser


def _substitute(error: UnicodeError) -> tuple[str, int]:
    """The tables' own signs have plain forms, as a redirected output on Windows needs. The rest is escaped."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end].replace("−", "-").replace("±", "+-")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def main(argv: Sequence[str] | None = None) -> None:
    """Run a command. Bad input ends it with one line on stderr, and exit code 2. A user's code keeps its traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that its encoding lacks must not cost a match's results
        codecs.register_error("mate-substitute", _substitute)
        sys.stdout.reconfigure(errors="mate-substitute")
    args = build_parser().parse_args(argv)
    try:
        with signals_as_ctrl_c():
            args.run(args)
    except (MateError, OSError) as error:
        if comes_from_users_code(error, sys.argv[1:] if argv is None else argv):
            traceback.print_exception(error)
        args.parser.refuse(str(error))
    except MemoryError as error:
        args.parser.refuse(f"out of memory. {error}")
    except KeyboardInterrupt as interrupt:
        sys.exit(exit_code(interrupt))

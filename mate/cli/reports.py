"""The flags for the forms of a command's results, such as ``--json``. Each form goes to a file or is printed."""

import argparse
import functools
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence

from mate.errors import MateError
from mate.evaluation.records import Cell, save_csv, write_csv
from mate.utils.files import FilePath, replacing
from mate.utils.outputs import check_outputs, write_each

PRINTED = "-"
_FORMS = ("markdown", "latex", "json", "csv")


def add_arguments(parser: argparse.ArgumentParser, **more_forms: str) -> Callable[..., object]:
    """`more_forms` says what the command's other forms hold. Returns the function that adds a flag to their group."""
    group = parser.add_argument_group("output", "Without FILE, or with -, an output is printed instead of the tables.")
    forms = more_forms | {"json": "the figures, the settings and the version", "csv": "every episode's metrics"}
    for form, contents in forms.items():
        group.add_argument(f"--{form}", nargs="?", const=PRINTED, metavar="FILE", help=f"save {contents}")
    return group.add_argument


def check(args: argparse.Namespace, inputs: Iterable[object], more_outputs: Mapping[str, FilePath | None]) -> None:
    """Refuse, before anything is played, the outputs that can't be written or would replace an input."""
    paths = _paths(args)
    printed = [f"--{form}" for form, path in paths.items() if path == PRINTED]
    if len(printed) > 1 and "--csv" in printed:
        raise MateError(f"{' and '.join(printed)} would be printed together; give all but one of them a FILE")
    files = {f"--{form}": path for form, path in paths.items() if path != PRINTED}
    check_outputs({**files, **more_outputs}, inputs)


def write(
    args: argparse.Namespace,
    tables: Callable[[], str],
    texts: Mapping[str, Callable[[], str]],
    cells: Sequence[Cell],
    more_writers: Iterable[Callable[[], object]] = (),
) -> None:
    """Write every output, even if one of them fails: after hours of play the terminal may be gone, or a disk full."""
    paths = _paths(args)

    def print_forms() -> None:
        if paths.get("csv") == PRINTED:
            write_csv(cells, sys.stdout)
        else:
            forms = [texts[form] for form, path in paths.items() if path == PRINTED] or [tables]
            print(*(text() for text in forms), sep="\n", end="")
        sys.stdout.flush()

    def save(form: str) -> None:
        if form == "csv":
            save_csv(cells, paths[form])
            return
        with replacing(paths[form]) as draft:
            draft.write_text(texts[form](), encoding="utf-8")

    savers = [functools.partial(save, form) for form, path in paths.items() if path != PRINTED]
    write_each([print_forms, *savers, *more_writers])


def _paths(args: argparse.Namespace) -> dict[str, str]:
    return {form: path for form in _FORMS if (path := getattr(args, form, None)) is not None}

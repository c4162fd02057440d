"""The files that a long job writes. They are checked first, and not after an hour of work."""

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from mate.errors import MateError
from mate.utils.files import FilePath, as_path, expanded, is_file, replacing


def check_outputs(outputs: Mapping[str, FilePath | None], inputs: Iterable[object] = ()) -> None:
    """Each of `outputs`, by what the user calls it, can be written, and is neither another of them nor an input.

    Those of `inputs` that are no file's path, such as names of built-in agents, are passed over.
    """
    paths = {name: as_path(name, path) for name, path in outputs.items() if path is not None}
    read = [expanded(each) for each in inputs if isinstance(each, str | os.PathLike) and is_file(os.fspath(each))]
    for index, (name, path) in enumerate(paths.items()):
        for other in list(paths)[:index]:
            if is_same_file(path, paths[other]):
                raise MateError(f"{other} and {name} are the same file, {path}; they each need a file of their own")
        if any(is_same_file(path, each) for each in read):
            raise MateError(f"{name} would replace {path}, which is read as an input; choose another name")
        check_writable(path)


def check_writable(path: FilePath) -> None:
    with contextlib.suppress(InterruptedError), replacing(path):
        raise InterruptedError  # the draft could be made, and must not take the file's place


def write_each(writers: Iterable[Callable[[], object]]) -> None:
    """Call them all, so that one output that can't be written doesn't cost the others. Then raise what went wrong."""
    errors = []
    for write in writers:
        try:
            write()
        except (MateError, OSError) as error:
            errors.append(str(error))
    if errors:
        raise MateError("; ".join(errors))


def is_same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to one file, through links too. Neither has to exist."""
    with contextlib.suppress(OSError):
        return first.samefile(second)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def beside(path: Path, suffix: str, own_suffixes: tuple[str, ...]) -> Path:
    """The name of a file that goes with `path`. Only `own_suffixes` are cut off: ``run.lr0.1`` keeps its ``.1``."""
    return path.parent / f"{path.stem if path.suffix.lower() in own_suffixes else path.name}{suffix}"

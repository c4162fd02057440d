"""Finds users' classes and functions by name, and looks at what they have and take."""

import difflib
import importlib
import inspect
import operator
from collections.abc import Callable, Sequence
from types import ModuleType

from mate.errors import MateError, shortened, shown, unknown
from mate.utils.files import expanded, is_file
from mate.utils.source_files import import_file


def split_code_name(name: str) -> tuple[str, str] | None:
    """The source and the attribute in ``module:Name`` or ``path/to/file.py:Name``, or None if it has neither form."""
    source, colon, attribute = name.rpartition(":")
    is_module = all(part.isidentifier() for part in source.split("."))
    return (source, attribute) if colon and (is_module or is_python_file(source)) else None


def source_named_by(text: object) -> str | None:
    """The module or file whose code a text such as ``file.py:Name{"key": 1}`` names, if it names any."""
    parts = split_code_name(text.partition("{")[0].strip()) if isinstance(text, str) else None
    return None if parts is None else parts[0]


def is_python_file(source: str) -> bool:
    """Whether the source of some code is written as a path, and not as a module's name."""
    return source.endswith(".py") and "{" not in source  # a brace begins arguments


def import_attribute(kind: str, name: str) -> object:
    """What ``module:Name`` or ``file.py:Name`` names. An error inside that code keeps its traceback."""
    what = f"the {kind} {shown(name)}"
    if is_python_file(name):
        raise MateError(
            f"cannot load {what}: add a class or function of it, as in {shortened(name)}:Name or module:Name"
        )
    source, attribute = split_code_name(name) or ("", "")
    if not all(part.isidentifier() for part in attribute.split(".")):
        raise MateError(f"cannot load {what}: write it as path/to/file.py:Name or module:Name")
    module = import_module(source, what)
    try:
        return operator.attrgetter(attribute)(module)
    except AttributeError:
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        advice = str(unknown("name", attribute, own or dir(module))).rpartition("; ")[2]
        raise MateError(f"cannot load {what}: its module has no attribute {shown(attribute)}; {advice}") from None


def import_module(source: str, what: str) -> ModuleType:
    """Import a module by its name or its file's path, in order to load `what`. Only a missing one is bad input."""
    if is_python_file(source):
        if not is_file(source):
            raise MateError(f"cannot load {what}: there is no file {shortened(expanded(source).absolute())}")
        return import_file(expanded(source))
    if not all(part.isidentifier() for part in source.split(".")):
        raise MateError(f"cannot load {what}: write a module's name, or the path of a .py file")
    try:
        return importlib.import_module(source)
    except ModuleNotFoundError as error:
        if not f"{source}.".startswith(f"{error.name}."):
            raise
        raise MateError(
            f"cannot load {what}: {shortened(error)}; you can also give a file's path, as in path/to/file.py"
        ) from error


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether it can be called with this many positional arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # compiled code may have no signature
        return True
    return True


def own_attributes(kind: type, base: type) -> dict[str, object]:
    """The public attributes that a user's class has from anywhere but our `base`."""
    classes = [each for each in reversed(kind.__mro__) if each not in base.__mro__]
    return {name: value for each in classes for name, value in vars(each).items() if not name.startswith("_")}


def misspelling_of(name: str, names: Sequence[str]) -> str | None:
    """The one of `names` that this is nearly, but not quite."""
    candidates = [each for each in names if each[0] == name[0]]  # "type" is no slip for "dtype"
    return None if name in names else next(iter(difflib.get_close_matches(name, candidates, n=1, cutoff=0.88)), None)

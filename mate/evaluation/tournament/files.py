"""Files of conditions, among them the suites that come with the package."""

import contextlib
import inspect
import json
import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mate.config.reading import read_file, read_text
from mate.envs.specs import PUBLIC_WRAPPERS, WrapperSpec, load_wrapper
from mate.errors import MateError, shortened, shown, unknown, whole_number
from mate.evaluation.notation import is_safe_in_files
from mate.evaluation.tournament.conditions import prefixing_errors
from mate.evaluation.tournament.entries import checked_label, split_label
from mate.utils.files import FilePath, as_path, expanded, is_file
from mate.utils.json_arguments import split_arguments, texts_among_arguments
from mate.utils.outputs import is_same_file
from mate.utils.user_code import is_python_file, source_named_by

FORMAT_VERSION = 1
SUITES = {path.stem: path for path in sorted(Path(__file__).with_name("suites").glob("*.yaml"))}

_AGENTS = ("opponent", "teammates", "camera_agent", "target_agent")
_LISTS_OF_AGENTS = ("camera_agents", "target_agents", "baselines")


class ConditionsFile(NamedTuple):
    name: str | None
    conditions: Mapping[str, Mapping[str, Any]]
    defaults: dict[str, Any]  # for the arguments of `run_tournament`


def find_conditions_file(name: FilePath, only_targets: bool = False) -> Path:
    """A suite's name wins over a file. With `only_targets` listed, it stands for its twin for target teams."""
    if isinstance(name, str) and name in SUITES:
        twin = re.sub(r"(-\d+)?$", r"-targets\1", name, count=1)  # an edition's number comes last
        return SUITES.get(twin if only_targets else name, SUITES[name])
    path = as_path("conditions", name)
    if isinstance(name, str) and not (path.suffix or path.name != name or is_file(name)):
        raise unknown("suite or file", name, SUITES)
    return path


def text_of_conditions(path: Path) -> str:
    """A file of conditions as it is written, in whatever encoding it was saved."""
    with _reading(path):
        return read_text(path)


def read_conditions(path: Path, imports: Collection[str] = ()) -> ConditionsFile:
    """Read a file of conditions. It may name code only in the modules of `imports`, so it runs nothing unasked."""
    with _reading(path):
        return _Reader(path.parent, imports).file(read_file(path))


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with prefixing_errors(f"{shortened(path)}: "):
            yield
    except OSError as error:
        raise MateError(f"cannot read {shortened(path)}: {error.strerror}") from None


class _Reader:
    """Turns the text of a file of conditions into the arguments that Python would pass."""

    def __init__(self, folder: Path, imports: Collection[str]) -> None:
        self._folder, self._imports = folder, imports

    def file(self, content: dict[str, Any]) -> ConditionsFile:
        """A file with no other settings may leave out the key ``conditions``."""
        version = whole_number("version", _whole(_typed(content.pop("version", FORMAT_VERSION))), 1)
        if version > FORMAT_VERSION:
            raise MateError(
                f"format version {version} is newer than this release reads ({FORMAT_VERSION}); upgrade mate-tracking"
            )
        defaults = content if "conditions" in content else {"conditions": content}
        name, given = defaults.pop("name", None), defaults.pop("conditions")
        if not isinstance(given, Mapping) or not given:
            raise MateError("conditions must be a mapping of one or more names to their settings")
        conditions = {}
        for label, settings in given.items():
            with prefixing_errors(f"the condition {shown(label)}: "):
                conditions[label] = self._settings({} if settings is None else settings)
        return ConditionsFile(None if name is None else checked_label(str(name)), conditions, self._settings(defaults))

    def _settings(self, settings: object) -> dict[str, Any]:
        if not isinstance(settings, Mapping):
            raise MateError(f"it must be a mapping of settings, not {shown(settings)}")
        return {key: self._setting(key, value) for key, value in settings.items() if value is not None}

    def _setting(self, key: str, value: object) -> object:
        listed = value if isinstance(value, list) else [value]
        if key in ("episodes", "seed", "num_threads"):
            return _whole(_typed(value))
        if key == "wrappers":
            return [self._wrapper(each) for each in listed]
        if key in _AGENTS:
            return self._agent(key, value)
        if key in _LISTS_OF_AGENTS:
            return [self._agent(key, each) for each in listed]
        if key == "config" and isinstance(value, str):
            return self._file(value) or self._allowed(value)
        return value

    def _agent(self, key: str, text: object) -> FilePath:
        if not isinstance(text, str):
            raise MateError(f"{key} must name an agent, not {shown(text)}")
        if path := self._file(text):
            return path
        if self._code_beside(text) is not None:  # its path may hold a "="
            return self._allowed(text)
        label, agent = split_label(text)
        if label is not None:
            text = f"{label}={self._file(str(agent)) or self._allowed(str(agent))}"
        return self._allowed(text) if split_label(text)[0] is None else text  # the whole text may be a path

    def _wrapper(self, entry: object) -> WrapperSpec:
        """As in any list of wrappers, but a module is imported only if it is allowed."""
        if isinstance(entry, str):
            name, arguments = split_arguments(entry)
        elif isinstance(entry, Mapping) and len(entry) == 1 and isinstance(next(iter(entry.values())) or {}, Mapping):
            ((name, arguments),) = entry.items()
            arguments = {key: _typed(value) for key, value in (arguments or {}).items()}
        else:
            raise MateError(
                f"write a wrapper as in 'RandomMessageDropout: {{dropout_rate: 0.5}}', not as {shown(entry)}"
            )
        name = self._allowed(name)
        if name in PUBLIC_WRAPPERS and not is_safe_in_files(name):
            raise MateError(f"a match plays both teams itself, so leave out {name}")
        self._check_arguments(name, arguments)
        spec = load_wrapper(name, arguments)
        parameters = inspect.signature(spec.wrapper).parameters
        for key, value in arguments.items():
            default = parameters[key].default if key in parameters else getattr(spec.wrapper, key, None)
            if name in PUBLIC_WRAPPERS or type(default) is int:  # a user's other parameters may need a float
                spec.kwargs[key] = _whole(value)
        return spec

    def _file(self, name: str) -> Path | None:
        """The data file of this name beside the conditions, if there is one."""
        if is_python_file(name) or source_named_by(name):
            return None
        return self._folder / name if Path(name).suffix and is_file(str(self._folder / name)) else None

    def _code_beside(self, text: str) -> Path | None:
        source = source_named_by(text) or ""
        return self._folder / source if is_python_file(source) and is_file(str(self._folder / source)) else None

    def _allowed(self, text: str) -> str:
        """The text, with a Python file's path made good. It is refused if it names code that was not asked for."""
        source = source_named_by(text)
        if source is None:
            return text
        if "{" in text:
            self._check_arguments(*split_arguments(text))
        if beside := self._code_beside(text):
            text, source = text.replace(source, str(beside), 1), str(beside)
        if not any(_is_same_source(source, each) for each in self._imports):
            raise MateError(
                f"{shown(text)} names code, which a file may not do unasked; if you trust it, give mate tournament "
                f"--import {shlex.quote(shortened(source))}, or in Python pass the conditions as a dict"
            )
        return text

    def _check_arguments(self, name: str, arguments: Mapping[str, object]) -> None:
        """Some of our classes take agents or wrappers by name, as a mixture does, and would import those."""
        if (source_named_by(name) or "").partition(".")[0] != "mate":
            return
        for text in texts_among_arguments(f"{name}{json.dumps(arguments)}"):
            if self._allowed(text) != text:
                raise MateError(f"among the arguments of {shown(name)}, give the whole path of {shown(text)}")


def _is_same_source(first: str, second: str) -> bool:
    return is_same_file(expanded(first), expanded(second)) if is_python_file(first) else first == second


def _typed(value: object) -> object:
    """`read_file` leaves numbers and truths as text, for whoever knows what a key should be."""
    if isinstance(value, list):
        return list(map(_typed, value))
    if isinstance(value, Mapping):
        return {key: _typed(part) for key, part in value.items()}
    if isinstance(value, str):
        if value.lower() in ("true", "false"):
            return json.loads(value.lower())
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
    return value


def _whole(value: object) -> object:
    """3.0 is 3, as in every other file."""
    if isinstance(value, list):
        return list(map(_whole, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value

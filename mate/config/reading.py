"""Reading a YAML or JSON file, in any Unicode encoding and under any name.

Numbers stay text here. Only a key knows what its value should be, while YAML's guesses make
text of ``1e4``, 8 of ``010`` and False of ``name: no``.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias, cast

import yaml

from mate.config.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_VALUES
from mate.config.values import refusal, shown
from mate.errors import MateError

Event: TypeAlias = yaml.ScalarEvent | yaml.CollectionStartEvent | yaml.AliasEvent  # each begins a value

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_TAG_PREFIX = "tag:yaml.org,2002:"
_PLAIN_TAGS = {None, "!"} | {_TAG_PREFIX + kind for kind in ("str", "int", "float", "bool", "seq", "map")}
# Text that is pasted from a page has spaces that YAML takes for letters: in the indent, or after a key or a dash.
_ODD_SPACE = re.compile(r" *(?:- *)?(?:\w+:)?([\xa0\u2000-\u200b\u202f\u3000])")


def read_file(path: Path) -> dict[str, object]:
    """The mapping in a file. Errors give the line, and leave naming the file to the caller."""
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise MateError(f"the file is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    content = _parse(_decode(data))
    if content is None:
        raise MateError("the file is empty")
    if not isinstance(content, dict):
        raise refusal("the file", "a mapping of keys to values", content)
    return content


def _decode(data: bytes) -> str:
    try:
        return data.decode(json.detect_encoding(data))  # YAML marks its encodings as JSON does
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise MateError(f"line {line}: this is not Unicode text; save the file as UTF-8") from None


def _parse(text: str) -> object:
    # What is not clean JSON goes on to YAML, which either reads it or gives the line at fault.
    with suppress(ValueError, RecursionError):
        return json.loads(text, parse_int=str, parse_float=str, object_pairs_hook=_without_duplicates)
    try:
        return _Builder(yaml.parse(text, _LOADER)).document()
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, text.find(chr(error.character))) + 1
        raise MateError(f"line {line}: the character U+{error.character:04X} is not allowed") from None
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(text, error) from None
    except MateError:
        raise
    except (ValueError, OverflowError):  # PyYAML lets these through
        raise MateError("an escape in a tag or in quoted text stands for no character") from None


def _without_duplicates(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise ValueError("duplicate key")
    return mapping


def _syntax_error(text: str, error: Any) -> MateError:
    lines = [*text.splitlines(), "", ""]  # the parser may point past the end
    mark, start = error.problem_mark, error.context_mark
    if "\t" in lines[mark.line][: mark.column + 1]:
        return MateError(f"line {mark.line + 1}: YAML allows no tab here; use spaces")
    for number, line in enumerate(lines[: mark.line + 1], 1):  # the parser stumbles only on a later line
        if odd := _ODD_SPACE.match(line):
            return MateError(f"line {number}: U+{ord(odd[1]):04X} looks like a space, but YAML needs a plain one")
    cause = f"{error.problem} at {lines[mark.line][:60]!r}"
    if start and start.line != mark.line:
        cause += f", {error.context} from line {start.line + 1}, {lines[start.line][:60]!r}"
    return MateError(f"line {mark.line + 1}: {cause}")


def _error_at(event: Event, cause: str) -> MateError:
    return MateError(f"line {event.start_mark.line + 1 if event.start_mark else 1}: {cause}")


class _Builder:
    """Builds dicts, lists and text from the parser's events, and stops as soon as a limit is passed."""

    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self.events = cast(Iterator[Event], events)  # `document` and `members` take out the other kinds
        self.anchors: dict[str, tuple[object, int]] = {}  # the value, and how many values it holds
        self.num_values = 0

    def document(self) -> object:
        content = None
        for event in self.events:
            if isinstance(event, Event) and (value := self.value(event, depth=0)) is not None:
                if content is not None:
                    raise _error_at(event, "a second document starts here; a file holds one configuration")
                content = value
        return content

    def value(self, event: Event, depth: int) -> object:
        if depth > MAX_NESTING:
            raise _error_at(event, f"the nesting is deeper than the limit of {MAX_NESTING}")
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if event.tag not in _PLAIN_TAGS:
            tag = str(event.tag).replace(_TAG_PREFIX, "!!")
            raise _error_at(event, f"the tag {shown(tag)} is not allowed; write plain values")
        before = self.num_values
        self.count(event, 1)
        value: object
        if isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(depth + 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            value = [self.value(item, depth + 1) for item in self.members()]
        else:
            value = None if event.value in _NULLS and not event.style else event.value
        if event.anchor:
            self.anchors[event.anchor] = value, self.num_values - before
        return value

    def mapping(self, depth: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        inherited: dict[str, object] = {}
        for event in self.members():
            key = self.value(event, depth)
            if not isinstance(key, str):
                raise _error_at(event, f"a key must be text, not {shown(key)}")
            if key in mapping:
                raise _error_at(event, f"duplicate key {shown(key)}")
            value = self.value(next(self.events), depth)
            if key != "<<":
                mapping[key] = value
                continue
            for base in reversed(value) if isinstance(value, list) else [value]:  # the first base wins
                if not isinstance(base, dict):
                    raise _error_at(event, f"<< must merge a mapping, not {shown(base)}")
                inherited |= base
        return inherited | mapping

    def members(self) -> Iterator[Event]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def alias(self, event: Event) -> object:
        if event.anchor not in self.anchors:
            raise _error_at(event, f"the alias {shown(event.anchor)} has no finished anchor before it")
        value, size = self.anchors[event.anchor]
        self.count(event, size)
        return value

    def count(self, event: Event, size: int) -> None:
        self.num_values += size
        if self.num_values > MAX_VALUES:
            raise _error_at(event, f"with aliases written out, there are more than {MAX_VALUES:,} values")

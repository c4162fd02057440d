"""Reads a YAML or JSON file, in any Unicode encoding and under any name.

Numbers and booleans stay text here. Only a key knows what its value should be, while YAML's guesses make
text of ``1e4``, 8 of ``010`` and False of ``name: no``.
"""

import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, NoReturn

import yaml

from mate.config.limits import MAX_FILE_BYTES, MAX_VALUES
from mate.config.values import refusal, shown
from mate.errors import MateError
from mate.utils.json_arguments import NESTING_REFUSAL, parse_json, require_shallow

_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # PyYAML can be built without its C parser
_TAG = "tag:yaml.org,2002:"
# Text that is pasted from a page has spaces that YAML takes for letters: in the indent, or after a key or a dash.
_ODD_SPACE = re.compile(r" *(?:- *)?(?:\w+:)?([\xa0\u2000-\u200b\u202f\u3000])")


def read_text(path: Path) -> str:
    """The text of a file that is within the limit of size."""
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise MateError(f"the file is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    return _decode(data)


def read_file(path: Path) -> dict[str, object]:
    """The mapping in a file. Errors give the line, and leave naming the file to the caller."""
    content = _parse(read_text(path))
    if content is None:
        raise MateError("the file is empty")
    if not isinstance(content, dict):
        raise refusal("the file", "a mapping of keys to values", content)
    return content


def _decode(data: bytes) -> str:
    try:
        return data.decode(json.detect_encoding(data))  # YAML marks its encodings as JSON does
    except UnicodeDecodeError as error:
        if data.startswith(b"PK\3\4"):
            raise MateError("this is an archive, such as a saved agent or a trajectory, and not YAML or JSON") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise MateError(f"line {line}: this is not Unicode text; save the file as UTF-8") from None


def _parse(text: str) -> object:
    # What is not clean JSON goes on to YAML, which either reads it or gives the line at fault.
    with suppress(MateError):
        return parse_json(text, parse_int=str, parse_float=str)
    try:
        documents = [each for each in yaml.load_all(text, _Loader) if each is not None]
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, text.find(chr(error.character))) + 1
        raise MateError(f"line {line}: the character U+{error.character:04X} is not allowed") from None
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(text, error) from None
    except RecursionError:
        raise MateError(NESTING_REFUSAL) from None
    except MateError:
        raise
    except (ValueError, OverflowError):  # PyYAML lets these through
        raise MateError("an escape in a tag or in quoted text stands for no character") from None
    if len(documents) > 1:
        raise MateError("a second document follows a line of ---; a file holds one configuration")
    return require_shallow(documents[0]) if documents else None


def _syntax_error(text: str, error: Any) -> MateError:
    lines = [*text.splitlines(), "", ""]  # the parser may point past the end
    mark, start = error.problem_mark, error.context_mark
    if "\t" in lines[mark.line][: mark.column + 1]:
        return MateError(f"line {mark.line + 1}: YAML allows no tab here; use spaces")
    for number, line in enumerate(lines[: mark.line + 1], 1):  # the parser stumbles only on a later line
        if odd := _ODD_SPACE.match(line):
            return MateError(f"line {number}: U+{ord(odd[1]):04X} looks like a space, but YAML needs a plain one")
    cause = f"{error.problem:.100} at {shown(lines[mark.line])}"
    if start and start.line != mark.line:
        cause += f", {error.context} from line {start.line + 1}"
    return MateError(f"line {mark.line + 1}: {cause}")


def _error_at(place: Any, cause: str) -> MateError:
    return MateError(f"line {place.start_mark.line + 1}: {cause}")


class _CheckingComposer(yaml.composer.Composer):
    """PyYAML's composer, which also refuses duplicate keys, and aliases that would blow a small file up."""

    def compose_node(self: Any, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self.num_values
        is_alias = isinstance(event, yaml.AliasEvent)
        if not is_alias:
            self.anchors.pop(event.anchor, None)  # YAML lets an anchor be defined again, and PyYAML doesn't
        node = super().compose_node(parent, index)
        self.num_values += self.sizes.get(node, math.inf) if is_alias else 1  # a node that holds itself has no size
        if self.num_values > MAX_VALUES:
            raise _error_at(event, f"with aliases written out, there are more than {MAX_VALUES:,} values")
        self.sizes[node] = self.num_values - before
        return node

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node, keys = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.tag == f"{_TAG}null":
                raise _error_at(key, "a key must be text")
            if key.value in keys and key.value != "<<":
                raise _error_at(key, f"duplicate key {shown(key.value)}")
            keys.add(key.value)
        return node


def _refuse_tag(loader: yaml.SafeLoader, node: yaml.Node) -> NoReturn:
    raise _error_at(node, f"the tag {shown(node.tag.replace(_TAG, '!!'))} is not allowed; write plain values")


class _Loader(_CheckingComposer, _SafeLoader):
    """PyYAML's safe loader, which builds only dicts, lists, text and None."""

    yaml_constructors: ClassVar[dict[str | None, object]] = {
        **{_TAG + kind: yaml.SafeLoader.yaml_constructors[_TAG + kind] for kind in ("map", "seq", "null")},
        **{
            _TAG + kind: yaml.SafeLoader.construct_yaml_str
            for kind in ("str", "int", "float", "bool", "timestamp", "merge", "value")
        },
        None: _refuse_tag,
    }

    def __init__(self, text: str) -> None:
        _SafeLoader.__init__(self, text)
        self.anchors, self.num_values = {}, 0
        self.sizes: dict[yaml.Node, float] = {}  # how many values each node holds

"""Reads JSON that users give: a whole text, or the arguments that follow a name, as in ``name{"key": 1}``."""

import contextlib
import json
from collections import Counter
from typing import Any

from mate.errors import MateError, shown

MAX_NESTING = 16
NESTING_REFUSAL = f"the nesting is deeper than the limit of {MAX_NESTING}"


def parse_json(text: str, **options: Any) -> object:
    """As `json.loads`, but a key that is given twice is refused, and so is nesting past the limit."""
    try:
        return require_shallow(json.loads(text, object_pairs_hook=_without_repeats, **options))
    except RecursionError:
        raise MateError(NESTING_REFUSAL) from None
    except MateError:
        raise
    except ValueError as error:
        raise MateError(f"this is not JSON ({error})") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(mapping := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise MateError(f"{shown(key)} is given twice")
    return mapping


def require_shallow(content: object) -> object:
    """Returns `content` if its dicts and lists nest within the limit, so that any code may recurse through them."""
    level = [content]
    for _ in range(MAX_NESTING + 1):
        level = [part for value in level for part in _parts_of(value)]
    if level:
        raise MateError(NESTING_REFUSAL)
    return content


def _parts_of(value: object) -> list[object]:
    return list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []


def split_arguments(text: str) -> tuple[str, dict[str, object]]:
    """The name and the arguments of ``'name{"key": 1}'``, which may have spaces and line breaks between its parts."""
    name, brace, rest = text.partition("{")
    try:
        return name.strip(), json_object(brace + rest) if brace else {}
    except MateError as error:
        raise MateError(f"the arguments of {shown(name.strip())}: {error}") from None


def json_object(text: str) -> dict[str, object]:
    """Parse arguments that have to be a JSON object."""
    expected = f"""expected a JSON object such as '{{"noise_scale": 0.2}}', not {shown(text)}"""
    try:
        value = parse_json(text)
    except MateError as error:
        raise MateError(f"{expected}: {error}") from None
    if not isinstance(value, dict):
        raise MateError(expected)
    return value


def texts_among_arguments(text: object) -> list[str]:
    """The strings in the JSON of ``'name{...}'``, at any depth. They may be paths that an agent or a wrapper reads."""
    pending: list[object] = []
    with contextlib.suppress(MateError):  # whoever loads it will complain
        pending += split_arguments(text)[1].values() if isinstance(text, str) else ()
    for value in pending:
        pending += _parts_of(value)
    return [value for value in pending if isinstance(value, str)]

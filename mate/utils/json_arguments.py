"""Text as it is typed on a command line or in a file: a name, and then arguments in JSON."""

import contextlib
import json
from collections import Counter

from mate.errors import MateError


def split_arguments(text: str) -> tuple[str, dict[str, object]]:
    """The name and the arguments of ``'name{"key": 1}'``, which may have spaces and line breaks between its parts."""
    name, brace, rest = text.partition("{")
    try:
        return name.strip(), json_object(brace + rest) if brace else {}
    except MateError as error:
        raise MateError(f"the arguments of {name.strip()!r}: {error}") from None


def json_object(text: str) -> dict[str, object]:
    try:
        value = json.loads(text, object_pairs_hook=_without_repeats)
    except MateError:
        raise
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise MateError(f"""expected a JSON object such as '{{"noise_scale": 0.2}}', not {text!r}""")
    return value


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise MateError(f"{key!r} is given twice")
    return dict(pairs)


def texts_among_arguments(text: object) -> list[str]:
    """The strings in the JSON of ``'name{...}'``, at any depth. They may be paths that an agent or a wrapper reads."""
    pending: list[object] = []
    with contextlib.suppress(MateError):  # whoever loads it will complain
        pending += split_arguments(text)[1].values() if isinstance(text, str) else ()
    for value in pending:
        pending += value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [value for value in pending if isinstance(value, str)]

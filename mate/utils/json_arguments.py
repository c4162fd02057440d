"""Text as it is typed on a command line or in a file: a name, and then arguments in JSON."""

import json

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
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise MateError(f"""expected a JSON object such as '{{"noise_scale": 0.2}}', not {text!r}""")
    return value

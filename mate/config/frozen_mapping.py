"""The base of a configuration and of its sections."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NoReturn, get_type_hints

from mate.config.values import Reader, refusal
from mate.errors import MateError, UnknownKeywordError, unknown


class FrozenMapping(Mapping[str, Any]):
    """A read-only mapping whose keys are attributes too.

    A subclass declares each key as ``key: Annotated[type, reader] = default``. A key whose value
    is None is left out of the mapping.
    """

    def __init__(self, path: str, given: object) -> None:
        if not isinstance(given, Mapping):
            raise refusal(path, "a mapping of keys to values", given)
        prefix = f"{path}." if path else ""
        readers = _readers(type(self))
        for key in given:
            if key not in readers:
                raise self._unknown_key(path, key)
        for key, read in readers.items():
            value = read(prefix + key, given[key]) if key in given else None
            if value is None:
                value = getattr(type(self), key)
            if value is not None:
                vars(self)[key] = value

    def _unknown_key(self, path: str, key: object) -> MateError:
        readers = _readers(type(self))
        homes = [
            name
            for name, default in vars(type(self)).items()
            if isinstance(default, FrozenMapping) and key in _readers(type(default))
        ]
        if homes:
            return UnknownKeywordError(f"key {key!r} belongs inside the section {' or '.join(homes)}")
        if key in ("num_cameras", "num_targets", "num_obstacles"):
            return UnknownKeywordError(
                f"{key} can't be set, as a map lists each entity's place; pass a preset such as config='MATE-2v4-9', "
                f"or a map that you make with: mate generate --{str(key).replace('_', '-')} N --path map.yaml"
            )
        return unknown(f"{path} key".strip(), key, readers, UnknownKeywordError)

    def to_dict(self) -> dict[str, Any]:
        """A copy made of plain dicts and lists, fit for JSON or YAML, which loads back equal."""
        return {key: _plain(value) for key, value in self.items()}

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def __hash__(self) -> int:
        # The long lists of places are left out.
        return hash(frozenset([value for value in vars(self).values() if isinstance(value, (str, int, float))]))

    def __repr__(self) -> str:
        return repr(vars(self))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        self.__delattr__(name)

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"cannot change {name}: make a changed copy with Config(config, key=value)")


@cache
def _readers(record: type) -> dict[str, Reader[object]]:
    hints = get_type_hints(record, include_extras=True)
    return {key: hint.__metadata__[0] for key, hint in hints.items()}


def _plain(value: object) -> object:
    if isinstance(value, FrozenMapping):
        return value.to_dict()
    return [_plain(item) for item in value] if isinstance(value, tuple) else value

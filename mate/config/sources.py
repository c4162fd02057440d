"""Resolves a ``config`` argument (a preset, a file or a mapping) and its overrides to one unchecked mapping."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from mate.config.presets import DEFAULT_PRESET, PRESETS
from mate.config.reading import read_file
from mate.config.values import refusal
from mate.errors import MateError, shortened, shown, unknown
from mate.utils.files import expanded

PRESET_NAMES = tuple(PRESETS)

# Keys that say the same thing in two ways, so that overriding one drops the other.
_ALTERNATIVES = ({"location", "location_random_range"}, {"radius", "radius_random_range"})


def find(config: object) -> tuple[Mapping[str, object], str | None]:
    """The mapping that `config` stands for, and the name of its file if it has one."""
    if config is None:
        return PRESETS[DEFAULT_PRESET], None
    if isinstance(config, Mapping):
        return config, None
    if not isinstance(config, str | os.PathLike):
        raise refusal("config", "a preset's name, a path or a mapping", config)
    name = os.fsdecode(config)
    if not name.strip() or re.search(r"[\0\r\n]", name):
        raise refusal("config", "a preset's name, a path or a mapping", config)
    path = expanded(name)
    try:
        if path.exists() and not path.is_dir():
            return read_file(path), name
    except OSError as error:
        raise MateError(f"cannot read {shortened(name)}: {error.strerror}") from None
    except MateError as error:
        raise MateError(f"{name}: {error}") from None
    return _preset(name, path), None


def _preset(name: str, path: Path) -> Mapping[str, object]:
    stem = re.sub(r"^mate-|\.(ya?ml|json)$", "", name.strip().lower())
    if stem == "mate":  # the original's name for its default map
        return PRESETS[DEFAULT_PRESET]
    for preset, settings in PRESETS.items():
        if preset.lower() == f"mate-{stem}":
            return settings
    if counts := re.fullmatch(r"(\d{1,4})v(\d{1,4})-(\d{1,4})", stem):
        cameras, targets, obstacles = counts.groups()
        raise MateError(
            f"there is no preset {shown(name)}, and no such file in the current folder. If your own project has this "
            "map, as a fork may in its assets folder, pass the file's path. A new map with these counts is made by: "
            f"mate generate --num-cameras {cameras} --num-targets {targets} --num-obstacles {obstacles} "
            f"--path MATE-{stem}.yaml"
        )
    if path.is_dir():
        raise MateError(f"cannot read {name}: it is a folder")
    if path.name != name:
        raise MateError(f"cannot read {shortened(name)}: there is no such file")
    if path.suffix.lower() in (".yaml", ".yml", ".json") and not name.lower().startswith("mate-"):
        raise MateError(f"cannot read {shortened(name)}: there is no such file in {Path.cwd()}")
    raise unknown("preset or file", name, PRESET_NAMES)


def overridden(given: Mapping[str, object], overrides: Mapping[str, object]) -> dict[str, object]:
    """A copy of `given` with `overrides` in place, and sections merged key by key."""
    result = dict(given)
    for key, new in overrides.items():
        old = result.get(key)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            dropped = {name for keys in _ALTERNATIVES if not keys.isdisjoint(new) for name in keys}
            new = {name: value for name, value in old.items() if name not in dropped} | dict(new)
        result[key] = new
    return result

"""Configurations as plain dicts, and the presets as files."""

import contextlib
import copy
import difflib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
import yaml
from numpy.typing import ArrayLike

from mate.config import Config
from mate.config.presets import DEFAULT_PRESET
from mate.config.reading import read_text
from mate.config.sources import find, overridden
from mate.errors import MateError, as_numbers, shortened, shown
from mate.legacy.spaces import box, frozen
from mate.utils.files import FilePath, expanded

ConfigDict = dict[str, Any]
ConfigLike = FilePath | Mapping[str, Any] | None

ASSETS_DIR = Path(__file__).with_name("assets")
DEFAULT_CONFIG_FILE = ASSETS_DIR / f"{DEFAULT_PRESET}.yaml"
_DEPTH = 4  # the whole, a section, its ranges, one range
_SECTIONS = ("camera", "target", "obstacle")
_MODERN_KEYWORDS = ("dtype", "num_envs", "opponent", "seed")  # as a fork's keys, these would silently do nothing
# By difflib's measure, "raduis" and "radius" have 0.83, and "reward_scale" and "reward_type" have 0.70.
_LIKENESS_OF_A_MISSPELLING = 0.8


class Range(list[float]):
    """A range as files have it, ``[low, high, ...]``, with the attributes of the original's ``Box`` too."""

    __slots__ = ()

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(frozen(box(np.squeeze(self[0::2]), np.squeeze(self[1::2]))), name)


for _dumper in (yaml.Dumper, yaml.SafeDumper):
    _dumper.add_representer(Range, yaml.SafeDumper.represent_list)


def without_boxes(value: object, depth: int = _DEPTH) -> Any:
    """A copy of a configuration, or of a part of one, with lists in place of arrays and boxes."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if not depth or isinstance(value, Config):
        return value
    if isinstance(value, Mapping) and value.keys() == {"low", "high"}:
        return _as_range(**value)
    if isinstance(value, Mapping):
        return {key: without_boxes(part, depth - 1) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [without_boxes(part, depth - 1) for part in value]
    if hasattr(value, "low") and hasattr(value, "high"):
        return _as_range(value.low, value.high)
    return value


def _as_range(low: ArrayLike, high: ArrayLike) -> list[float]:
    lows, highs = as_numbers("a range's low", low), as_numbers("a range's high", high)
    if lows.shape != highs.shape:
        raise MateError(f"a range's low and high must be of one length, not {shown(low)} and {shown(high)}")
    return np.column_stack([lows.ravel(), highs.ravel()]).ravel().tolist()


def as_config(config: ConfigLike, overrides: Mapping[str, object]) -> Config:
    """What `mate.Config` makes of these, where a range may also be a ``Box``."""
    return Config(without_boxes(config), **without_boxes(overrides))


def load_map(config: ConfigLike, overrides: Mapping[str, object]) -> tuple[Config, ConfigDict]:
    """Read a map that may be a fork's. Returns what the engine plays, and the keys that the fork has added."""
    given, file = _find(config)
    ours, added = split_keys(given)
    if added and file:  # only a key knows its type, so `find` leaves numbers as text
        added = split_keys(_with_types(file))[1]
    changes, added_changes = split_keys(overrides)
    changes |= {key: overrides[key] for key in _MODERN_KEYWORDS if key in overrides and key not in added}
    try:
        checked = as_config(ours if added else config, changes)
    except MateError as error:
        raise (type(error)(f"{file}: {error}") if added and file else error) from None
    return checked, copy.deepcopy(overridden(added, added_changes))


def _with_types(file: str) -> ConfigDict:
    """A file that `find` has read, with the types that JSON or else YAML gives its values."""
    text = read_text(expanded(file))
    with contextlib.suppress(ValueError):
        return json.loads(text)
    try:
        return yaml.safe_load(text)
    except (ValueError, yaml.YAMLError) as error:
        raise MateError(f"{file}: YAML can't read one of the added keys ({shortened(error)}); quote it") from None


def _find(config: ConfigLike) -> tuple[Mapping[str, object], str | None]:
    try:
        return find(config)
    except MateError:
        path = Path(str(config))
        is_asset = path.parent in (Path(), ASSETS_DIR) and path.suffix in (".yaml", ".yml", ".json")
        if not is_asset or path.exists():
            raise
    raise MateError(
        f"{path.name[:80]!r} is not one of the original's maps, which are in mate.legacy.ASSETS_DIR. "
        "If your project had this file in its own mate/assets folder, pass the file's full path"
    )


def split_keys(given: Mapping[str, object], kind: type = Config) -> tuple[ConfigDict, ConfigDict]:
    """Separate our keys from a fork's. A key that is misspelt or in the wrong place counts as ours, to be refused."""
    known = get_type_hints(kind)
    misplaced = {key for name in _SECTIONS if name in known for key in get_type_hints(known[name])}
    ours: ConfigDict = {}
    added: ConfigDict = {}
    for key, value in given.items():
        if key in _SECTIONS and key in known and isinstance(value, Mapping):
            ours[key], added_here = split_keys(value, known[key])
            added |= {key: added_here} if added_here else {}
        elif key in misplaced or difflib.get_close_matches(str(key).lower(), known, 1, _LIKENESS_OF_A_MISSPELLING):
            ours[key] = value
        else:
            added[key] = value
    return ours, added


def as_dict(config: Config, added: ConfigDict) -> ConfigDict:
    """A configuration as scripts read it, with the keys that a fork has `added`."""
    plain: ConfigDict = overridden(config.to_dict(), added)
    for kind in _SECTIONS:
        section = plain.setdefault(kind, {})
        if "location_random_range" in section:
            section["location_random_range"] = [Range(each) for each in section["location_random_range"]]
        if "radius_random_range" in section:
            section["radius_random_range"] = Range(section["radius_random_range"])
    return plain


def read_config(config: ConfigLike = None, **overrides: Any) -> ConfigDict:
    """A checked configuration, with all defaults filled in. The first argument is also called ``config_or_path``.

    >>> read_config("MATE-4v2-9.yaml", max_episode_steps=500)["camera"]["rotation_step"]
    5.0
    """
    config = overrides.pop("config_or_path", config)
    return as_dict(*load_map(config, overrides))


def validate_config(config: ConfigDict) -> None:
    """Check a configuration, and fill in its defaults."""
    config.update(read_config(config))

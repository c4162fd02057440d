"""Configurations as plain dicts, and the presets as files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import ArrayLike

from mate.config import Config
from mate.config.presets import DEFAULT_PRESET
from mate.errors import MateError, as_numbers
from mate.legacy.spaces import box, frozen
from mate.utils.files import FilePath

ConfigDict = dict[str, Any]
ConfigLike = FilePath | Mapping[str, Any] | None

ASSETS_DIR = Path(__file__).with_name("assets")
DEFAULT_CONFIG_FILE = ASSETS_DIR / f"{DEFAULT_PRESET}.yaml"
_DEPTH = 4  # the whole, a section, its ranges, one range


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
        raise MateError(f"a range's low and high must be of one length, not {low!r} and {high!r}")
    return np.column_stack([lows.ravel(), highs.ravel()]).ravel().tolist()


def as_config(config: ConfigLike, overrides: Mapping[str, object]) -> Config:
    """What `mate.Config` makes of these, where a range may also be a ``Box``."""
    return Config(without_boxes(config), **without_boxes(overrides))


def as_dict(config: Config) -> ConfigDict:
    plain = config.to_dict()
    for kind in ("camera", "target", "obstacle"):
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
    return as_dict(as_config(config, overrides))


def validate_config(config: ConfigDict) -> None:
    """Check a configuration, and fill in its defaults."""
    config.update(read_config(config))

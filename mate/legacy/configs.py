"""Configurations as plain dicts, and the presets as files."""

from pathlib import Path
from typing import Any

from mate.config import Config
from mate.config.presets import DEFAULT_PRESET

ASSETS_DIR = Path(__file__).with_name("assets")
DEFAULT_CONFIG_FILE = ASSETS_DIR / f"{DEFAULT_PRESET}.yaml"


def read_config(config: Any = None, **overrides: Any) -> dict[str, Any]:
    """A checked configuration, with all defaults filled in.

    >>> read_config("MATE-4v2-9.yaml", max_episode_steps=500)["camera"]["rotation_step"]
    5.0
    """
    return Config(config, **overrides).to_dict()

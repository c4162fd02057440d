"""Configurations: what a map holds, and the numbers that its game is played by."""

from mate.config.config import Config
from mate.config.sources import PRESET_NAMES

__all__ = ["PRESET_NAMES", "Config"]

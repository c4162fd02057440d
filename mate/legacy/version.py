"""The version, which is that of the whole package."""

from mate.version import __version__

__all__ = ["__version__"]

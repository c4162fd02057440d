"""What the agents' layer knows of `mate.Policy`, which is built on wrappers and so lies above it."""

from collections.abc import Callable


class TeamPolicy:
    """A player that brings its own runner."""

    _make_runner: Callable[..., object]  # takes the game, team and subteam of `make_runner`

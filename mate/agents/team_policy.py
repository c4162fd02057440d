"""What the agents' layer knows of `mate.Policy`, which is built on wrappers and so lies above it."""

from collections.abc import Callable
from typing import ClassVar


class TeamPolicy:
    """A player that brings its own runner."""

    of_callable: ClassVar[Callable[[Callable[..., object]], "TeamPolicy"]]  # `mate.policies` sets this
    _make_runner: Callable[..., object]  # takes the game, team and subteam of `make_runner`

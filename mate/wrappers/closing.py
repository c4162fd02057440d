"""The base of wrappers that have something to do when their environment is closed."""

from abc import abstractmethod

from mate.wrappers.base import GameWrapper


class ClosingWrapper(GameWrapper):
    @abstractmethod
    def close(self) -> None:
        """It may be called again, also after it has raised."""

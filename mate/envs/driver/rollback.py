"""`Rollback`: takes back a step that has failed in Python, through an error in a hook or through Ctrl-C."""

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.game import Game
from mate.engine.states import Snapshot
from mate.jit.decorators import kernel
from mate.jit.memory import finish_streams, stream


@kernel
def _copy_past_caches(worlds: np.ndarray, spare: np.ndarray) -> None:
    stream(worlds, spare)  # the step is about to need the caches
    finish_streams()


class Rollback:
    """Notes before each step what it takes to undo it, or at least to tell that it has been left half played.

    A backup costs about as much as a step, so it is made only where a user's code can fail after something has
    changed. It never holds users' agent objects, which would have to be copied in every step.

    Attributes:
        for_steps: Whether every step needs a backup.
        for_resets: Whether one does in which a world is reset.
    """

    def __init__(self, game: Game) -> None:
        self.for_steps, self.for_resets = (
            any(layer.can_fail_late(game, with_resets) for layer in game.layers) for with_resets in (False, True)
        )
        self._game, self._rows = game, np.arange(len(game.worlds))
        self._raw = np.zeros_like(game.worlds.raw[: None if self.for_resets else 0])
        self._clocks, self._turns = np.zeros(len(game.worlds), np.int64), [0] * len(game.layers)
        self._backup: Snapshot | None = None

    def note(self, backs_up: bool) -> None:
        """A step is about to begin."""
        game, rows = self._game, self._rows
        self._backup, self._turns = None, [layer.turns for layer in game.layers]
        if not backs_up:
            self._clocks[:] = game.worlds["step"]
            return
        _copy_past_caches(game.worlds.raw, self._raw)
        layers = [layer for layer in game.layers if not layer.holds_objects]
        memory = {layer.state_id: saved for layer in layers if (saved := layer.save(rows))}
        has_messages = any(channel.is_in_use for channel in game.channels)
        channels = [channel.save() for channel in game.channels] if has_messages else ()
        self._backup = Snapshot(Worlds(game.worlds.config, self._raw), memory, channels)

    def undo(self) -> bool:
        """Go back to the last `note`. Returns whether all is now as it was then."""
        game = self._game
        moved = [layer for layer, turns in zip(game.layers, self._turns, strict=True) if layer.turns != turns]
        if self._backup is None:
            return not moved and bool((game.worlds["step"] == self._clocks).all())
        game.undo(self._rows, self._backup)
        return not any(layer.holds_objects for layer in moved)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_backup": None}  # it means nothing once the step is over

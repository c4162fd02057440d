"""Takes a step back when a user's hook fails after the worlds have moved."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.game import Actions, Game, Start
from mate.engine.messaging.channel import Traffic
from mate.engine.states import Snapshot
from mate.jit.decorators import kernel
from mate.jit.memory import finish_streams, stream
from mate.wrappers.hooks.layer import HookLayer

Result = TypeVar("Result")


@kernel
def _back_up(worlds: np.ndarray, spare: np.ndarray) -> None:
    """Past the caches, which the step is about to need."""
    stream(worlds, spare)
    finish_streams()


def needs_rollback(game: Game) -> bool:
    return any(layer.can_fail_late(game) for layer in game.layers_of(HookLayer))


class Rollback:
    """Saves the state before each step, more cheaply than `Game.snapshot`, and restores it as ``set_states`` would."""

    def __init__(self, game: Game) -> None:
        self._game, self._rows = game, np.arange(len(game.worlds))
        self._raw = np.zeros_like(game.worlds.raw)

    def guard(self, step: Callable[[Actions], Result], actions: Actions) -> Result:
        game, rows = self._game, self._rows
        _back_up(game.worlds.raw, self._raw)
        memory = {layer.state_id: saved for layer in game.layers if (saved := layer.save(rows))}
        has_messages = any(channel.traffic is Traffic.LIVE for channel in game.channels)
        channels = [channel.save(rows) for channel in game.channels] if has_messages else ()
        try:
            return step(actions)
        except Exception:
            before = Worlds(game.worlds.config, self._raw)
            if any((before[clock] != game.worlds[clock]).any() for clock in ("step", "episode")):
                game.reset(Start(rows, state=Snapshot(before, memory, channels)))
            raise

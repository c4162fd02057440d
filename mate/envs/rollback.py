"""Takes a step back when a user's hook fails after the worlds have moved."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.game import Actions, Game, Start
from mate.engine.messaging.channel import Traffic
from mate.engine.states import Snapshot
from mate.wrappers.hooks.layer import HookLayer

Result = TypeVar("Result")


def needs_rollback(game: Game) -> bool:
    return any(layer.can_fail_late(game) for layer in game.layers_of(HookLayer))


class Rollback:
    """Saves the state before each step, more cheaply than `Game.snapshot`, and restores it as ``set_states`` would."""

    def __init__(self, game: Game) -> None:
        self._game, self._rows = game, np.arange(len(game.worlds))
        self._raw = np.zeros_like(game.worlds.raw)

    def guard(self, step: Callable[[Actions], Result], actions: Actions) -> Result:
        game, rows = self._game, self._rows
        np.copyto(self._raw, game.worlds.raw)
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

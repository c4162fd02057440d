"""Takes a step or a reset back when a user's hook fails after something has changed."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.game import Game, Start
from mate.engine.memory import Saved
from mate.engine.messaging.channel import ChannelState, Traffic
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


def needs_rollback(game: Game, with_resets: bool) -> bool:
    return any(layer.can_fail_late(game, with_resets) for layer in game.layers_of(HookLayer))


def snapshot_for_undoing(game: Game, rows: np.ndarray) -> Snapshot:
    """`Game.snapshot` without the extras, for which a user's queries would run."""
    return Snapshot(game.worlds.copy(rows), _memory_of(game, rows), [channel.save(rows) for channel in game.channels])


def _memory_of(game: Game, rows: np.ndarray) -> dict[str, Saved]:
    return {layer.state_id: saved for layer in game.layers if (saved := layer.save(rows))}


class Rollback:
    """Saves the state before each step, more cheaply than `Game.snapshot`, and restores it as ``set_states`` would."""

    def __init__(self, game: Game) -> None:
        self._game, self._rows = game, np.arange(len(game.worlds))
        self._raw = np.zeros_like(game.worlds.raw)
        self._memory: dict[str, Saved] = {}
        self._channels: Sequence[ChannelState] = ()

    def guard(self, step: Callable[[], Result]) -> Result:
        game, rows = self._game, self._rows
        _back_up(game.worlds.raw, self._raw)
        self._memory = _memory_of(game, rows)
        has_messages = any(channel.traffic is Traffic.LIVE for channel in game.channels)
        self._channels = [channel.save(rows) for channel in game.channels] if has_messages else ()
        try:
            return step()
        except Exception:
            self.undo_step()
            raise

    def undo_step(self) -> None:
        """Go back to where the last call of `guard` began."""
        game, rows = self._game, self._rows
        before = Worlds(game.worlds.config, self._raw)
        if any((before[clock] != game.worlds[clock]).any() for clock in ("step", "episode")):
            game.reset(Start(rows, state=Snapshot(before, self._memory, self._channels), is_undoing=True))
            return
        # The rules haven't run, but agents may have decided and talked. The user's own messages stay as they are.
        changed = [each for each in game.layers if not _is_same(each.save(rows), self._memory.get(each.state_id, {}))]
        for layer in changed:
            layer.load(rows, self._memory.get(layer.state_id, {}))
        for channel in game.channels if changed else ():
            if channel.team not in game.teams:
                channel.clear(rows)
                if self._channels:
                    channel.load(rows, self._channels[channel.team])

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_memory": {}, "_channels": ()}  # they mean nothing once the step is over


def _is_same(first: Saved, second: Saved) -> bool:
    return first.keys() == second.keys() and all(
        part.tobytes() == second[name].tobytes() if isinstance(part, np.ndarray) else _is_same(part, second[name])
        for name, part in first.items()
    )

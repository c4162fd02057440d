"""`Engine`: the modern environment behind a layer of the original's protocol."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mate.config import Config
from mate.core.worlds import Worlds
from mate.engine.bare_game import BareGame
from mate.engine.game import Start
from mate.engine.messaging.messages import Message, MessageBatch
from mate.envs.single import SingleEnv
from mate.utils.picture_size import Size

Edit = Callable[[Worlds], None]


class Engine(SingleEnv):
    """A single environment that also offers the parts of a step. Modern wrappers keep its class."""

    _edits: tuple[Edit, ...] = ()

    @classmethod
    def of(cls, config: Config) -> "Engine":
        """The bare game. It holds a layout already, as scripts read entities and states before their first reset."""
        engine = cls(BareGame(config, 1, np.dtype(np.float64), 1))
        engine.reset(seed=0)
        return engine

    def begin(self, seed: int | None, options: dict | None, edits: tuple[Edit, ...]) -> Any:
        """`reset`, with edits of the new world that agents then find. Returns the observation."""
        self._edits = edits
        try:
            return self.reset(seed=seed, options=options)[0]
        finally:
            del self._edits

    def _begin(self, start: Start, state: object, keep_the_rest: bool = False) -> None:
        if state is None and self._edits:
            start = start._replace(edits=self._edits)
        super()._begin(start, state, keep_the_rest)

    def observe(self) -> Any:
        return self._observation()

    def send_as_marked(self, messages: Sequence[Message]) -> None:
        """`send_messages`, where a copy of a broadcast that a script has routed itself stays ``broadcasting``."""
        self._game.use_own_rules()
        batches = []
        for channel in self._game.channels:
            if own := [message for message in messages if message.team == channel.team]:
                batch = MessageBatch.of_messages(own, members := channel.shape[1], 1)
                copies = [members if message.recipient is None else 1 for message in own]
                batch.envelopes["broadcasting"] |= np.repeat([bool(message.broadcasting) for message in own], copies)
                batches.append((channel, batch))
        for channel, batch in batches:
            channel.post(batch)

    def paint(self, size: Size) -> np.ndarray:
        return self._paint(0, size)

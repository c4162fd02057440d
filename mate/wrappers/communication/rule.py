"""`ChannelRule`: the base class of the wrappers that judge messages."""

import math
from abc import abstractmethod

import numpy as np

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.messaging.channel import Channel
from mate.jit.stages import Stages
from mate.wrappers.order import Effect
from mate.wrappers.parameters import Tunable


class ChannelRule(Tunable):
    """A wrapper whose stages judge every message of a team as it is sent, whoever sends it.

    Attributes:
        memories: For each channel that it has joined, the arrays that `new_memory` gave.
    """

    REPEATABLE = True
    JUDGES_FIRST = False  # else it comes after the rules inside it
    longest_delay = 0.0

    def __init__(self, inner: Game, team: Team | str) -> None:
        super().__init__(inner, team)
        self.memories: dict[Channel, dict[str, np.ndarray]] = {}
        rules = list(self.message_rules)
        for side in self.applies_to:
            rules[side] = (self, *rules[side]) if self.JUDGES_FIRST else (*rules[side], self)
            self.memory |= self.join(self.channels[side])
        self.message_rules = tuple(rules)

    def join(self, channel: Channel) -> dict[str, np.ndarray]:
        """Get ready to judge a channel. Returns new arrays over worlds, which the caller has to reset and to save."""
        self.memories[channel] = self.new_memory(*channel.shape)
        return {f"{channel.team.label} {name}": array for name, array in self.memories[channel].items()}

    def new_memory(self, worlds: int, members: int) -> dict[str, np.ndarray]:
        """What it keeps for one channel, as zeros."""
        return {}

    def can_fail_late(self, stack: Game, with_resets: bool) -> bool:
        """A user's callback runs once agents have observed."""
        return math.isinf(self.longest_delay) and any(Effect.TAKES_OVER in layer.effect for layer in stack.layers)

    @abstractmethod
    def add_judging(self, stages: Stages, channel: Channel) -> None:
        """Add the stages that judge the messages of ``fresh_in(channel.queues, world)``."""

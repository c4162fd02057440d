"""`RandomMessageDropout`, by the original's protocol."""

import mate
from mate import Message
from mate.legacy.environment import MultiAgentTracking
from mate.legacy.wrappers.base import Argument
from mate.legacy.wrappers.message_filter import BuiltInFilter


class RandomMessageDropout(BuiltInFilter, modern=mate.RandomMessageDropout):
    _PARAMETER = "dropout_rate"
    dropout_rate = Argument()

    @staticmethod
    def filter(env: MultiAgentTracking, message: Message, dropout_rate: float) -> bool:
        """Whether to keep a message, drawn from the environment's `np_random`."""
        return env.np_random.random() >= dropout_rate

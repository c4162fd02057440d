"""`RestrictedCommunicationRange`, by the original's protocol."""

import mate
from mate import Message
from mate.constants import Team
from mate.legacy.environment import MultiAgentTracking
from mate.legacy.wrappers.base import Argument
from mate.legacy.wrappers.message_filter import BuiltInFilter


class RestrictedCommunicationRange(BuiltInFilter, modern=mate.RestrictedCommunicationRange):
    _PARAMETER = "range_limit"
    range_limit = Argument()

    @staticmethod
    def filter(env: MultiAgentTracking, message: Message, range_limit: float) -> bool:
        """Whether a message's recipient is within reach of its sender."""
        members = env.cameras if message.team == Team.CAMERA else env.targets
        return members[message.sender].distance(members[message.recipient]) <= range_limit

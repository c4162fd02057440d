"""`NoCommunication`, by the original's protocol."""

import mate
from mate.legacy.wrappers.base import TeamArgument, Wrapper
from mate.legacy.wrappers.message_filter import MessageFilter


@MessageFilter.register
class NoCommunication(Wrapper, modern=mate.NoCommunication):
    team = TeamArgument()

    def _shown_arguments(self) -> str:
        return f"team={self._arguments['team']}"

"""`RenderCommunication`, by the original's protocol."""

import mate
from mate.legacy.attributes import Unsupported
from mate.legacy.viewer import NO_DRAWING
from mate.legacy.wrappers.base import Argument, Wrapper


class RenderCommunication(Wrapper, modern=mate.RenderCommunication):
    _REFUSED = ("callback",)
    _ADVICE = NO_DRAWING

    duration = Argument()
    callback = Unsupported(NO_DRAWING)

    def _choose_path(self) -> None:
        super()._choose_path()
        self._stack.session.arrow_duration = self.duration  # for when another stack than this one plays

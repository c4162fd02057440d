"""`MoreTrainingInformation`, by the original's protocol."""

import mate
from mate.legacy.attributes import is_overridden
from mate.legacy.infos import add_training_information
from mate.legacy.meta import layers_of
from mate.legacy.stack import Stack
from mate.legacy.wrappers.base import Wrapper


class MoreTrainingInformation(Wrapper, modern=mate.MoreTrainingInformation):
    def _stack_on(self, inner: Stack) -> Stack:
        stack = super()._stack_on(inner)
        stack.has_training_information = True
        return stack

    def _needs_python(self) -> bool:
        return super()._needs_python() or any(is_overridden(layer, "state") for layer in layers_of(self))

    def _step_in_python(self, action: object) -> tuple:
        result = super()._step_in_python(action)
        engine = self._stack.engine
        details = engine.report().details | {"state": self.state()[None]}
        for team in self._stack.teams:
            add_training_information(self._listed(result[-1], team), details, team, engine.members(team))
        return result

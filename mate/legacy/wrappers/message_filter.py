"""`MessageFilter`, by the original's protocol, and what the wrappers that the original derived from it share."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import mate
from mate import Message
from mate.legacy.attributes import is_overridden
from mate.legacy.engine import Engine
from mate.legacy.environment import MultiAgentTracking
from mate.legacy.wrappers.base import Wrapper

Callback = Callable[[MultiAgentTracking, Message], object]


def _ask(callback: Callback, env: MultiAgentTracking, view: object, message: Message) -> object:
    return callback(env, message)


def given_the_env(callback: Any, env: Any) -> Any:
    """Callbacks for the original expect the bare environment, where modern ones get a view of it."""
    return functools.partial(_ask, callback, env.unwrapped) if callable(callback) else callback


class MessageFilter(Wrapper, modern=mate.MessageFilter):
    _REFUSED = ("_filter",)
    _ADVICE = "pass the function to the constructor"

    def __init__(self, env: object, filter: Callback, team: str = "both") -> None:
        super().__init__(env, filter, team)

    def _wrap(self, engine: Engine) -> Engine:
        return engine.under(
            mate.MessageFilter, given_the_env(self._arguments["filter"], self.env), self._arguments["team"]
        )


@MessageFilter.register
class BuiltInFilter(Wrapper):
    """A wrapper with a static ``filter(env, message, parameter)``, which is called only if a subclass overrides it."""

    filter: Callable[..., bool]
    _PARAMETER: ClassVar[str]
    _REFUSED = ("_filter",)
    _ADVICE = "override filter() in a subclass, or use MessageFilter"

    def _wrap(self, engine: Engine) -> Engine:
        built_in = super()._wrap(engine)  # which checks the arguments
        if not is_overridden(self, "filter"):
            return built_in
        own = functools.partial(self.filter, **{self._PARAMETER: self._arguments[self._PARAMETER]})
        return engine.under(mate.MessageFilter, given_the_env(own, self.env), self._arguments["team"])

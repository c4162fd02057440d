"""`ExtraCommunicationDelays`, by the original's protocol."""

import mate
from mate.legacy.attributes import Unsupported
from mate.legacy.engine import Engine
from mate.legacy.wrappers.base import Argument, Wrapper
from mate.legacy.wrappers.message_filter import Callback, given_the_env


class ExtraCommunicationDelays(Wrapper, modern=mate.ExtraCommunicationDelays):
    delay = Argument()
    heap = Unsupported("delayed messages wait in the engine; a function as delay is shown each of them")

    def __init__(self, env: object, delay: int | Callback = 3, team: str = "both") -> None:
        super().__init__(env, delay, team)

    def _wrap(self, engine: Engine) -> Engine:
        delay = given_the_env(self._arguments["delay"], self.env)
        return engine.under(mate.ExtraCommunicationDelays, delay, self._arguments["team"])

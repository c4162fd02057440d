"""`FeatureHook`: appends what a user's ``features`` returns to the observations."""

import math
from collections.abc import Mapping

import numpy as np

from mate.constants import Team
from mate.engine.game import Game, Start
from mate.engine.observations import Appended
from mate.engine.percepts import Percept
from mate.errors import MateError, shown, unknown
from mate.jit.stages import Stages
from mate.wrappers.appending import Appending
from mate.wrappers.hooks.answers import require_finite, returned_array
from mate.wrappers.hooks.calls import Caller
from mate.wrappers.hooks.observations import rows_of
from mate.wrappers.hooks.states import HookStates, Memory

_KINDS = ("self", "opponents", "teammates")  # in the order in which they are appended


class FeatureHook(Appending):
    """The part of a `HookLayer` that lies inside its other hooks, whose ``default`` therefore has the features.

    Args:
        memory: What the user's memory holds at the start of an episode, in each world.
    """

    REPEATABLE = True

    def __init__(self, inner: Game, team: Team, caller: Caller, memory: Memory) -> None:
        super().__init__(inner, team, caller.name)
        self._team, self._caller, self._who = team, caller, f"{caller.name}.features"
        counts = self.worlds.counts
        self._slots = {"self": (), "opponents": (counts[team.opponent],), "teammates": (counts[team],)}

        # The spaces have to be known before the first reset, so the hook is tried on episodes that nobody plays.
        rows = np.arange(len(self.worlds))
        samples = inner.preview(Start(rows, [0] * len(rows))).worlds
        with np.errstate(all="ignore"):
            answer = self._answer(caller.editable(samples, memory, caller.inner_extras))
        self._widths = _widths_of(answer)
        self.appended = tuple(
            Appended(team, kind, math.prod(self._slots[kind]), width, (-np.inf, np.inf))
            for kind, width in self._widths.items()
        )

    def add_values(self, stages: Stages, percept: Percept, values: np.ndarray) -> None:
        stages.call(self._fill, stages.wanted, values)

    def _fill(self, wanted: np.ndarray | None, values: np.ndarray) -> None:
        if (rows := rows_of(wanted)) is not None and not len(rows):
            return
        answer = self._answer(self._caller.states(rows))
        if (widths := _widths_of(answer)) != self._widths:
            raise MateError(
                f"{self._who} returned these numbers of values: {widths}, but at first {self._widths}; the size of "
                "an observation is fixed, so return the same keys and shapes in each call, with zeros where need be"
            )
        for kind, array in answer.items():
            require_finite(f"{self._who}[{kind!r}]", array, "; replace it in the hook, as np.nan_to_num does")
        chosen, first = slice(None) if rows is None else rows, 0
        for part in self.appended:
            array = answer[part.kind]
            values[chosen, :, first : first + part.size] = array.reshape(*array.shape[:2], part.size)
            first += part.size

    def _answer(self, states: HookStates) -> dict[str, np.ndarray]:
        """The hook's arrays, with checked shapes, in the order of `_KINDS`."""
        answer = self._caller.call("features", states)
        if not isinstance(answer, Mapping):
            raise MateError(f"{self._who} must return a dict such as {{'self': values}}, not {shown(answer)}")
        for kind in answer:
            if kind not in _KINDS:
                raise unknown(f"key of {self._who}", kind, _KINDS)
        return {kind: self._checked(kind, answer[kind], len(states)) for kind in _KINDS if kind in answer}

    def _checked(self, kind: str, answer: object, worlds: int) -> np.ndarray:
        who, leading = f"{self._who}[{kind!r}]", (worlds, self.worlds.counts[self._team], *self._slots[kind])
        array = returned_array(who, answer)
        if array.shape[:-1] != leading:
            axes = "worlds, members" if kind == "self" else f"worlds, members, {kind}"
            raise MateError(
                f"{who} must have shape ({axes}, values) = ({', '.join(map(str, leading))}, values), not "
                f"{array.shape}; add a missing axis with None, and repeat what members share with np.broadcast_to"
            )
        return array


def _widths_of(answer: dict[str, np.ndarray]) -> dict[str, int]:
    return {kind: array.shape[-1] for kind, array in answer.items()}

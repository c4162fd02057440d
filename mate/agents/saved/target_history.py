"""A saved target's third set of features: the second, with running means that tell what kind of cameras it meets."""

import math

import numpy as np

from mate.agents.saved.script import SavedPolicy
from mate.agents.saved.sensing import direction, in_frame, record, width
from mate.agents.saved.target import WALKER, WATCHER, faces
from mate.agents.saved.target_tactics import TacticalTargetScript
from mate.agents.script import BatchContext
from mate.jit.decorators import inline, kernel
from mate.jit.stages import Stages
from mate.jit.views import Record, record_at

_TALLIES = record("aimed", "views", "watched", "hauls")
_HISTORY = record("following", "exposure")  # the last of the member's own features
_ON_AXIS = math.cos(math.radians(6.0))
_PRIOR = 8.0  # trials, which both means begin with at their middle
_KEPT = 0.995  # of the tallies, at each choice


@inline
def _is_aimed_at(watcher: Record, walker: Record) -> bool:
    x, y, _ = direction(walker.x - watcher.x, walker.y - watcher.y)
    return faces(watcher, walker.x, walker.y) and in_frame(x, y, watcher.ahead_x, watcher.ahead_y)[0] > _ON_AXIS


@inline
def _tally(tallies: Record, notes: np.ndarray, mates: np.ndarray) -> None:
    """Count the cameras in view that point straight at a target, and whether the member's cargo is in a sector."""
    walker, is_watched = record_at(notes[0], 0, WALKER), False
    for row in range(1, len(notes)):
        watcher = record_at(notes[row], 0, WATCHER)
        is_watched |= faces(watcher, walker.x, walker.y)
        if watcher.step >= walker.step:
            is_aimed = _is_aimed_at(watcher, walker)
            for other in range(len(mates)):
                mate = record_at(mates[other], 0, WALKER)
                is_aimed |= mate.step >= walker.step and _is_aimed_at(watcher, mate)
            tallies.aimed, tallies.views = tallies.aimed + is_aimed, tallies.views + 1
    if walker.stake > 0:
        tallies.watched, tallies.hauls = tallies.watched + is_watched, tallies.hauls + 1


@kernel
def _describe_history(
    start: int, stop: int, due: np.ndarray, notes: np.ndarray, mates: np.ndarray, counts: np.ndarray, owns: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(due.shape[1]):
            if due[world, member]:
                at = world, member
                for column in range(counts.shape[2]):
                    counts[world, member, column] *= _KEPT
                tallies, history = record_at(counts[at], 0, _TALLIES), record_at(owns[at][-2:], 0, _HISTORY)
                _tally(tallies, notes[at], mates[at])
                history.following = 2 * (2 * tallies.aimed - tallies.views) / (tallies.views + _PRIOR)
                history.exposure = 2 * (2 * tallies.watched - tallies.hauls) / (tallies.hauls + _PRIOR)


class HistoryTargetScript(TacticalTargetScript):
    """Its features begin with those of a `TacticalTargetScript`, and it has the same moves."""

    FEATURES = "target features 3"
    SIZES = TacticalTargetScript.SIZES._replace(own=TacticalTargetScript.SIZES.own + width(_HISTORY))

    def __init__(self, context: BatchContext, policy: SavedPolicy) -> None:
        super().__init__(context, policy)
        self._tallies = context.remember("tallies", float, width(_TALLIES))

    def _add_describe(self, stages: Stages, observations: np.ndarray) -> None:
        super()._add_describe(stages, observations)
        known = self._notes, self._mates, self._tallies
        stages.add(_describe_history, self._due, *known, self._own, cost=self._cost(100))

"""The metrics that a user's wrapper or task declares: their checks, and their totals over an episode."""

from collections.abc import Callable, Mapping

import numpy as np

from mate.errors import MateError, unknown
from mate.wrappers.hooks.answers import checked_info
from mate.wrappers.hooks.base import check_table
from mate.wrappers.hooks.calls import Caller
from mate.wrappers.hooks.states import HookStates

# What each reduction starts from, and how it takes in a step's values. A mean is a weighted sum until it is read.
_REDUCTIONS: dict[str, tuple[float, Callable[[np.ndarray, np.ndarray], np.ndarray]]] = {
    "mean": (0.0, np.add),
    "sum": (0.0, np.add),
    "last": (0.0, lambda total, values: values),
    "max": (-np.inf, np.maximum),
    "min": (np.inf, np.minimum),
}


def checked_metrics(caller: Caller, has_info: bool, samples: Callable[[], HookStates]) -> dict[str, str]:
    """The user's ``metrics``. To learn its keys, the ``info`` hook is tried on `samples`, which nobody plays."""
    metrics = caller.user.metrics
    check_table(caller.name, "metrics", metrics)
    known = list(caller.memory)
    if has_info and metrics:
        with np.errstate(all="ignore"):
            info = caller.call("info", samples())
        known += info if isinstance(info, Mapping) else ()
    for name, reduction in metrics.items():
        if not isinstance(reduction, str) or reduction not in _REDUCTIONS:
            raise unknown(f"reduction of {name!r} in {caller.name}.metrics", reduction, _REDUCTIONS)
        if name not in known:
            choices = f"choose from {', '.join(map(str, known))}" if known else "it has neither"
            raise MateError(f"{caller.name}.metrics has {name!r}, which is no key of its info or memory; {choices}")
    return dict(metrics)


class Meter:
    """Adds up one wrapper's metrics over a batch of episodes that have just begun."""

    def __init__(self, caller: Caller, metrics: dict[str, str], has_info: bool) -> None:
        self._caller, self._metrics, self._has_info = caller, metrics, has_info
        self._steps = caller.states().episode_step.copy()
        self._totals = {name: np.full(len(self._steps), _REDUCTIONS[how][0]) for name, how in metrics.items()}

    def count(self) -> None:
        """Take in the step that has just been played, in the worlds that played it."""
        caller, states = self._caller, self._caller.states()
        played = states.episode_step - self._steps  # more than one around a FrameSkip
        arrays = dict(caller.memory)
        if self._has_info:
            arrays |= checked_info(f"{caller.name}.info", caller.call("info", states), len(played))
        for name, how in self._metrics.items():
            if name not in arrays:
                raise MateError(f"{caller.name}.info must return {name!r} in every step, as it is one of its metrics")
            columns, total = arrays[name].reshape(len(played), -1), self._totals[name]
            with np.errstate(invalid="ignore"):  # a map may have no cameras to average over
                values = columns.sum(axis=1, dtype=float) / columns.shape[1] * (played if how == "mean" else 1)
                np.copyto(total, _REDUCTIONS[how][1](total, values), where=played > 0)
        self._steps += played

    def totals(self) -> dict[str, np.ndarray]:
        """Each metric's value in each world's episode so far."""
        steps = np.maximum(self._steps, 1)
        return {name: total / steps if self._metrics[name] == "mean" else total for name, total in self._totals.items()}

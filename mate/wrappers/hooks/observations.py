"""`ObservationHooks`: the stages and the spaces of a user's ``observation`` and ``observation_space``."""

import copy
from dataclasses import replace

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.errors import MateError
from mate.jit.stages import Output, OutputDict, Stages
from mate.utils.nested import pick, put
from mate.wrappers.hooks.answers import checked_observation_space, fitted_observations, has_same_shape, is_within
from mate.wrappers.hooks.calls import Caller
from mate.wrappers.hooks.units import convert_edits, converted_space


class ObservationHooks:
    """Lets a user's hooks rewrite what the game inside gives one team.

    Args:
        keeps_units: Whether the hook works in the units of its own place in the stack. A wrapper outside that asks
            for other units then converts what the hook has returned, if that has kept its shape.

    Attributes:
        space: One member's space at this place in the stack.
        keeps_shape: Whether that space has the shape of the usual one.
        is_as_wide: Whether it also holds all of the usual one, so that built-in agents can read it.
    """

    def __init__(self, caller: Caller, inner: Game, team: Team, written: frozenset[str], keeps_units: bool) -> None:
        self._caller, self._inner, self._team, self._written = caller, inner, team, written
        self.space, default = self.own_space(), inner.observation_space(team)
        self.keeps_shape = has_same_shape(default, self.space)
        self.is_as_wide = self.keeps_shape and is_within(default, self.space)
        self._keeps_units = keeps_units and self.keeps_shape
        if not (self.keeps_shape or "observation" in written):
            raise MateError(
                f"{caller.name}.observation_space changes the shape, so {caller.name} needs an observation too"
            )

    def own_space(self) -> spaces.Space:
        """What `space` would be with the user's present parameters."""
        return self._space_in(self._inner.formats[self._team])

    def _space_in(self, obs_format: ObservationFormat) -> spaces.Space:
        default = self._inner.presented_space(obs_format)
        if "observation_space" not in self._written:
            return default
        space = self._caller.user.observation_space(copy.deepcopy(default))
        return checked_observation_space(f"{self._caller.name}.observation_space", space, obs_format.dtype)

    def _applies_to(self, obs_format: ObservationFormat) -> bool:
        return obs_format.team is self._team and (self.keeps_shape or not obs_format.is_for_script)

    def _in_own_units(self, obs_format: ObservationFormat) -> ObservationFormat:
        """The format that the hook is to see, which is `obs_format` itself unless the answer has to be converted."""
        own = self._inner.formats[self._team]
        has_same_units = (own.relative, own.rescaled) == (obs_format.relative, obs_format.rescaled)
        if has_same_units or not (self._keeps_units and "observation" in self._written):
            return obs_format
        return replace(obs_format, relative=own.relative, rescaled=own.rescaled)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        inner = self._inner
        if not self._applies_to(obs_format):
            return inner.presented_space(obs_format)
        if (own := self._in_own_units(obs_format)) is obs_format:
            return self._space_in(own)
        unedited, outer = inner.presented_space(own), inner.presented_space(obs_format)
        return converted_space(self._space_in(own), unedited, outer, own, obs_format)

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        inner = self._inner
        if not (self._applies_to(obs_format) and "observation" in self._written):
            inner.add_observation(stages, percept, obs_format, out)
            return
        own = self._in_own_units(obs_format)
        space = self._space_in(own)
        if own is not obs_format:
            inner.add_observation(stages, percept, obs_format, out)
            unedited, default = (inner.add_written(stages, percept, own, stages.output) for _ in range(2))
            arrays = map(_as_argument, (default, unedited, out))
            stages.call(self._rewrite_and_convert, stages.wanted, space, own, obs_format, *arrays)
            return
        if isinstance(out, Output) and space == inner.presented_space(own):  # then the hook's edits need no copy
            inner.add_observation(stages, percept, own, default := out)
        else:
            default = inner.add_written(stages, percept, own, stages.output)
        stages.call(self._rewrite, stages.wanted, space, _as_argument(default), _as_argument(out))

    def _answer(self, rows: np.ndarray | None, space: spaces.Space, default: Observations) -> Observations:
        """The hook's checked observations, for all worlds or for those in `rows`."""
        caller, worlds = self._caller, self._inner.worlds
        answer = caller.call("observation", caller.states(rows), pick(default, slice(None) if rows is None else rows))
        leading = len(worlds if rows is None else rows), worlds.counts[self._team]
        return fitted_observations(f"{caller.name}.observation", answer, space, leading)

    def _rewrite(
        self, wanted: np.ndarray | None, space: spaces.Space, default: Observations, out: Observations
    ) -> None:
        if (rows := rows_of(wanted)) is None or len(rows):
            put(out, slice(None) if rows is None else rows, self._answer(rows, space, default))

    def _rewrite_and_convert(
        self,
        wanted: np.ndarray | None,
        space: spaces.Space,
        own: ObservationFormat,
        outer: ObservationFormat,
        default: Observations,
        unedited: Observations,
        out: Observations,
    ) -> None:
        if (rows := rows_of(wanted)) is None:
            convert_edits(self._answer(None, space, default), unedited, out, own, outer)
        elif len(rows):
            convert_edits(self._answer(rows, space, default), pick(unedited, rows), part := pick(out, rows), own, outer)
            put(out, rows, part)


def rows_of(wanted: np.ndarray | None) -> np.ndarray | None:
    """The worlds of a mask, or None for all."""
    return None if wanted is None or wanted.all() else wanted.nonzero()[0]


def _as_argument(observations: Observations) -> Observations:
    """Arrays or outputs, in the form in which a stage in Python gets the arrays of each run."""
    if isinstance(observations, dict):
        return OutputDict({key: _as_argument(part) for key, part in observations.items()})
    return observations

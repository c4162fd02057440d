"""An environment's `spec`, which shows the game's own time limit and the parameters that have been assigned."""

import dataclasses
import math
import sys
from typing import Any

from gymnasium.envs.registration import EnvSpec

from mate.envs.base import game_of
from mate.envs.environment.parameters import ParametersMixin
from mate.errors import MateError, shown

_REBUILDERS = (EnvSpec.__module__, dataclasses.__name__)  # gym.make and make_vec; to_json and replace


class NotForJsonError(MateError, TypeError):
    """JSON can't hold a part of a spec. Libraries that try ``to_json``, such as Minari, expect a `TypeError`."""


class _SpecWithHorizon(EnvSpec):
    """A spec whose ``max_episode_steps`` reads as the game's limit, but makes ``gym.make`` add no `TimeLimit`.

    Gymnasium has that one field for both, and ``gym.make(env.spec)`` reads it from the very object that
    `TimeAwareObservation` does. A `TimeLimit` would hide our methods, and count a skipped frame wrongly once one of
    our wrappers absorbs it. So only the caller tells them apart: code that makes or stores an environment reads None.
    """

    horizon: int | None = None

    @property
    def max_episode_steps(self) -> int | None:
        if self._ordered is not None or sys._getframe(1).f_globals.get("__name__") in _REBUILDERS:
            return self._ordered
        return self.horizon

    @max_episode_steps.setter
    def max_episode_steps(self, steps: int | None) -> None:
        self._ordered = steps

    def to_json(self) -> str:
        """As Gymnasium's, but what would not come back from JSON as it is gets refused by name."""
        _check_for_json(self.kwargs, "kwargs")
        return super().to_json()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and _fields_of(self) == _fields_of(other)


def _check_for_json(value: object, place: str) -> None:
    if isinstance(value, dict):
        for key, part in value.items():
            if not isinstance(key, str):
                raise NotForJsonError(f"JSON would make text of the key {shown(key)} in the spec's {place}; use text")
            _check_for_json(part, f"{value.get('wrapper', place)}[{shown(key)}]")
    elif isinstance(value, list | tuple):
        for index, part in enumerate(value):
            _check_for_json(part, f"{place}[{index}]")
    elif not isinstance(value, str | int | float | None):
        raise NotForJsonError(
            f"JSON can't hold the spec's {place}, which is {shown(value)}; give an agent by its name, as in "
            "path/to/file.py:Name, write a function as a mate.Wrapper, or keep the spec as an object"
        )


def _fields_of(spec: EnvSpec) -> dict[str, Any]:
    copy = dataclasses.replace(spec)  # which has no horizon
    return {field.name: getattr(copy, field.name) for field in dataclasses.fields(spec) if field.init}


class _SpecAttribute:
    """An environment's ``spec``, whoever assigns it. Its horizon is in calls of ``step``."""

    def __get__(self, env: ParametersMixin | None, owner: type) -> EnvSpec | None:
        if env is None:
            return None
        spec, game = vars(env).get("spec"), game_of(env)
        if isinstance(spec, _SpecWithHorizon):
            if (parameters := env._changed_parameters()) != spec.kwargs.get("parameters", {}):
                # A spec that has been handed out stays as it was.
                self.__set__(env, dataclasses.replace(spec, kwargs=spec.kwargs | {"parameters": parameters}))
                spec = vars(env)["spec"]
            spec.horizon = math.ceil(game.worlds.config.max_episode_steps / game.action_repeat)
        return spec

    def __set__(self, env: ParametersMixin, spec: EnvSpec | None) -> None:
        vars(env)["spec"] = _SpecWithHorizon(**_fields_of(spec)) if isinstance(spec, EnvSpec) else spec


class SpecMixin(ParametersMixin):
    """Gives Gymnasium's kinds of environment their ``spec``."""

    spec: Any = _SpecAttribute()

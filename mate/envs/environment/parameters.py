"""Assigning to an environment changes a wrapper's parameter, or is refused. It is never silently ignored."""

import collections
import difflib
import inspect
import re
from typing import TYPE_CHECKING, get_type_hints

from gymnasium.envs.registration import EnvSpec

from mate.config import Config
from mate.config.sections import CameraSection, ObstacleSection, TargetSection
from mate.envs.base import BaseEnv
from mate.envs.specs import PUBLIC_WRAPPERS, with_wrappers
from mate.errors import FOR_OLD_SCRIPTS, MateError, shown, unknown
from mate.utils.nested import plain_copy
from mate.utils.user_code import misspelling_of
from mate.wrappers.base import GameWrapper
from mate.wrappers.hooks.values import as_arrays, is_numeric
from mate.wrappers.parameters import DECLARED, Tunable

_ADDRESS = re.compile(r"(?:(\w+)(?:\[(\d{1,9})\])?\.)?(\w+)")  # name, Wrapper.name or Wrapper[1].name
_CONFIG_KEYS = frozenset(
    key for record in (Config, CameraSection, TargetSection, ObstacleSection) for key in get_type_hints(record)
) - {"name", "version"}
_ARGUMENTS_OF_MAKE = frozenset({"autoreset_mode", "copy", "dtype", "num_threads", "wrappers"})


class AmbiguousNameError(MateError, AttributeError):
    """Several wrappers of a stack have a parameter of this name."""


class ParametersMixin(BaseEnv):
    """Makes the parameters of an environment's wrappers its attributes."""

    def has_wrapper_attr(self, name: str) -> bool:
        """Whether the environment, or one of its wrappers, has this attribute or parameter."""
        return bool(self._owners(name)) or hasattr(self, name)

    def get_wrapper_attr(self, name: str) -> object:
        """An attribute, or a wrapper's parameter: one number, or an array if the worlds have different ones."""
        return getattr(self, name)

    def set_wrapper_attr(self, name: str, value: object, *, force: bool = True) -> bool:
        """The same as assigning the attribute. A wrapper's parameter takes effect from the next step.

        Args:
            name: If several wrappers have it, say which: ``"Jitter.noise"``, or ``"Jitter[0].noise"`` for the
                innermost of several of one class.
            value: In a vector environment, our wrappers also take one number for each world.
            force: With False, a name that means nothing here is not set.

        Returns:
            Whether it was set.
        """
        if not self._assign(name, value):
            if not (force or hasattr(self, name)):
                return False
            object.__setattr__(self, name, value)
        return True

    if not TYPE_CHECKING:  # which would then accept any misspelt attribute

        def __setattr__(self, name: str, value: object) -> None:
            if name == "spec" and isinstance(value, EnvSpec):  # Gymnasium's holds the caller's own arguments
                value = with_wrappers(value, ())
            if name[0] == "_" or not self._assign(name, value):
                object.__setattr__(self, name, value)

        def __getattr__(self, name: str) -> object:
            owners = [] if name[0] == "_" else self._owners(name)
            if not (owners or name[0] == "_" or hasattr(type(self), name)):
                advice = "pass the seed to reset(seed=...), or see mate.legacy" if name == "seed" else FOR_OLD_SCRIPTS
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}; {advice}")
            if not owners:
                return object.__getattribute__(self, name)  # raises the usual error, or a property's own
            return self._only(name, owners).get_parameter(name.rpartition(".")[2])

    def _layers(self) -> list[GameWrapper]:
        return list(self._game.layers) if "_driver" in vars(self) else []

    def _addressed(self, name: str) -> list[GameWrapper]:
        """The wrappers that a name may be meant for."""
        if not (match := _ADDRESS.fullmatch(name)):
            return []
        layers = [layer for layer in self._layers() if match[1] in (None, layer.name)]
        return layers if match[2] is None else layers[int(match[2]) :][:1]

    def _owners(self, name: str) -> list[Tunable]:
        key = name.rpartition(".")[2]
        return [layer for layer in self._addressed(name) if isinstance(layer, Tunable) and key in layer.parameters]

    def _only(self, name: str, owners: list[Tunable]) -> Tunable:
        if len(owners) > 1:
            first, *others = (self._address_of(layer, name.rpartition(".")[2]) for layer in owners)
            raise AmbiguousNameError(
                f"{len(owners)} wrappers have {name}; say which, as in set_wrapper_attr({first!r}, value) for the "
                f"innermost, or with {' or '.join(map(repr, others))}"
            )
        return owners[0]

    def _address_of(self, layer: GameWrapper, parameter: str) -> str:
        namesakes = [other for other in self._layers() if other.name == layer.name]
        return f"{layer.name}{f'[{namesakes.index(layer)}]' if len(namesakes) > 1 else ''}.{parameter}"

    def _assign(self, name: str, value: object) -> bool:
        """Change a parameter, or refuse. Returns False for a name that is nobody's setting."""
        key = name.rpartition(".")[2]
        if owners := self._owners(name):
            self._only(name, owners).set_parameter(key, value)
            return True
        for layer in self._addressed(name):
            if key in _arguments_of(layer):
                raise MateError(f"the {key} of {layer.name} can't be changed; make the environment anew with it")
        if name in _CONFIG_KEYS or (name in _ARGUMENTS_OF_MAKE and "_driver" in vars(self)):
            raise MateError(f"{name} can't be changed; make the environment anew with it")
        if "." in name or name in DECLARED:
            tunable = [layer for layer in self._layers() if isinstance(layer, Tunable)]
            known = [self._address_of(layer, each) for layer in tunable for each in layer.parameters]
            if not known:
                raise MateError(
                    f"no wrapper of this environment has {shown(name)}; assign it on the one that a wrapper returned"
                )
            raise unknown("parameter", name, known)
        if "_driver" in vars(self) and not hasattr(self, name) and (meant := self._meant_by(name, value)):
            raise MateError(f"this environment has no {name}; did you mean {meant}?")
        return False

    def _meant_by(self, name: str, value: object) -> str | None:
        """The setting that a new attribute's name is a slip for, if any. Libraries may add attributes of their own."""
        layers = self._layers()
        own = [each for layer in layers if isinstance(layer, Tunable) for each in layer.parameters]
        if is_numeric(value) and (near := difflib.get_close_matches(name.lower(), own, n=1, cutoff=0.7)):
            return near[0]
        arguments = [each for layer in layers for each in _arguments_of(layer)]
        return misspelling_of(name.lower(), [*own, *arguments, *sorted(DECLARED | _CONFIG_KEYS), "max_cycles"])

    def _changed_parameters(self) -> dict[str, object]:
        """The parameters that have been assigned, by addresses that still hold under more wrappers."""
        changed, counts = dict[str, object](), collections.Counter[str]()
        for layer in self._layers():
            if isinstance(layer, Tunable):
                prefix = f"{layer.name}[{counts[layer.name]}]."
                changed |= {prefix + name: layer.get_parameter(name) for name in layer.changed_parameters()}
            counts[layer.name] += 1
        return {address: plain_copy(as_arrays(value)) for address, value in changed.items()}


def _arguments_of(layer: GameWrapper) -> tuple[str, ...]:
    if isinstance(layer, Tunable) and layer.fixed_arguments:
        return layer.fixed_arguments
    return tuple(inspect.signature(PUBLIC_WRAPPERS[layer.name]).parameters)[1:] if layer.name in PUBLIC_WRAPPERS else ()


def assign_parameter(env: ParametersMixin, name: str, value: object) -> bool:
    """Assign a parameter for an adapter of the environment. Returns False for a name that is nobody's setting."""
    return env._assign(name, value)

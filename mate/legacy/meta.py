"""`WrapperMeta`: the metaclass that makes a stack of wrappers, ours and other people's, act as the original's did."""

from abc import ABCMeta
from collections.abc import Iterator
from typing import Any


def layers_of(env: object) -> Iterator[Any]:
    """An environment and all that it wraps, outermost first."""
    while env is not None:
        yield env
        attributes = getattr(env, "__dict__", {}) if hasattr(env, "step") else {}
        inner = attributes.get("env", attributes.get("_env"))
        env = None if inner is env else inner


def attribute_of(env: object, name: str) -> Any:
    """An attribute of an environment, or of the first inside it that has one. Gymnasium's wrappers don't look."""
    *outer, innermost = layers_of(env)
    for layer in outer:
        if hasattr(type(layer), "__getattr__") or hasattr(layer, name):
            return getattr(layer, name)
    return getattr(innermost, name)


class _Forwarding:
    """What ``gym.Wrapper`` handed inwards at the time of the original, and its successors no longer do."""

    env: Any  # ours, or a user's wrapper of any library or none

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name != "env":
            try:
                return getattr(self.env, name)
            except AttributeError:
                if not any(name in vars(owner) for owner in type(self).__mro__):
                    if hasattr(type(self.env), "__getattr__"):
                        raise
                    return attribute_of(self.env, name)
        return object.__getattribute__(self, name)  # fails again, with the reason

    @property
    def np_random(self) -> object:
        return self.env.np_random

    @np_random.setter
    def np_random(self, source: object) -> None:
        self.env.np_random = source

    def reset(self, **arguments: object) -> Any:
        return self.env.reset(**arguments)

    def render(self, *arguments: object, **keywords: object) -> object:
        return self.env.render(*arguments, **keywords)

    def seed(self, seed: int | None = None) -> list[int]:
        return attribute_of(self.env, "seed")(seed)


class _ForwardingObservations(_Forwarding):
    def reset(self, **arguments: object) -> Any:
        result = self.env.reset(**arguments)
        if getattr(self.env.unwrapped, "new_step_api", True):
            return self.observation(result[0]), result[1]
        return self.observation(result)

    def step(self, action: object) -> tuple:
        observation, *rest = self.env.step(action)
        return self.observation(observation), *rest


class _ForwardingRewards(_Forwarding):
    def step(self, action: object) -> tuple:
        observation, reward, *rest = self.env.step(action)
        return observation, self.reward(reward), *rest


_MIXINS = {
    "Wrapper": _Forwarding,
    "ActionWrapper": _Forwarding,
    "ObservationWrapper": _ForwardingObservations,
    "RewardWrapper": _ForwardingRewards,
}


def _with_forwarding(bases: tuple[type, ...]) -> tuple[type, ...]:
    """These bases, with a mixin just before the wrapper class that they have from gym or Gymnasium."""
    if any(_Forwarding in base.__mro__ for base in bases):
        return bases
    for place, base in enumerate(bases):
        for ancestor in base.__mro__:
            if ancestor.__module__ in ("gym.core", "gymnasium.core") and ancestor.__name__ in _MIXINS:
                before, after = (
                    [each for each in part if each is not ancestor] for part in (bases[: place + 1], bases[place + 1 :])
                )
                return (*before, _MIXINS[ancestor.__name__], ancestor, *after)
    return bases


class WrapperMeta(ABCMeta):
    """Makes ``isinstance(env, cls)`` true if a `cls` is anywhere inside `env`.

    A wrapper of gym or Gymnasium with this metaclass also forwards attributes, and takes four values from ``step``.
    """

    def __new__(mcs, name: str, bases: tuple[type, ...], namespace: dict, /, **kwargs: object) -> "WrapperMeta":
        return super().__new__(mcs, name, _with_forwarding(bases), namespace, **kwargs)

    def __instancecheck__(cls, instance: object) -> bool:
        return any(issubclass(type(layer), cls) for layer in layers_of(instance))

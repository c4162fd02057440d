"""The modern wrappers, as classes that nest."""

import functools
from collections.abc import Callable
from typing import Any

import mate
from mate.engine.messaging.messages import Message
from mate.envs.single import SingleEnv
from mate.errors import MateError
from mate.legacy.layer import Layer

_PLAYING = ("reset", "step")


class Wrapper(Layer):
    """Takes the arguments of the modern wrapper that it stands for. Other attributes are found inside it."""

    env: Any
    _MODERN: Callable[..., SingleEnv]

    def __init_subclass__(cls, modern: Callable[..., SingleEnv] | None = None, **arguments: Any) -> None:
        super().__init_subclass__(**arguments)
        if modern:
            cls._MODERN = staticmethod(modern)
            cls.__doc__ = f"The class that stands for ``mate.{modern.__name__}``, with the same arguments."

    def __init__(self, env: Layer, *args: Any, **kwargs: Any) -> None:
        _require_ours(env, type(self).__name__)
        self.env, self._base = env, env._base
        self._lists_members, self._delivery_is_done = env._lists_members, env._delivery_is_done
        self._arguments = args, kwargs
        self._show(self._wrap(env._base_env))
        env._outside.add(self)

    def _wrap(self, base_env: SingleEnv) -> SingleEnv:
        args, kwargs = self._arguments
        return self._MODERN(base_env, *args, **kwargs)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self.env._outside.add(self)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "env":
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self.env, name)

    # gymnasium.Env has these, so they would never be looked for inside.
    unwrapped: Any = property(lambda self: self._base)
    spec: Any = property(lambda self: self._base.spec)
    np_random: Any = property(lambda self: self._base.np_random)

    # Subclasses reach these through super(), which never asks __getattr__.
    def seed(self, seed: int | None = None) -> list[int]:
        return self.env.seed(seed)

    def load_config(self, config: Any = None) -> None:
        self.env.load_config(config)

    def close(self) -> None:
        self.env.close()

    def __str__(self) -> str:
        return f"<{type(self).__name__}{self.env}>"

    __repr__ = __str__


def _require_ours(env: Any, name: str) -> None:
    """Our wrappers work on the engine directly, and would skip anything that stood in between."""
    kind = type(env)
    if not issubclass(kind, Layer):
        if issubclass(type(getattr(env, "unwrapped", None)), Layer):
            raise MateError(f"{name} can't go outside {kind.__name__}, which isn't one of ours; put it outside {name}")
        raise MateError(f"{name} from mate.legacy needs an environment from mate.legacy, not a {kind.__name__}")
    for method in _PLAYING:
        if getattr(getattr(env, method), "__func__", None) is not getattr(Layer, method):
            raise MateError(
                f"{name} can't go outside {kind.__name__}, as it would skip its own {method}(); "
                f"move that to a wrapper outside {name}"
            )


class RepeatedRewardIndividualDone(Wrapper):
    """Give reward and `done` as lists with an entry for each member, wherever this stands in the stack.

    Args:
        target_done_at_destination: A target's `done` says whether it has just delivered.
    """

    def __init__(self, env: Layer, target_done_at_destination: bool = False) -> None:
        super().__init__(env)
        if self._lists_members:
            raise MateError("RepeatedRewardIndividualDone is applied twice; use it once")
        self._lists_members, self._delivery_is_done = True, bool(target_done_at_destination)

    def _wrap(self, base_env: SingleEnv) -> SingleEnv:
        return base_env


class _OneMember(Wrapper):
    @property
    def index(self) -> int:
        """Which member the user plays in this episode."""
        return self._base_env.index


def _ask(callback: Callable[[Any, Message], Any], env: Layer, view: Any, message: Message) -> Any:
    return callback(env, message)


def _given_the_env(callback: Any, env: Layer) -> Any:
    """Callbacks for the original expect the whole environment, where modern ones get a view of it."""
    return functools.partial(_ask, callback, env) if callable(callback) else callback


class MessageFilter(Wrapper, modern=mate.MessageFilter):
    def __init__(self, env: Layer, filter: Callable[[Any, Message], Any], team: str = "both") -> None:
        super().__init__(env, _given_the_env(filter, env), team)


class ExtraCommunicationDelays(Wrapper, modern=mate.ExtraCommunicationDelays):
    def __init__(self, env: Layer, delay: int | Callable[[Any, Message], int] = 3, team: str = "both") -> None:
        super().__init__(env, _given_the_env(delay, env), team)


class EnhancedObservation(Wrapper, modern=mate.EnhancedObservation): ...


class SharedFieldOfView(Wrapper, modern=mate.SharedFieldOfView): ...


class RescaledObservation(Wrapper, modern=mate.RescaledObservation): ...


class RelativeCoordinates(Wrapper, modern=mate.RelativeCoordinates): ...


class MoreTrainingInformation(Wrapper, modern=mate.MoreTrainingInformation): ...


class DiscreteCamera(Wrapper, modern=mate.DiscreteCamera): ...


class DiscreteTarget(Wrapper, modern=mate.DiscreteTarget): ...


class AuxiliaryCameraRewards(Wrapper, modern=mate.AuxiliaryCameraRewards): ...


class AuxiliaryTargetRewards(Wrapper, modern=mate.AuxiliaryTargetRewards): ...


class MultiCamera(Wrapper, modern=mate.MultiCamera): ...


class MultiTarget(Wrapper, modern=mate.MultiTarget): ...


class SingleCamera(_OneMember, modern=mate.SingleCamera): ...


class SingleTarget(_OneMember, modern=mate.SingleTarget): ...


class RestrictedCommunicationRange(Wrapper, modern=mate.RestrictedCommunicationRange): ...


class RandomMessageDropout(Wrapper, modern=mate.RandomMessageDropout): ...


class NoCommunication(Wrapper, modern=mate.NoCommunication): ...


class RenderCommunication(Wrapper, modern=mate.RenderCommunication): ...

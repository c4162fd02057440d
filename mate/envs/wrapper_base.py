"""`Wrapper`: the base class of users' own wrappers."""

import inspect
from collections.abc import Mapping
from typing import Any, Never

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.engine.game import Game
from mate.engine.states import States
from mate.envs.specs import AnyEnv
from mate.envs.wrappers import wrapped
from mate.errors import MateError, UnknownKeywordError, unknown
from mate.layout import as_team
from mate.utils.nested import plain_copy
from mate.utils.user_code import is_used, misspelling_of, own_attributes, takes
from mate.wrappers.hooks.base import Hooks, check_memory, check_team, overridden
from mate.wrappers.hooks.wrapper import WrapperLayer
from mate.wrappers.parameters import is_numeric

HOOKS = (
    *("prepare_states", "before_step", "action", "action_space", "update"),
    *("observation", "observation_space", "reward", "info"),
)
# What a wrapper has in other libraries, or a task here, and is never called; and what to write in its place.
_NEVER_CALLED = {
    "step": "before_step, action or update",
    "reset": "prepare_states and memory",
    "after_step": "update",
    "render": "env.add_render_callback",
    "close": "a Gymnasium wrapper outside",
    "success": "a mate.Task",
    "terminated": "a mate.Task",
    "reward_weights": "reward",
    "queries": "the queries themselves, as in mate.Distance(a, b)(states)",
}


class Wrapper(Hooks):
    """Subclass this to write a wrapper. Each hook is optional, and works on a batch of worlds.

    ``Mine(env, **parameters)`` returns the same kind of environment as `env`, as our wrappers do. Any class attribute
    but these is a parameter, and one that is a number can later be assigned on the environment. Anything that lasts
    from step to step belongs in `memory`, not on ``self``.

    Attributes:
        team: Whose actions, observations and rewards the hooks get: ``"camera"`` or ``"target"``. It may be passed.
        memory: The values that each episode starts with. Each world has its own, in ``states.extras``. As a
            property, it can depend on `config`.
        config: The configuration that is being played, which the environment sets.
        rng: In a hook, random numbers that follow from the world's episode, the step, the wrapper and the hook.

    >>> class Sluggish(mate.Wrapper):
    ...     share = 0.5
    ...
    ...     def action(self, states, actions):
    ...         return self.share * actions
    >>> env = Sluggish(mate.MultiCamera(mate.make("MATE-4v8-9-v0")), share=0.2)
    >>> env.share
    0.2
    """

    def __new__(cls, env: AnyEnv, *refused: Never, **parameters: object) -> AnyEnv:  # type: ignore[misc]
        if refused:
            _check_methods(cls)
            raise UnknownKeywordError(f"{cls.__name__} takes its parameters by name, as in {cls.__name__}(env, x=1)")
        return wrapped(env, cls, lambda game: _layer(cls, game, parameters), (), parameters)

    def __reduce__(self) -> tuple[object, ...]:
        return _blank, (type(self),), vars(self)  # the usual way would call `__new__`

    def action(self, states: States, actions: np.ndarray) -> np.ndarray:
        """The actions to pass inwards, from the team's, of shape (worlds, members, ...). It may write the memory."""
        return actions

    def action_space(self, default: Any) -> spaces.Space:
        """The space of the actions that `action` is given for one member, from that of those that it returns."""
        return default

    def reward(self, states: States, default: np.ndarray) -> np.ndarray:
        """Each member's reward, from the usual ones. Both have shape (worlds, members)."""
        return default

    def info(self, states: States) -> Mapping[str, ArrayLike]:
        """Arrays over worlds, to add to the info."""
        return {}


def _blank(kind: type[Wrapper]) -> Wrapper:
    return object.__new__(kind)


def _layer(kind: type[Wrapper], game: Game, given: Mapping[str, object]) -> WrapperLayer:
    _check_methods(kind)
    names, wrapper = _parameters_of(kind), _blank(kind)
    for name, value in given.items():
        if name not in (*names, "team"):
            raise _no_parameter(kind, name, names)
        is_array = isinstance(value, np.ndarray) or isinstance(getattr(kind, name), np.ndarray)
        setattr(wrapper, name, np.array(value) if is_array and is_numeric(value) else plain_copy(value))
    wrapper.config = game.worlds.config
    wrapper.__init__()  # type: ignore[misc]
    check_team(kind.__name__, wrapper.team)
    check_memory(kind.__name__, wrapper.memory)
    layer = WrapperLayer.build(game, wrapper, as_team(wrapper.team), overridden(wrapper, Wrapper, HOOKS))
    layer.parameters, layer.fixed_arguments = names, ("team", "memory")
    return layer


def _parameters_of(kind: type[Wrapper]) -> tuple[str, ...]:
    """Its class attributes, without methods and properties."""
    attributes = own_attributes(kind, Wrapper)
    return tuple(
        name for name, value in attributes.items() if not (hasattr(value, "__get__") or hasattr(Wrapper, name))
    )


def _no_parameter(kind: type[Wrapper], name: str, names: tuple[str, ...]) -> Exception:
    is_declared = any(name in inspect.get_annotations(base) for base in kind.__mro__)
    if not hasattr(Wrapper, name) and name != "config" and (is_declared or hasattr(kind, name)):
        return UnknownKeywordError(
            f"{kind.__name__}.{name} is a parameter only if it has a default that is no function, as in {name} = None"
        )
    return unknown(f"parameter of {kind.__name__}", name, [*names, "team"], UnknownKeywordError)


def _check_methods(kind: type[Wrapper]) -> None:
    """Refuse what is surely meant as a hook, and would never be called, or not with these arguments."""
    who, attributes = kind.__name__, own_attributes(kind, Wrapper)
    if kind.__init__ is not object.__init__ and not takes(kind.__init__, 1):
        raise MateError(f"{who}.__init__ can't take arguments; make each a class attribute, and pass it by name")
    for name, value in attributes.items():
        is_method = inspect.isfunction(value)
        if name in HOOKS:
            wanted = inspect.signature(getattr(Wrapper, name)).parameters
            if not callable(getattr(kind, name)) or (inspect.isfunction(value) and not takes(value, len(wanted))):
                raise MateError(f"{who}.{name} must be a method {name}({', '.join(wanted)})")
        elif name in _NEVER_CALLED and (is_method or isinstance(value, Mapping)) and not is_used(name, kind):
            raise MateError(f"{who}.{name} would never be used; use {_NEVER_CALLED[name]}")
        elif is_method and (hook := misspelling_of(name, HOOKS)) and not is_used(name, kind):
            raise MateError(f"{who}.{name} would never be called; did you mean {hook}?")
        elif not is_method and (setting := misspelling_of(name, ("team", "memory"))) and not is_used(name, kind):
            raise MateError(f"{who}.{name} would never be used; did you mean {setting}?")

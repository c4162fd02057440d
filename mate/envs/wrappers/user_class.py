"""`Wrapper`: the base class of users' own wrappers, and the checks of its subclasses."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Never, TypeVar

from mate.engine.game import Game
from mate.envs.specs import AnyEnv
from mate.envs.wrappers import wrapped
from mate.errors import MateError, UnknownKeywordError, unknown
from mate.utils.user_code import misspelling_of, own_attributes, takes
from mate.wrappers.hooks.base import Hooks, check_memory, check_team, hooks_of, written_hooks
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.hooks.values import given_value, own_default

AnyWrapper = TypeVar("AnyWrapper", bound="Wrapper")
# What a wrapper has in other libraries, or a task here; what to write in its place; and the hooks that it may serve.
_NEVER_CALLED = {
    "step": ("before_step, action or update", {"before_step", "action", "update"}),
    "reset": ("prepare_states and memory", {"prepare_states"}),
    "after_step": ("update", {"update"}),
    "render": ("env.add_render_callback", set()),
    "close": ("a Gymnasium wrapper outside", set()),
    "success": ("a mate.Task", {"reward", "info"}),
    "terminated": ("a mate.Task", set()),
    "reward_weights": ("reward", {"reward"}),
    "queries": ("the queries themselves, as in mate.Distance(a, b)(states)", set()),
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
        metrics: For keys of its info or memory, how a match makes one figure of an episode's steps: ``"mean"``,
            ``"sum"``, ``"last"``, ``"max"`` or ``"min"``. An array over members is averaged first.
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
        check_class(cls, Wrapper)
        if refused:
            raise UnknownKeywordError(f"{cls.__name__} takes its parameters by name, as in {cls.__name__}(env, x=1)")
        return wrapped(env, cls, lambda game: _layer(cls, game, parameters), (), parameters)

    def __reduce__(self) -> tuple[object, ...]:
        return _blank, (type(self),), vars(self)  # the usual way would call `__new__`


def _blank(kind: type[AnyWrapper]) -> AnyWrapper:
    return object.__new__(kind)


def _layer(kind: type[Wrapper], game: Game, given: Mapping[str, object]) -> HookLayer:
    names = parameters_of(kind, Wrapper)
    for name in given:
        if name not in (*names, "team"):
            raise _no_parameter(kind, name, names)
    wrapper = instance_of(kind, game, given)
    return HookLayer(game, wrapper, written_hooks(wrapper, Wrapper), names)


def instance_of(
    kind: type[AnyWrapper], game: Game, values: Mapping[str, object], other_extras: Iterable[str] = ()
) -> AnyWrapper:
    """A checked instance of a user's class for one game, with these `values` of its parameters.

    It gets its own copy of each default that holds numbers, so that a change in place reaches no other environment.
    """
    wrapper = _blank(kind)
    for name in own_attributes(kind, Wrapper):
        if (own := own_default(default := getattr(kind, name))) is not default:
            setattr(wrapper, name, own)
    for name, value in values.items():
        setattr(wrapper, name, given_value(f"{kind.__name__}.{name}", getattr(kind, name), value))
    wrapper.config = game.worlds.config
    wrapper.__init__()  # type: ignore[misc]
    check_team(kind.__name__, wrapper.team)
    check_memory(kind.__name__, wrapper.memory, other_extras)
    return wrapper


def parameters_of(kind: type[Wrapper], base: type[Wrapper]) -> tuple[str, ...]:
    """The class attributes that a user has added to `base`, without methods and properties."""
    attributes = own_attributes(kind, base)
    return tuple(name for name, value in attributes.items() if not (hasattr(value, "__get__") or hasattr(base, name)))


def _no_parameter(kind: type[Wrapper], name: str, names: tuple[str, ...]) -> Exception:
    is_declared = any(name in inspect.get_annotations(base) for base in kind.__mro__)
    if not hasattr(Wrapper, name) and name != "config" and (is_declared or hasattr(kind, name)):
        return UnknownKeywordError(
            f"{kind.__name__}.{name} is a parameter only if it has a default that is no function, as in {name} = None"
        )
    return unknown(f"parameter of {kind.__name__}", name, [*names, "team"], UnknownKeywordError)


def check_class(kind: type[Hooks], base: type[Hooks]) -> None:
    """Refuse what is surely meant as a hook or a setting of `base`, and would not work as one.

    A name that only resembles one is let pass if the class has the real one too, as it may be a helper of that.
    """
    who, attributes, hooks = kind.__name__, own_attributes(kind, base), hooks_of(base)
    settings = [name for name in dir(base) if name not in hooks and not name.startswith("_")]
    pays_terms = "reward_weights" in settings or "reward" in attributes
    if kind.__init__ is not object.__init__ and not takes(kind.__init__, 1):
        raise MateError(f"{who}.__init__ can't take arguments; make each a class attribute")
    for name, value in attributes.items():
        is_method = inspect.isfunction(value)
        if name in hooks:
            wanted = inspect.signature(hooks[name]).parameters
            if not callable(getattr(kind, name)) or (inspect.isfunction(value) and not takes(value, len(wanted))):
                raise MateError(f"{who}.{name} must be a method {name}({', '.join(wanted)})")
        elif name in _NEVER_CALLED and name not in settings and (is_method or isinstance(value, Mapping)):
            replacement, served = _NEVER_CALLED[name]
            if served.isdisjoint(attributes):
                raise MateError(f"{who}.{name} would never be used; use {replacement}, or name a helper _{name}")
        elif is_method and name.startswith("reward_") and not pays_terms and takes(getattr(kind, name), 2):
            raise MateError(f"{who}.{name} would never be called; write reward, or name a helper _{name}")
        elif (meant := misspelling_of(name, [*hooks] if is_method else settings)) and meant not in attributes:
            fate = "called" if is_method else "used"
            raise MateError(f"{who}.{name} would never be {fate}; did you mean {meant}? If not, name it _{name}")

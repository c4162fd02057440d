"""Checks of a user's subclass of `Wrapper` or `Task`, so that nothing that it defines is silently ignored."""

import inspect
from collections.abc import Mapping

from mate.errors import MateError
from mate.utils.user_code import misspelling_of, own_attributes, takes
from mate.wrappers.hooks.base import Hooks, hooks_of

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

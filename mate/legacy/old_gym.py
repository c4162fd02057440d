"""Lets a program that has imported the old gym find our environments in its registry, and among its classes."""

import contextlib

from mate.config import PRESET_NAMES
from mate.legacy.engine import DEFAULT_ID
from mate.legacy.layer import Layer
from mate.legacy.spaces import old_gym

_ENTRY_POINT = "mate.legacy:make_environment"
_CONFIGS = {DEFAULT_ID: None, "MATE-v0": None} | {f"{name}-v0": name for name in PRESET_NAMES}


def join_old_gym() -> None:
    """Does nothing if gym isn't in use, or a second time. We can't derive from its classes, as it is no dependency."""
    gym = old_gym()
    if gym is None or gym.Env in Layer.__bases__:
        return
    Layer.__bases__ += (gym.Env,)
    for wrapper in Layer.__subclasses__():
        if wrapper.__module__ == "mate.legacy.wrappers.base":
            with contextlib.suppress(TypeError):  # a user's subclass has put gym's classes in another order
                wrapper.__bases__ += (gym.Wrapper,)

    # From 0.24 on, gym puts a checker around each environment, which expects the newer protocol.
    fields = getattr(gym.envs.registration.EnvSpec, "__dataclass_fields__", ())
    settings = {"order_enforce": False} | ({"disable_env_checker": True} if "disable_env_checker" in fields else {})
    registry = gym.envs.registry
    taken = set(registry if isinstance(registry, dict) else (spec.id for spec in registry.all()))
    for id in _CONFIGS.keys() - taken:
        gym.register(id=id, entry_point=_ENTRY_POINT, kwargs={"config": _CONFIGS[id]}, **settings)

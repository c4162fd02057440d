"""`Layer`: the original's protocol, which the bare game and each wrapper have.

A layer has a `Stack` that plays it and all inside it at once. Where a user's wrapper or override would be skipped by
that, the layers around it step one another in Python instead, as the original's did.
"""

import math
import weakref
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import gymnasium as gym

from mate.legacy.attributes import ReadOnly, is_overridden, refuse_overrides, refused_override
from mate.legacy.meta import WrapperMeta, layers_of
from mate.legacy.stack import Stack
from mate.viewer.live import DEFAULT_FPS

RenderCallback = Callable[[Any, str], object]  # of the bare environment, and the mode
RENDER_MODES = ["human", "rgb_array"]
MESSAGE_METHODS = ("send_messages", "receive_messages", "route_messages")
_PROTOCOL = frozenset({"env", "reset", "step", "state", *MESSAGE_METHODS})


class _DefaultMode(str):
    """The default of ``render(mode)``, which gives way to an environment's ``render_mode``."""


DEFAULT_MODE = _DefaultMode("human")


class Layer(gym.Env, metaclass=WrapperMeta):
    """It is a ``gymnasium.Env`` so that a ``gymnasium.Wrapper`` can go around it."""

    metadata = {  # noqa: RUF012
        "render.modes": RENDER_MODES,
        "render_modes": RENDER_MODES,
        "render_fps": DEFAULT_FPS,
        "video.frames_per_second": DEFAULT_FPS,
        "video.output_frames_per_second": DEFAULT_FPS,
    }

    reward_range = (-math.inf, math.inf)  # wrappers of the old gym copy it

    _HOOKS: ClassVar[tuple[str, ...]] = ()  # what a subclass may override, at the price of steps in Python
    _REFUSED: ClassVar[tuple[str, ...]] = ()  # what it may not
    _ADVICE: ClassVar[str] = "override step() instead"
    _stack: Stack

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> Any:
        """Begin an episode. Returns its first observation, or with ``new_step_api`` that and an empty info."""
        for watch in list(self._stack.session.watches.values()):
            watch(True)
        choose_paths(self.unwrapped)  # type: ignore[arg-type]
        if self._stack.is_direct:
            return self._reset_directly(seed, options)
        return self._reset_in_python(given_arguments(seed=seed, options=options))

    def step(self, action: object) -> tuple:
        """Play a step, and return ``(observation, reward, done, infos)``.

        With both teams in play, all but `done` are pairs. A team's infos are a list with a dict for each member.
        With ``new_step_api``, `terminated` and `truncated` take the place of `done`.
        """
        if watches := self._stack.session.watches:
            for watch in list(watches.values()):
                watch(False)
        stack = self._stack
        return stack.step(action) if stack.is_direct else self._step_in_python(action)

    def reverse_action(self, action: object) -> Any:
        """The action for `step` that comes nearest to a continuous one. A pair is for both teams, under any wrapper."""
        return self._stack.reverse_action(action)

    def _reset_directly(self, seed: int | None, options: dict | None) -> Any:
        if seed is not None or not self._stack.session.is_seeded:
            self.unwrapped.seed(seed)  # type: ignore[attr-defined]
        return self._stack.reset(options)

    def _reset_in_python(self, arguments: dict) -> Any:
        raise NotImplementedError

    def _step_in_python(self, action: Any) -> tuple:
        raise NotImplementedError

    def _edit_observation(self, result: Any, edit: Callable[[Any], Any]) -> Any:
        """What `reset` has returned, with another observation."""
        return (edit(result[0]), result[1]) if self._stack.session.new_step_api else edit(result)

    def _needs_python(self) -> bool:
        return any(is_overridden(self, name) for name in self._HOOKS)

    def _choose_path(self) -> None:
        refuse_overrides(self, self._REFUSED, self._ADVICE)
        self._stack.is_direct = not self._needs_python()

    def _stack_on(self, inner: Stack) -> Stack:
        """A new stack for this layer, around a new one of the layer inside it. Nothing is changed."""
        raise NotImplementedError

    def _describe(self) -> None:
        """Set the spaces, and all else that depends on the map."""

    def _adopt(self, stack: Stack, describe: bool) -> None:
        self._stack = stack
        if describe:
            self._describe()

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._REFUSED and not isinstance(getattr(type(self), name, None), ReadOnly):
            raise refused_override(self, name, self._ADVICE)
        super().__setattr__(name, value)
        if (name in _PROTOCOL or name in self._HOOKS) and "_stack" in vars(self):
            choose_paths(self)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_outside"}


def given_arguments(**arguments: object) -> dict:
    """Those that aren't None, since a user's ``reset`` may take none at all."""
    return {name: value for name, value in arguments.items() if value is not None}


def stack_of(layer: Layer) -> Stack:
    return layer._stack


def nearest_layer(env: object) -> Layer | None:
    """The outermost of our layers in `env`."""
    layers = [*layers_of(env), getattr(env, "unwrapped", None)]
    return next((layer for layer in layers if issubclass(type(layer), Layer)), None)


def wrappers_around(layer: Layer) -> "weakref.WeakSet[Layer]":
    """Our next wrappers outside a layer. Each adds itself, in a copy too."""
    return vars(layer).setdefault("_outside", weakref.WeakSet())


def choose_paths(layer: Layer) -> None:
    """Decide, for a layer and all outside it, whether its stack can play for it."""
    layer._choose_path()
    for wrapper in list(wrappers_around(layer)):
        choose_paths(wrapper)


def replace_stacks(layer: Layer, stack: Stack, describe: bool) -> None:
    """Give a layer a new stack, and each wrapper outside it one around that. If one refuses, nothing changes."""
    for each, new in list(_rebuilt(layer, stack)):
        former, session = stack_of(each), new.session
        if new.world is not former.world:
            session.note_new_map()
        elif former.engine.is_among(session.started):
            new.start_wrappers(former)
        if session.latest is former:
            session.latest = new
        each._adopt(new, describe)
    choose_paths(layer)


def _rebuilt(layer: Layer, stack: Stack) -> Iterator[tuple[Layer, Stack]]:
    yield layer, stack
    for wrapper in list(wrappers_around(layer)):
        yield from _rebuilt(wrapper, wrapper._stack_on(stack))


def has_own_messaging(env: object) -> bool:
    """Whether a user's code stands between the agents and the channel, as a class that logs or drops messages does."""
    return any(is_overridden(layer, name) for layer in layers_of(env) for name in MESSAGE_METHODS)

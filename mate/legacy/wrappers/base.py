"""What all of the original's wrappers share. Each stands for a modern one, which does the work."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from mate import Message
from mate.agents.base import AgentBase
from mate.constants import Team
from mate.errors import MateError
from mate.legacy.attributes import Computed, ReadOnly, is_overridden
from mate.legacy.configs import ConfigLike
from mate.legacy.engine import Engine
from mate.legacy.layer import (
    DEFAULT_MODE,
    Layer,
    RenderCallback,
    nearest_layer,
    replace_stacks,
    stack_of,
    wrappers_around,
)
from mate.legacy.meta import attribute_of, layers_of
from mate.legacy.spaces import tuple_of
from mate.legacy.stack import Stack
from mate.utils.picture_size import DEFAULT_SIZE, Size
from mate.utils.user_code import misspelling_of

Modern = Callable[..., object]


class WrapperError(MateError, AssertionError):
    """A wrapper can't take this environment, or these arguments. The original checked those with ``assert``."""


def bound_arguments(modern: Modern, args: tuple, kwargs: Mapping[str, object]) -> dict[str, Any]:
    """All arguments of a modern wrapper but the environment, by name."""
    bound = inspect.signature(modern).bind(None, *args, **kwargs)
    bound.apply_defaults()
    return dict(list(bound.arguments.items())[1:])


class Argument(Computed):
    """An argument of a wrapper. `Wrapper` takes care of assignments, which hold from the next step."""

    def __init__(self, changes_spaces: bool = False) -> None:
        super().__init__(lambda wrapper: stack_of(wrapper).arguments[self._name])
        self.changes_spaces = changes_spaces


class TeamArgument(Argument):
    """The ``team`` that a wrapper is for. Outside one that plays a team, the name is that wrapper's."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is not None and stack_of(instance).team is not None:
            return stack_of(instance).team
        return super().__get__(instance, owner)


def is_for(team: Team) -> ReadOnly:
    """An attribute that says whether a wrapper affects a team."""
    return ReadOnly(lambda wrapper: team in stack_of(wrapper).engine.affected_teams, "set team")


def is_single_team() -> ReadOnly:
    return ReadOnly(lambda wrapper: stack_of(wrapper).team is not None)


class Wrapper(Layer, gym.Wrapper):
    """Takes the arguments of the modern wrapper that it stands for. Other attributes are found inside it."""

    env: Any  # ours, or a user's wrapper of any library or none
    _MODERN: ClassVar[Modern | None] = None
    _action_space = _observation_space = None  # until one is set, Gymnasium's properties look inside

    def __init_subclass__(cls, modern: Modern | None = None, **arguments: object) -> None:
        super().__init_subclass__(**arguments)
        if modern:
            cls._MODERN = staticmethod(modern)
            cls.__doc__ = f"The class that stands for ``mate.{modern.__name__}``, with the same arguments."

    def __init__(self, env: object, *args: object, **kwargs: object) -> None:
        if (inner := nearest_layer(env)) is None:
            raise WrapperError(
                f"{type(self).__name__} from mate.legacy needs an environment from mate.legacy.make, "
                f"not a {type(env).__name__}"
            )
        self._arguments: dict[str, Any] = bound_arguments(self._MODERN, args, kwargs) if self._MODERN else kwargs
        self._inner, self.env = inner, env
        if getattr(type(self), "metadata", None) is Layer.metadata:  # a subclass may have its own
            self.metadata = inner.metadata
        try:
            stack = self._stack_on(stack_of(inner))
        except MateError as error:
            raise (WrapperError(*error.args) if type(error) is MateError else error) from None
        self._adopt(stack, describe=True)
        self._choose_path()
        wrappers_around(inner).add(self)

    def _inside(self, name: str) -> Any:
        return attribute_of(self.env, name)

    def _wrap(self, engine: Engine) -> Engine:
        """The modern wrapper, around the modern environment of the layer inside."""
        return engine.under(self._MODERN, **self._arguments) if self._MODERN else engine

    def _stack_on(self, inner: Stack) -> Stack:
        return inner.around(self._wrap(inner.engine), self._arguments)

    def _change_arguments(self, changes: dict[str, object], describe: bool = False) -> None:
        former, self._arguments = self._arguments, self._arguments | changes
        try:
            replace_stacks(self, self._stack_on(stack_of(self._inner)), describe)
        except MateError:
            self._arguments = former
            raise

    def _needs_python(self) -> bool:
        inner = self.env
        is_plain = inner is self._inner and not (is_overridden(inner, "step") or is_overridden(inner, "reset"))
        return not (is_plain and stack_of(inner).is_direct) or super()._needs_python()

    def _reset_in_python(self, arguments: dict) -> Any:
        result = self.env.reset(**arguments)
        self._stack.start_wrappers()
        return result

    def _step_in_python(self, action: object) -> tuple:
        self._stack.start_wrappers()
        return self.env.step(action)

    def _for_each_team(self, edit: Callable[[Any, Team], Any], values: Any) -> Any:
        """Edit the parts of an observation or action that belong to the teams which this wrapper affects."""
        affected, own = self._stack.engine.affected_teams, self._stack.team
        if own is not None:
            return edit(values, own) if own in affected else values
        return tuple(edit(part, team) if team in affected else part for team, part in zip(Team, values, strict=True))

    def _listed(self, values: Any, team: Team) -> list[Any]:
        """A team's part of what `step` returns, with an entry for each member whom the user plays."""
        own = values[team] if self._stack.team is None else values
        return list(own) if np.ndim(own) else [own] * len(self._stack.engine.members(team))

    def _set_space(self, kind: str, team: Team, member: spaces.Space) -> None:
        """Give a team's members another ``"observation_space"`` or ``"action_space"``."""
        engine = self._stack.engine
        joint = tuple_of([member] * engine.worlds.counts[team])
        for role in [team.label] + ["teammate"] * (team is self._stack.team):
            setattr(self, f"{role}_{kind}", member)
            setattr(self, f"{role}_joint_{kind}", joint)
        if self._stack.team is None:
            setattr(self, kind, tuple_of(getattr(self, f"{each.label}_joint_{kind}") for each in Team))
        elif team is self._stack.team:
            # A user's subclass of SingleTeamHelper shows only by its space that it plays one member.
            is_single = engine.is_single or self._inside(kind) is self._inside(f"teammate_{kind}")
            setattr(self, kind, member if is_single else joint)

    def __setattr__(self, name: str, value: object) -> None:
        argument = getattr(type(self), name, None)
        if not isinstance(argument, Argument):
            owner = self._owner_of(name) if argument is None else None
            super().__setattr__(name, value) if owner is None else setattr(owner, name, value)
        elif "_stack" in vars(self) and value is not getattr(self, name):  # before that, the constructor decides
            self._change_arguments({name: value}, argument.changes_spaces)

    def _owner_of(self, name: str) -> "Wrapper | None":
        """The wrapper inside whose argument this is, if any. A slip for one is refused.

        A user's subclass may have its own use for the name.
        """
        if "_stack" not in vars(self) or name == "team" or not type(self).__module__.startswith(f"{__package__}."):
            return None
        wrappers = [layer for layer in layers_of(self.env) if issubclass(type(layer), Wrapper)]
        if name not in vars(self):
            arguments = [key for each in (self, *wrappers) for key in stack_of(each).arguments]
            if (meant := misspelling_of(name, arguments)) and not hasattr(self, name):
                raise MateError(f"this environment has no {name}; did you mean {meant}?")
        return next((each for each in wrappers if name in stack_of(each).arguments and hasattr(type(each), name)), None)

    def __setstate__(self, attributes: dict[str, object]) -> None:
        vars(self).update(attributes)
        wrappers_around(self._inner).add(self)

    # gymnasium.Env has these, so they would never be looked for inside.
    unwrapped: Any = property(lambda self: self.env.unwrapped)
    spec: Any = property(lambda self: self.env.spec)

    # Subclasses reach these through super(), which never asks __getattr__.
    def seed(self, seed: int | None = None) -> list[int]:
        return self._inside("seed")(seed)

    def load_config(self, config: ConfigLike = None) -> None:
        self._inside("load_config")(config)
        if self.env is not self._inner:  # only now has a user's wrapper set its own spaces
            self._describe()

    def state(self) -> np.ndarray:
        return self._inside("state")()

    def send_messages(self, messages: Message | Iterable[Message]) -> None:
        self._stack.engine.use_own_rules()
        self._inside("send_messages")(messages)

    def receive_messages(self, agent_id: tuple[Team, int] | None = None, agent: AgentBase | None = None) -> Sequence:
        return self._inside("receive_messages")(agent_id=agent_id, agent=agent)

    def render(
        self,
        mode: str = DEFAULT_MODE,
        window_size: Size = DEFAULT_SIZE,
        onetime_callbacks: Iterable[RenderCallback] = (),
    ) -> Any:
        # A user's wrapper inside may take fewer arguments.
        given: dict[str, object] = {} if mode is DEFAULT_MODE else {"mode": mode}
        given |= {} if window_size is DEFAULT_SIZE else {"window_size": window_size}
        given |= {"onetime_callbacks": onetime_callbacks} if onetime_callbacks else {}
        return self.env.render(**given)

    def close(self) -> None:
        self.env.close()

    def _shown_arguments(self) -> str:
        return ""

    def __str__(self) -> str:
        shown = self._shown_arguments()
        return f"<{type(self).__name__}{shown and f'({shown})'}{self.env}>"


class ObservationWrapper(Wrapper):
    """A wrapper whose `observation` a subclass may override."""

    _HOOKS: ClassVar[tuple[str, ...]] = ("observation",)

    def observation(self, observation: Any) -> Any:
        """What this wrapper makes of an observation from the environment inside it."""
        raise NotImplementedError

    def _reset_in_python(self, arguments: dict) -> Any:
        return self._edit_observation(super()._reset_in_python(arguments), self.observation)

    def _step_in_python(self, action: object) -> tuple:
        observation, *outcome = super()._step_in_python(action)
        return self.observation(observation), *outcome

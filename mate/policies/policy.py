"""`Policy`: what a user writes to have a network play a team."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mate.agents.lineup import TeamPolicy
from mate.agents.runners.base import Subteam, TeamRunner
from mate.constants import Team
from mate.engine.game import Game
from mate.envs.registration import as_float_type
from mate.envs.specs import listed_wrappers
from mate.errors import MateError, shown, whole_number
from mate.policies import callables  # noqa: F401  (it lets the runners of agents play bare callables)
from mate.policies.context import PolicyContext
from mate.policies.runner import PolicyRunner, PolicySettings
from mate.policies.stack import AnyWrapper, check_wrapper
from mate.policies.training import Training
from mate.utils.tensors import as_real_array
from mate.utils.user_code import misspelling_of, own_attributes, takes
from mate.wrappers.hooks.base import check_table

_SETTINGS = ("wrappers", "frame_skip", "dtype", "memory")


class Policy(TeamPolicy):
    """A team's network, with its own wrappers and frame skip. It goes wherever an agent does.

    Subclass it and write :meth:`act`, or give it a plain function. It plays the episode that a loop over
    ``FrameSkip(wrappers(MultiCamera(env)), frame_skip)`` would, while the opponent has the plain game.
    An argument that is given takes the place of the class's attribute. None can change under an environment that
    is already made.

    Args:
        function: In place of :meth:`act`: a function from observations to actions.
        wrappers: Those that only re-express its team's observations and actions, innermost first. By default none.
        frame_skip: For how many steps each action is held. By default 1.
        dtype: Of its observations: ``"float64"``, the default, or ``"float32"``.
        like: The environment that the network was trained in. The policy takes its frame skip, its dtype, and those
            of its wrappers that re-express observations and actions. Give the conditions of play to the match again.

    Attributes:
        memory: The values that each member starts an episode with, by name. See ``context.memory``.

    >>> def stand_still(observations):
    ...     return np.full(observations.shape[:2], 12)
    >>> policy = mate.Policy(stand_still, wrappers=[mate.DiscreteCamera], frame_skip=5)
    >>> mate.run_match("4v8-9", policy, "greedy", episodes=2, max_episode_steps=20).length.mean
    20.0
    """

    wrappers: Iterable[AnyWrapper | str] = ()
    frame_skip: int = 1
    dtype: DTypeLike = "float64"
    memory: Mapping[str, ArrayLike] = {}
    _function: Callable[..., object] | None = None
    _training: Training | None = None
    _changes = 0  # how often a setting has been assigned

    def __init__(
        self,
        function: Callable[..., object] | None = None,
        wrappers: Iterable[AnyWrapper | str] | None = None,
        frame_skip: int | None = None,
        dtype: DTypeLike | None = None,
        *,
        like: object = None,
    ) -> None:
        super().__init__()
        if like is not None:
            if wrappers is not None:
                raise MateError("a Policy takes its wrappers from like or from wrappers, so pass only one of them")
            self._training = training = Training.of(like)
            self.wrappers, self.frame_skip, self.dtype = training.wrappers, training.frame_skip, training.dtype.name
        if function is not None:
            if not callable(function):
                raise MateError(
                    f"a Policy's function must be a callable that takes observations, not {shown(function)}"
                )
            if type(self).act is not Policy.act:
                raise MateError(f"{type(self).__name__} has its own act, so it takes no function")
            vars(self)["_function"] = function  # as it is, even if a subclass is also a torch module
        if wrappers is not None:
            self.wrappers = tuple(wrappers) if isinstance(wrappers, Iterator) else wrappers
        if frame_skip is not None:
            self.frame_skip = frame_skip
        if dtype is not None:
            self.dtype = dtype
        if function is not None:  # a subclass may have more to set up, and is checked when it first plays
            self._settings()

    def __setattr__(self, name: str, value: object) -> None:
        if name in _SETTINGS and value is not getattr(self, name):
            vars(self)["_changes"] = self._changes + 1
        super().__setattr__(name, value)

    def act(self, observations: Any, context: PolicyContext) -> object:
        """Choose actions for the worlds whose decision is due, which may be only some of a batch.

        Args:
            observations: ``(worlds, members, ...)``, or a dict of such arrays, as its wrappers give them.
            context: Its memory, channel, random numbers and info, for the same worlds and members.

        Returns:
            ``(worlds, members, ...)``, as an array or a tensor, in the form that its wrappers take.
        """
        if self._function is None:
            raise MateError(f"{type(self).__name__} needs an act(observations, context) method, or a function")
        return self._function(observations)

    def _make_runner(self, game: Game, team: Team, subteam: Subteam | None) -> TeamRunner:
        return PolicyRunner(game, team, self._settings(), subteam)

    def _act_if_unchanged(self, changes: int, observations: object, context: PolicyContext) -> object:
        if changes != self._changes:
            raise MateError(
                f"a setting of {type(self).__name__} ({', '.join(_SETTINGS)}) has been assigned since this "
                "environment was made, which can't take effect; make the environment again"
            )
        return self.act(observations, context)

    def _settings(self) -> PolicySettings:
        name = type(self).__name__
        if self._function is None and getattr(self.act, "__func__", None) is Policy.act:
            raise MateError(f"{name} needs an act(observations, context) method, or a function")
        if not takes(self.act, 2):
            raise MateError(f"{name}.act must be a method act(self, observations, context)")
        if self._function is not None and takes(self._function, 2) and not takes(self._function, 1):
            raise MateError("a Policy's function gets only observations; for a context, subclass it and write act")
        if hasattr(self, "reset") or hasattr(self._function, "reset"):
            raise MateError(
                f"{name} would never call reset, and its worlds differ from one decision to the next; "
                "subclass mate.Policy, and keep what lasts in its `memory`, which each episode starts afresh"
            )
        for key in (attributes := own_attributes(type(self), Policy) | vars(self)):
            if (setting := misspelling_of(key, _SETTINGS)) and setting not in attributes:
                raise MateError(f"{name}.{key} would never be used; did you mean {setting}? If not, name it _{key}")
        if isinstance(self.wrappers, str | Iterator) or not isinstance(self.wrappers, Iterable):
            raise MateError(f"{name}.wrappers must be a list of wrappers, not {shown(self.wrappers)}")
        wrappers = tuple(listed_wrappers(self.wrappers))
        for wrapper in wrappers:
            check_wrapper(wrapper, name)
        check_table(name, "memory", self.memory)
        return PolicySettings(
            name=name,
            act=functools.partial(self._act_if_unchanged, self._changes),
            wrappers=wrappers,
            training=self._training,
            frame_skip=whole_number(f"{name}.frame_skip", self.frame_skip, 1, 2**31),
            dtype=as_float_type(self.dtype),
            memory={key: np.array(as_real_array(f"{name}.memory[{key!r}]", self.memory[key])) for key in self.memory},
        )

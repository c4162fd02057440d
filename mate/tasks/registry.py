"""Checks a task, and gives it an id."""

import inspect
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import gymnasium as gym
from gymnasium.vector import AutoresetMode

from mate.core.worlds import Worlds
from mate.engine.game import Game
from mate.engine.states import Snapshot, States
from mate.envs.base import game_of
from mate.envs.parallel import ParallelEnv
from mate.envs.registration import register
from mate.envs.single import SingleEnv
from mate.envs.specs import apply_wrappers
from mate.envs.vector import VectorEnv
from mate.envs.wrappers.user_class import check_class, instance_of, parameters_of
from mate.errors import MateError, real_number, shown, whole_number
from mate.layout import as_team
from mate.tasks.layer import TaskLayer
from mate.tasks.queries import Query
from mate.tasks.task import Task
from mate.utils.user_code import own_attributes, takes
from mate.wrappers.base import require_team
from mate.wrappers.hooks.base import check_memory, check_table, check_team
from mate.wrappers.hooks.values import is_assignable
from mate.wrappers.roles import MultiCamera, MultiTarget

AnyTask = TypeVar("AnyTask", bound=type[Task])
_ROLES = (MultiCamera, MultiTarget)


def register_task(id: str) -> Callable[[AnyTask], AnyTask]:
    """A decorator that checks a :class:`Task`, and registers it under an id such as ``"Census-v0"``.

    Every function that makes an environment, ours or Gymnasium's, accepts the id, and then also takes
    ``opponent``. Registering a task under the id of another replaces that one.

    >>> @mate.register_task("Stare-v0")
    ... class Stare(mate.Task):
    ...     scenario = "MATE-4v2-9"
    ...     queries = {"views": mate.Sees("cameras", "target_0")}
    ...     reward_weights = {"in_view": 1.0}
    ...
    ...     def reward_in_view(self, states):
    ...         return states.extras["views"]
    >>> envs = mate.make_vec("Stare-v0", num_envs=16)
    >>> envs.reset(seed=0)[1]["camera"]["reward_in_view"].shape
    (16, 4)
    """
    if not isinstance(id, str):
        raise MateError(f'register_task takes an id, as in @register_task("Escort-v0"), not {shown(id)}')

    def decorate(task: AnyTask) -> AnyTask:
        _check(task)
        if id in gym.registry and not isinstance(gym.registry[id].kwargs.get("task"), _Stack):
            raise MateError(f"the id {id!r} is taken by an environment that isn't a task")
        limit = {} if task.max_episode_steps is None else {"max_episode_steps": task.max_episode_steps}
        stack = _Stack(id)
        stack.task = task
        gym.registry.pop(id, None)
        try:
            register(id, task=stack, config=task.scenario, **limit)
        except gym.error.Error as error:
            raise MateError(f"cannot register {task.__name__} as {id!r}: {error}") from None
        return task

    return decorate


class _Stack(str):
    """A task in Gymnasium's registry. Calling it puts the task and its opponent around a game.

    To JSON it is the task's id, and a pickle of it also brings the class to a process that lacks that id.
    """

    task: type[Task]

    def __call__(self, game: Game, **choices: Any) -> Game:
        team, opponent = as_team(self.task.team), choices.get("opponent", self.task.opponent)
        for name, query in self.task.queries.items():
            try:
                if isinstance(query, Query):
                    query(States(Snapshot(Worlds.blank(game.worlds.config, 1))))
            except MateError as error:
                raise MateError(f"the query {name!r} of {self.task.__name__}: {error}") from None
        if self.task.wrappers:
            game = game_of(apply_wrappers(VectorEnv(game, AutoresetMode.NEXT_STEP, copy=True), self.task.wrappers))
        require_team(game, team, self.task.__name__)
        game = game if opponent is None else _ROLES[team](game, opponent)
        task = instance_of(self.task, game, {}, ["is_success", *self.task.queries])
        return TaskLayer(game, task, _parameters_of(self.task))


def _parameters_of(task: type[Task]) -> tuple[str, ...]:
    """The numbers of a task that can be assigned on the environment, which has no attributes of those names."""
    bases = [base for kind in (SingleEnv, VectorEnv, ParallelEnv) for base in kind.__mro__]
    taken = {name for base in bases for name in (*vars(base), *inspect.get_annotations(base))}
    return tuple(name for name in parameters_of(task, Task) if is_assignable(getattr(task, name)) and name not in taken)


def _check(task: object) -> None:
    if not (isinstance(task, type) and issubclass(task, Task)):
        raise MateError(f"register_task needs a subclass of mate.Task, not {shown(task)}")
    who = task.__name__
    check_class(task, Task)
    if task.team == "both":
        raise MateError(f"{who}.team is the team that is rewarded; to play both teams, set opponent = None")
    check_team(who, task.team)
    if task.max_episode_steps is not None:
        whole_number(f"{who}.max_episode_steps", task.max_episode_steps, 1)
    if isinstance(task.wrappers, Iterator):
        raise MateError(f"{who}.wrappers must be a list, as it is read for each environment")
    check_table(who, "queries", task.queries)
    check_table(who, "reward_weights", task.reward_weights)
    if not isinstance(task.memory, property):  # which is checked when it has a configuration
        check_memory(who, task.memory, ["is_success", *task.queries])

    for name, weight in task.reward_weights.items():
        real_number(f"the weight of {name!r} in {who}", weight, -math.inf)
        if not callable(getattr(task, f"reward_{name}", None)):
            raise MateError(f"{who} has a weight for {name!r}, but no method reward_{name}")
    for name, query in task.queries.items():
        if not callable(query):
            raise MateError(f"the query {name!r} of {who} must be a function of states, not {shown(query)}")
    _check_terms(task)


def _check_terms(task: type[Task]) -> None:
    """Refuse a term with no weight. A subclass may leave out those that it has from a task with weights."""
    parents = [base for base in task.__mro__[1:] if getattr(base, "reward_weights", None)]
    for name, value in own_attributes(task, Task).items():
        term = name.removeprefix("reward_")
        is_inherited = name not in vars(task) and any(hasattr(base, name) for base in parents)
        if term == name or term in task.reward_weights or is_inherited or not callable(method := getattr(task, name)):
            continue
        if takes(method, 2 if inspect.isfunction(value) else 1):  # the states, after self unless it is static
            raise MateError(
                f"{task.__name__}.{name} has no weight, so it would never count; add {term!r} to reward_weights, "
                f"with 0 to have it only in the info, or name a helper _{name}"
            )

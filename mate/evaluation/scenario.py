"""What a tool's ``config`` argument stands for: a map, and the task on it if it was a task's id."""

import re
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

import gymnasium as gym

from mate.agents.registry import AgentLike
from mate.config import Config
from mate.constants import Team
from mate.envs.registration import DEFAULT_ID
from mate.envs.wrappers.user_class import parameters_of
from mate.errors import MateError, shortened, shown, unknown
from mate.evaluation.notation import described
from mate.layout import as_team
from mate.tasks.task import Task
from mate.utils.files import is_file
from mate.utils.source_files import is_from_file
from mate.utils.user_code import import_module, is_python_file

_ID = re.compile(r"(?:(?P<module>[\w.]+|[^{]+\.py):)?(?P<id>[\w/.-]+)")


class _Unnamed(str):
    """The default of an argument for an agent. Unlike a name that was given, it yields to a task's own opponent."""


UNNAMED_AGENT: str = _Unnamed("greedy")


class Scenario(NamedTuple):
    """A configuration. The other fields are None unless a task is posed on it."""

    config: Config
    task_id: str | None = None
    task: Any = None  # as the registry holds it, which brings its class along in a pickle
    team: Team | None = None  # whose task it is
    opponent: AgentLike | None = None

    @property
    def name(self) -> str:
        return self.task_id or self.config.name

    def settings(self) -> dict[str, object]:
        """The map and the task with its parameters, for JSON."""
        settings: dict[str, object] = {"config": self.config.to_dict(), "task": self.task_id}
        if self.task is not None:
            names = ("reward_weights", *parameters_of(self.task.task, Task))
            settings["task_parameters"] = described({name: getattr(self.task.task, name) for name in names})
        return settings

    def arguments(self, wrappers: Sequence[object]) -> dict[str, Any]:
        """For `make_vec`, whose environment then has both teams left to play."""
        task = {} if self.task is None else {"task": self.task, "opponent": None}
        return {"config": self.config, "wrappers": wrappers} | task

    def own_opponent(self, team: Team) -> AgentLike | None:
        """The agent that the task names for this team, if it does."""
        return self.opponent if self.team is team.opponent else None

    def agent(self, team: Team, given: AgentLike) -> AgentLike:
        """The agent that was given, or in place of `UNNAMED_AGENT` the task's own."""
        own = self.own_opponent(team)
        return own if own is not None and isinstance(given, _Unnamed) else given


def find_scenario(config: Any, /, **overrides: Any) -> Scenario:
    """`config` is what `Config` takes, a `Scenario`, or an environment's id, after ``file.py:`` or ``module:``."""
    if isinstance(config, Scenario):
        return config._replace(config=Config(config.config, **overrides))
    id = _registered_id(config)
    if id is None:
        return Scenario(Config(config, **overrides))
    registered = dict(gym.registry[id].kwargs)
    stack, config = registered.pop("task", None), registered.pop("config", None)
    if stack is None:
        return Scenario(Config(config, **registered | overrides))
    opponent = overrides.pop("opponent", stack.task.opponent)
    return Scenario(Config(config, **registered | overrides), id, stack, as_team(stack.task.team), opponent)


def with_opponent(arguments: dict[str, Any], opponent: AgentLike) -> dict[str, Any]:
    """A task's `Scenario.arguments`. As in `make`, it plays its opponent itself, unless wrappers have to reach that."""
    return arguments if arguments["wrappers"] else arguments | {"opponent": opponent}


def task_ids() -> list[str]:
    entry_point = gym.registry[DEFAULT_ID].entry_point
    return [id for id, spec in gym.registry.items() if spec.entry_point == entry_point and "task" in spec.kwargs]


def _registered_id(config: object) -> str | None:
    """None for what is left to `Config`."""
    if isinstance(config, str) and is_python_file(config):
        raise MateError(
            f"a Python file is no map; add the id of a task that it registers, as in {shortened(config)}:ID"
        )
    parts = _ID.fullmatch(config) if isinstance(config, str) and not is_file(config) else None
    if parts is None:
        return None
    module, id = parts.group("module", "id")
    if module is not None:
        imported = import_module(module, f"the task {shown(config)}")
    if id in gym.registry and gym.registry[id].entry_point == gym.registry[DEFAULT_ID].entry_point:
        if module is not None and is_python_file(module):
            _check_owner(id, module, imported)
        return id
    if module is not None or re.search(r"-v\d+$", id):
        name = shortened(id, 40)
        advice = "" if module else f" (for a task of your own, write path/to/file.py:{name} or my_module:{name})"
        raise MateError(f"{unknown('task', id, task_ids())}{advice}")
    return None


def _check_owner(id: str, file: str, module: ModuleType) -> None:
    """An id stands for the task that was registered last, which may be one from another folder."""
    stack = gym.registry[id].kwargs.get("task")
    owner = "" if stack is None else stack.task.__module__
    if is_from_file(owner) and is_from_file(module.__name__) and owner.split(".")[0] != module.__name__.split(".")[0]:
        raise MateError(f"{id} is registered by a file in another folder than {file}; give each task an id of its own")

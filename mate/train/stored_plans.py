"""A run's plan as its checkpoint holds it, so that it resumes with no other settings.

A checkpoint may come from anyone, so it never gets to name code to import. What was code has to be given again.
"""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

from mate.agents.registry import NAMES, AgentLike
from mate.config import Config
from mate.envs.specs import WrapperSpec, load_wrapper
from mate.errors import MateError, shortened, shown
from mate.evaluation.notation import is_safe_in_files, is_saved_agent, wrapper_parts
from mate.evaluation.scenario import UNNAMED_AGENT, Scenario, find_scenario, task_ids
from mate.train.plans import DEFAULTS, MAX_MATCHUPS, Plan, make_plan
from mate.utils.archive import Archive
from mate.utils.files import as_path, is_file

_FIRST_SETTINGS = {"team", "opponent", "config", "algorithm", "seed", "steps", "minutes"}  # in every checkpoint
# An older checkpoint has these values, which have to mean what was done before.
_LATER_SETTINGS: dict[str, object] = {
    "task": None,
    "wrappers": [],
    "opponent_is_the_tasks": False,
    "opponent_from_here": None,
    "more_configs": [],
    "more_opponents": [],
}
_SCENARIO_KEYS, _OPPONENT_KEYS = {"config", "task"}, {"opponent", "opponent_is_the_tasks", "opponent_from_here"}
_MAX_WRAPPERS = 100


def plan_as_json(plan: Plan, checkpoint: Path) -> str:
    """The first config and the first opponent stand among the other settings, and any further ones in lists."""
    settings = {name: getattr(plan, name) for name in ("algorithm", "seed", "steps", "minutes")}
    settings["team"] = plan.team.label
    settings["wrappers"] = [dict(zip(("name", "arguments"), wrapper_parts(own), strict=True)) for own in plan.wrappers]
    config, *configs = ({"config": each.config.to_dict(), "task": each.task_id} for each in plan.scenarios)
    opponent, *opponents = (_describe_opponent(each, plan, checkpoint) for each in plan.named_opponents)
    return json.dumps(settings | config | opponent | {"more_configs": configs, "more_opponents": opponents})


def _describe_opponent(opponent: AgentLike, plan: Plan, checkpoint: Path) -> dict[str, object]:
    tasks_name_one = any(each.own_opponent(plan.team.opponent) is not None for each in plan.scenarios)
    entry: dict[str, object] = {
        "opponent": opponent if _is_built_in(opponent) else None,
        "opponent_is_the_tasks": opponent is UNNAMED_AGENT and tasks_name_one,
        "opponent_from_here": None,
    }
    if is_saved_agent(opponent):
        entry["opponent"] = str(path := as_path("opponent", opponent).absolute())
        with contextlib.suppress(ValueError):  # Windows has no way from one drive to another
            entry["opponent_from_here"] = Path(os.path.relpath(path.resolve(), checkpoint.resolve().parent)).as_posix()
    return entry


def resumed_plan(checkpoint: Archive, given: dict[str, Any]) -> Plan:
    """What is not `given` comes from the checkpoint."""
    stored = checkpoint.mapping("plan")
    if not stored.keys() >= _FIRST_SETTINGS:
        raise checkpoint.refusal("its plan is not that of a training run")
    if later := sorted(stored.keys() - _FIRST_SETTINGS - _LATER_SETTINGS.keys()):
        raise checkpoint.refusal(
            f"its plan has settings that this release lacks, {shown(later)}; upgrade mate-tracking"
        )
    stored = _LATER_SETTINGS | stored
    readers = {"opponent": _opponents, "config": _scenarios, "wrappers": _wrappers}
    kept: dict[str, Any] = {
        name: readers[name](checkpoint, stored) if name in readers else stored[name]
        for name in DEFAULTS
        if name not in given
    }
    plan = make_plan(**kept | given)
    for name, value in (("team", plan.team.label), ("algorithm", plan.algorithm)):
        if value != stored[name]:
            raise MateError(f"the {name} of {checkpoint.path} is {shown(stored[name])}, so it can't resume as {value}")
    return plan


def _is_built_in(agent: object) -> bool:
    return isinstance(agent, str) and agent.partition("{")[0].strip().lower() in NAMES and not is_saved_agent(agent)


def _entries(checkpoint: Archive, stored: dict[str, Any], name: str, keys: set[str]) -> list[dict[str, Any]]:
    """The plan itself, which describes the first config or opponent, and the entries of the list of further ones."""
    more = stored[name]
    if not (isinstance(more, list) and all(isinstance(entry, dict) and entry.keys() == keys for entry in more)):
        raise checkpoint.refusal(f"its plan's {name} are not those of a training run")
    if len(more) >= MAX_MATCHUPS:
        raise checkpoint.refusal(f"a run has at most {MAX_MATCHUPS} pairs of a config and an opponent")
    return [stored, *more]


def _opponents(checkpoint: Archive, stored: dict[str, Any]) -> list[AgentLike]:
    return [_opponent(checkpoint, entry) for entry in _entries(checkpoint, stored, "more_opponents", _OPPONENT_KEYS)]


def _scenarios(checkpoint: Archive, stored: dict[str, Any]) -> list[Scenario]:
    return [_scenario(checkpoint, entry) for entry in _entries(checkpoint, stored, "more_configs", _SCENARIO_KEYS)]


def _opponent(checkpoint: Archive, stored: dict[str, Any]) -> AgentLike:
    """A file is looked for where it was, and then as if it had been moved along with the checkpoint."""
    name = stored["opponent"]
    if stored["opponent_is_the_tasks"]:
        return UNNAMED_AGENT
    if _is_built_in(name):
        return name
    if isinstance(name, str) and "\0" not in name:
        for path in (Path(name), checkpoint.path.resolve().parent / str(stored["opponent_from_here"] or name)):
            if is_file(str(path)):
                return path
        if ":" not in name or stored["opponent_from_here"]:
            raise MateError(
                f"an opponent of {checkpoint.path} was {shortened(name)}, which is no longer there; give it again"
            )
    raise MateError(f"an opponent of {checkpoint.path} was Python code, which a file can't hold; give it again")


def _scenario(checkpoint: Archive, stored: dict[str, Any]) -> Scenario:
    if not isinstance(stored["config"], dict):
        raise checkpoint.refusal("its plan is not that of a training run")
    config, task = Config(stored["config"]), stored["task"]
    if task is None:
        return Scenario(config)
    if task not in task_ids():
        raise MateError(
            f"{checkpoint.path} was trained on the task {shown(task)}, which isn't registered; "
            f"give it again as the config, as in my_task.py:{shortened(task)}"
        )
    return find_scenario(task)._replace(config=config)


def _wrappers(checkpoint: Archive, stored: dict[str, Any]) -> list[WrapperSpec]:
    try:
        parts = [(str(entry["name"]), entry["arguments"]) for entry in stored["wrappers"]]
    except (TypeError, KeyError):
        raise checkpoint.refusal("its plan has no list of wrappers") from None
    if len(parts) > _MAX_WRAPPERS:
        raise checkpoint.refusal(f"its plan has {len(parts):,} wrappers, and at most {_MAX_WRAPPERS} are read")
    for name, arguments in parts:
        if not (is_safe_in_files(name) and isinstance(arguments, dict)):
            raise MateError(
                f"the wrapper {shortened(name)} of {checkpoint.path} holds Python code, which a file can't; "
                f"give all its wrappers again ({shortened(', '.join(name for name, _ in parts))})"
            )
    return [load_wrapper(*each) for each in parts]

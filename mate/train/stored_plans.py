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
from mate.errors import MateError
from mate.evaluation.notation import is_safe_in_files, is_saved_agent, wrapper_parts
from mate.evaluation.scenario import UNNAMED_AGENT, Scenario, find_scenario, task_ids
from mate.train.plans import DEFAULTS, Plan, make_plan
from mate.utils.archive import Archive
from mate.utils.files import as_path, is_file

_FIRST_SETTINGS = {"team", "opponent", "config", "algorithm", "seed", "steps", "minutes"}  # in every checkpoint
# An older checkpoint has these values, which have to mean what was done before.
_LATER_SETTINGS: dict[str, object] = {
    "task": None,
    "wrappers": [],
    "opponent_is_the_tasks": False,
    "opponent_from_here": None,
}


def plan_as_json(plan: Plan, checkpoint: Path) -> str:
    settings = {name: getattr(plan, name) for name in ("algorithm", "seed", "steps", "minutes")}
    settings |= {"team": plan.team.label, "config": plan.scenario.config.to_dict(), "task": plan.scenario.task_id}
    settings["wrappers"] = [dict(zip(("name", "arguments"), wrapper_parts(own), strict=True)) for own in plan.wrappers]
    opponent = plan.named_opponent
    is_own = opponent is UNNAMED_AGENT and plan.scenario.own_opponent(plan.team.opponent) is not None
    settings |= {"opponent": opponent if _is_built_in(opponent) else None, "opponent_is_the_tasks": is_own}
    if is_saved_agent(opponent):
        settings["opponent"] = str(path := as_path("opponent", opponent).absolute())
        with contextlib.suppress(ValueError):  # Windows has no way from one drive to another
            settings["opponent_from_here"] = Path(
                os.path.relpath(path.resolve(), checkpoint.resolve().parent)
            ).as_posix()
    return json.dumps(settings)


def resumed_plan(checkpoint: Archive, given: dict[str, Any]) -> Plan:
    """What is not `given` comes from the checkpoint."""
    stored = checkpoint.mapping("plan")
    if not stored.keys() >= _FIRST_SETTINGS or not isinstance(stored["config"], dict):
        raise checkpoint.refusal("its plan is not that of a training run")
    if later := sorted(stored.keys() - _FIRST_SETTINGS - _LATER_SETTINGS.keys()):
        raise checkpoint.refusal(f"its plan has settings that this release lacks, {later}; upgrade mate-tracking")
    stored = _LATER_SETTINGS | stored
    readers = {"opponent": _opponent, "config": _scenario, "wrappers": _wrappers}
    kept: dict[str, Any] = {
        name: readers[name](checkpoint, stored) if name in readers else stored[name]
        for name in DEFAULTS
        if name not in given
    }
    plan = make_plan(**kept | given)
    for name, value in (("team", plan.team.label), ("algorithm", plan.algorithm)):
        if value != stored[name]:
            raise MateError(f"the {name} of {checkpoint.path} is {stored[name]}, so it can't resume as {value}")
    return plan


def _is_built_in(agent: object) -> bool:
    return isinstance(agent, str) and agent.partition("{")[0].strip().lower() in NAMES and not is_saved_agent(agent)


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
            raise MateError(f"the opponent of {checkpoint.path} was {name}, which is no longer there; give it again")
    raise MateError(f"the opponent of {checkpoint.path} was Python code, which a file can't hold; give it again")


def _scenario(checkpoint: Archive, stored: dict[str, Any]) -> Scenario:
    config, task = Config(stored["config"]), stored["task"]
    if task is None:
        return Scenario(config)
    if task not in task_ids():
        raise MateError(
            f"{checkpoint.path} was trained on the task {task!r}, which isn't registered; "
            f"give it again as the config, as in my_module:{task}"
        )
    return find_scenario(task)._replace(config=config)


def _wrappers(checkpoint: Archive, stored: dict[str, Any]) -> list[WrapperSpec]:
    try:
        parts = [(str(entry["name"]), entry["arguments"]) for entry in stored["wrappers"]]
    except (TypeError, KeyError):
        raise checkpoint.refusal("its plan has no list of wrappers") from None
    for name, arguments in parts:
        if not (is_safe_in_files(name) and isinstance(arguments, dict)):
            raise MateError(
                f"the wrapper {name} of {checkpoint.path} holds Python code, which a file can't; "
                f"give all its wrappers again ({', '.join(name for name, _ in parts)})"
            )
    return [load_wrapper(*each) for each in parts]

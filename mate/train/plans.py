"""The settings of a run. A checkpoint holds them, so that it resumes with no others."""

import json
import os
from dataclasses import dataclass
from typing import Any

from mate.agents.registry import AgentLike, Player, find_player
from mate.config import Config
from mate.constants import Team
from mate.errors import MateError, real_number, unknown, whole_number
from mate.layout import as_team
from mate.utils.archive import Archive

ALGORITHMS = ("ippo", "mappo")
DEFAULTS: dict[str, Any] = {
    **{"team": "camera", "opponent": "greedy", "config": "MATE-4v8-9", "algorithm": "mappo", "seed": 0},
    **{"steps": None, "minutes": 1.0},
}
_FIRST_SETTINGS = {"team", "opponent", "config", "algorithm", "seed", "steps", "minutes"}  # in every checkpoint
_MAX_STEPS = 10**15
_MAX_MINUTES = 10**6


@dataclass(frozen=True)
class Plan:
    team: Team
    opponent: Player
    opponent_name: str | None  # if it can be found again without running anyone's code
    config: Config
    algorithm: str
    seed: int
    steps: int | None
    minutes: float | None

    def share_done(self, steps: float, seconds: float) -> float:
        return steps / self.steps if self.steps else seconds / (60 * (self.minutes or 0))

    def as_json(self) -> str:
        settings = {name: getattr(self, name) for name in DEFAULTS}
        return json.dumps(
            settings | {"team": self.team.label, "opponent": self.opponent_name, "config": self.config.to_dict()}
        )


def make_plan(given: dict[str, Any], checkpoint: Archive | None) -> Plan:
    """What is not given, or is None, comes from the checkpoint, or else from the `DEFAULTS`."""
    given = {name: value for name, value in given.items() if value is not None}
    if "steps" in given and "minutes" in given:
        raise MateError("a run lasts a number of steps or of minutes; give only one of them")
    if "steps" in given or "minutes" in given:
        given = {"steps": None, "minutes": None} | given
    if checkpoint is None:
        return _checked(**DEFAULTS | given)

    stored = _stored_settings(checkpoint)
    if stored["opponent"] is None and "opponent" not in given:
        raise MateError(f"the opponent of {checkpoint.path} was Python code, which a file can't hold; give it again")
    plan = _checked(**stored | given)
    for name, value in (("team", plan.team.label), ("algorithm", plan.algorithm)):
        if value != stored[name]:
            raise MateError(f"the {name} of {checkpoint.path} is {stored[name]}, so it can't resume as {value}")
    return plan


def _stored_settings(checkpoint: Archive) -> dict[str, Any]:
    """A setting that is newer than the checkpoint takes its default, which has to mean what was done before."""
    stored = checkpoint.mapping("plan")
    if not stored.keys() >= _FIRST_SETTINGS or not isinstance(stored["config"], dict):
        raise checkpoint.refusal("its plan is not that of a training run")
    if later := sorted(stored.keys() - DEFAULTS.keys()):
        raise checkpoint.refusal(f"its plan has settings that this release lacks, {later}; upgrade mate-tracking")
    return DEFAULTS | stored | {"opponent": _name_of(stored["opponent"])}


def _name_of(opponent: object) -> str | None:
    """A file never gets to name a module to import."""
    name = os.fspath(opponent) if isinstance(opponent, os.PathLike) else opponent
    return name if isinstance(name, str) and ":" not in name else None


def _checked(team: Any, opponent: AgentLike, config: Any, algorithm: str, seed: int, steps: Any, minutes: Any) -> Plan:
    team, config = as_team(team), Config(config)
    if algorithm not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    if team is Team.CAMERA and not config.num_cameras:
        raise MateError(f"the map {config.name} has no cameras to train")
    if steps is None:
        minutes = real_number("minutes", minutes, 0.001, _MAX_MINUTES)
    else:
        steps = whole_number("steps", steps, 1, _MAX_STEPS)
    player = find_player(opponent, team.opponent)
    return Plan(team, player, _name_of(opponent), config, algorithm, whole_number("seed", seed), steps, minutes)

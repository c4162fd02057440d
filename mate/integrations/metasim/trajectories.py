"""Recordings in MetaSim's v2 layout."""

import copy
from collections.abc import Iterable

import numpy as np

from mate.constants import MAX_VIEWING_ANGLE, Team
from mate.engine.states import snapshot_of
from mate.errors import MateError, unknown
from mate.integrations.metasim.frame import JOINTS, Parts, extras_of, frame_of, kind_of, poses_of
from mate.trajectory import Trajectory


def to_v2(trajectory: Trajectory | Iterable[Trajectory], robots: Iterable[str] | None = None) -> dict[str, list[dict]]:
    """One recording or several, in MetaSim's v2 layout and fit for JSON.

    Args:
        robots: Whose demonstrations to give; by default, everybody's. Each repeats the states.

    Returns:
        Under each robot's name, a list with a dict for each recording. ``"states"`` has one more entry than
        ``"actions"``, and its first is ``"init_state"``; each gives every entity's ``pos`` and ``rot``, and a robot's
        ``dof_pos``. An action is the ``dof_pos_target`` that makes the same move. ``"extra"`` has the ``extras`` that
        can be set, such as radii and cargo, from the start.
    """
    recordings = list(trajectory) if isinstance(trajectory, Iterable) else [trajectory]
    if not all(isinstance(each, Trajectory) for each in recordings):
        raise MateError("to_v2 takes a Trajectory or a list of them, as Trajectory.load gives")
    chosen = None if robots is None else [robots] if isinstance(robots, str) else list(robots)
    demos: dict[str, list[dict]] = {}
    for recording in recordings:
        frame, goals = frame_of(recording.states), _goals_of(recording)
        columns = {name: _plain(name, parts) for name, parts in frame.entities.items()}
        states = [dict(zip(columns, moment, strict=True)) for moment in zip(*columns.values(), strict=True)]
        settable = [extra.name for extra in extras_of(recording.states) if extra.values.flags.writeable]
        extra = {name: frame.extras[name][0].tolist() for name in settable}
        for name in goals if chosen is None else chosen:
            if name not in goals:
                raise unknown("robot", name, goals)
            actions = [{"dof_pos_target": joints} for joints in _by_joint(name, goals[name])]
            demo = {"init_state": copy.deepcopy(states[0]), "actions": actions, "states": states, "extra": extra}
            demos.setdefault(name, []).append(demo)
    return demos


def _plain(name: str, parts: Parts) -> list[dict]:
    """One entity at each moment."""
    moments = [{"pos": pos, "rot": rot} for pos, rot in zip(parts["pos"].tolist(), parts["rot"].tolist(), strict=True)]
    if "dof_pos" not in parts:
        return moments
    return [root | {"dof_pos": joints} for root, joints in zip(moments, _by_joint(name, parts["dof_pos"]), strict=True)]


def _by_joint(name: str, values: np.ndarray) -> list[dict[str, float]]:
    return [dict(zip(JOINTS[kind_of(name)], row, strict=True)) for row in values.tolist()]


def _goals_of(recording: Trajectory) -> dict[str, np.ndarray]:
    """Where each action would lead with nothing in its way: (steps, 2) for each robot."""
    states, worlds = recording.states, snapshot_of(recording.states).worlds
    turns, reaches = (worlds.action_limits(team)[:-1] for team in Team)
    angles = poses_of(worlds, Team.CAMERA)[:-1] + recording.camera_actions.clip(-turns, turns)
    angles[..., 1] = angles[..., 1].clip(states.cameras.min_viewing_angle[:-1], MAX_VIEWING_ANGLE)
    moves = recording.target_actions
    places = poses_of(worlds, Team.TARGET)[:-1] + moves / np.maximum(
        np.hypot(moves[..., :1], moves[..., 1:]) / reaches, 1
    )
    teams = {"camera": np.radians(angles), "target": places}
    return {f"{kind}_{index}": goals[:, index] for kind, goals in teams.items() for index in range(goals.shape[1])}

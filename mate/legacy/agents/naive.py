"""The naive agents, with the original's attributes."""

import copy

import numpy as np

import mate
from mate.constants import NUM_WAREHOUSES
from mate.legacy.agents.base import CameraAgentBase, TargetAgentBase
from mate.legacy.agents.greedy import Walker
from mate.legacy.agents.scripted import BuiltInAgent, Remembered, memory_of

__all__ = ["NaiveCameraAgent", "NaiveTargetAgent"]


def _round_of(agent: "NaiveTargetAgent") -> np.ndarray:
    """Its record, with a round chosen. The script does that at its first move, which a copy makes here."""
    if not memory_of(agent)["minds"]["has_walked"]:
        agent = copy.deepcopy(agent)
        for name in ("goal", "inc"):
            vars(agent).pop(name, None)
        mate.NaiveTargetAgent.act(agent, agent.last_observation)
    return memory_of(agent)["minds"]


def _part_of_round(field: str, choices: range) -> Remembered:
    def write(agent: "NaiveTargetAgent", value: int) -> None:
        value, record = choices[choices.index(value)], _round_of(agent)
        if record[field] != value:
            record[field] = value
            memory_of(agent)["minds"][...] = record

    return Remembered(lambda agent: int(_round_of(agent)[field]), write)


class NaiveCameraAgent(BuiltInAgent, CameraAgentBase, mate.NaiveCameraAgent):
    """`mate.NaiveCameraAgent`."""


class NaiveTargetAgent(Walker, TargetAgentBase, mate.NaiveTargetAgent):
    """`mate.NaiveTargetAgent`. It walks to the warehouse `goal`, and then on to ``goal + inc``."""

    _REFUSED = ("goal_location",)

    goal = _part_of_round("warehouse", range(NUM_WAREHOUSES))
    inc = _part_of_round("direction", range(-1, 2, 2))

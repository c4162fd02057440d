"""The random agents, with the original's attributes."""

import mate
from mate.legacy.agents.base import CameraAgentBase, TargetAgentBase
from mate.legacy.agents.scripted import BuiltInAgent, remembered_pair

__all__ = ["RandomCameraAgent", "RandomTargetAgent"]


class RandomCameraAgent(BuiltInAgent, CameraAgentBase, mate.RandomCameraAgent):
    """`mate.RandomCameraAgent`."""

    prev_action = remembered_pair("x", "y")


class RandomTargetAgent(BuiltInAgent, TargetAgentBase, mate.RandomTargetAgent):
    """`mate.RandomTargetAgent`."""

    prev_action = remembered_pair("x", "y")

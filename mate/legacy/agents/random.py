"""The random agents, with the original's attributes."""

import mate
from mate.legacy.agents.base import CameraAgentBase, TargetAgentBase
from mate.legacy.agents.scripted import BuiltInAgent, memory_of, remembered_pair

__all__ = ["RandomCameraAgent", "RandomTargetAgent"]


class _Random(BuiltInAgent):
    prev_action = remembered_pair("x", "y")

    def _follow_settings(self) -> None:
        super()._follow_settings()
        memory_of(self)["minds"]["steps_left"] = 0  # it was counted from the former frame_skip


class RandomCameraAgent(_Random, CameraAgentBase, mate.RandomCameraAgent):
    """`mate.RandomCameraAgent`."""


class RandomTargetAgent(_Random, TargetAgentBase, mate.RandomTargetAgent):
    """`mate.RandomTargetAgent`."""

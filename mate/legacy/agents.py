"""The modern agents, with the few habits that code for the original relies on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import mate
from mate.agents.base import AgentBase
from mate.legacy import observations
from mate.legacy.seeding import RandomState, as_random_state


class _Habits(AgentBase):
    _np_random: RandomState | None = None

    @property  # type: ignore[override]
    def np_random(self) -> RandomState:
        """The agent's own random numbers, with the methods of a ``RandomState`` and of a ``Generator``."""
        if self._np_random is None:
            self._np_random = as_random_state(np.random.default_rng())
        return self._np_random

    @np_random.setter
    def np_random(self, source: np.random.Generator | np.random.RandomState) -> None:
        self._np_random = as_random_state(source)

    def seed(self, seed: int | None = None) -> Any:
        """Start `np_random` again. The seed comes back in a list, which subclasses extend."""
        super().seed(seed)
        return [seed]

    def convert_coordinates(self, observation: np.ndarray) -> np.ndarray:
        """An observation with its places relative to this agent."""
        return observations.convert_coordinates(observation, self.TEAM, *self._counts())

    def rescale_observation(self, observation: np.ndarray) -> np.ndarray:
        """An observation mapped to [-1, 1]."""
        return observations.rescale_observation(observation, self.TEAM, *self._counts())

    def split_observation(self, observation: np.ndarray) -> tuple[np.ndarray, ...]:
        """The five parts of an observation."""
        return observations.split_observation(observation, self.TEAM, *self._counts())

    def _with_messages(
        self, info: dict[str, Any], inboxes: Sequence[list[mate.Message]], member: int
    ) -> dict[str, Any]:
        sent = sum(message.sender == member for inbox in inboxes for message in inbox)
        edges = {"out_communication_edges": sent, "in_communication_edges": len(inboxes[member])}
        return super()._with_messages(edges | info, inboxes, member)

    def _counts(self) -> tuple[int, int, int]:
        self._require_reset()
        return self.num_cameras, self.num_targets, self.num_obstacles


class CameraAgentBase(_Habits, mate.CameraAgentBase):
    """Subclass this to write a camera."""


class TargetAgentBase(_Habits, mate.TargetAgentBase):
    """Subclass this to write a target."""


class RandomCameraAgent(CameraAgentBase, mate.RandomCameraAgent): ...


class RandomTargetAgent(TargetAgentBase, mate.RandomTargetAgent): ...


class NaiveCameraAgent(CameraAgentBase, mate.NaiveCameraAgent): ...


class NaiveTargetAgent(TargetAgentBase, mate.NaiveTargetAgent): ...


class GreedyCameraAgent(CameraAgentBase, mate.GreedyCameraAgent): ...


class GreedyTargetAgent(TargetAgentBase, mate.GreedyTargetAgent): ...


class HeuristicCameraAgent(CameraAgentBase, mate.HeuristicCameraAgent): ...


class HeuristicTargetAgent(TargetAgentBase, mate.HeuristicTargetAgent): ...


class MixtureCameraAgent(CameraAgentBase, mate.MixtureCameraAgent): ...


class MixtureTargetAgent(TargetAgentBase, mate.MixtureTargetAgent): ...

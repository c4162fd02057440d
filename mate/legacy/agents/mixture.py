"""The mixtures of agents, with the original's attributes."""

import secrets
from typing import Any

import mate
from mate.agents.mixture import MixtureAgent
from mate.errors import whole_number
from mate.jit.rng import as_key
from mate.legacy.agents.base import AgentBase, CameraAgentBase, TargetAgentBase
from mate.legacy.attributes import Unsupported

__all__ = ["MixtureCameraAgent", "MixtureTargetAgent"]


class MixtureAgentMixIn(AgentBase, MixtureAgent):
    """What both teams' mixtures share."""

    current_agent: Any = None
    np_random_mixture = Unsupported("the draw follows from a seed alone; set it with seed_mixture()")

    def seed_mixture(self, seed: int | None = None) -> list[int]:
        """Fix which candidates are drawn, where you drive the agent yourself."""
        seed = secrets.randbits(63) if seed is None else whole_number("seed", seed)
        self._team_seed = as_key(seed)
        return [seed]

    def __repr__(self) -> str:
        return f"{super().__repr__()}{tuple(zip(self.weights.tolist(), self.candidates, strict=True))}"


class MixtureCameraAgent(MixtureAgentMixIn, CameraAgentBase, mate.MixtureCameraAgent):
    """`mate.MixtureCameraAgent`."""


class MixtureTargetAgent(MixtureAgentMixIn, TargetAgentBase, mate.MixtureTargetAgent):
    """`mate.MixtureTargetAgent`."""

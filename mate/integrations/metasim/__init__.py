"""The adapter for MetaSim, which needs PyTorch and imports nothing of MetaSim's."""

from mate.integrations.metasim.handler import Handler
from mate.integrations.metasim.trajectories import to_v2

__all__ = ["Handler", "to_v2"]

"""Messages, teams, seeds and plane geometry."""

from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from mate import Message, Team
from mate.agents.vector import Vector2D
from mate.legacy.geometry import (
    DEG2RAD,
    RAD2DEG,
    arccos_deg,
    arcsin_deg,
    arctan2_deg,
    cartesian2polar,
    cos_deg,
    normalize_angle,
    polar2cartesian,
    sin_deg,
    tan_deg,
)
from mate.legacy.seeding import seed_everything

__all__ = [
    "DEG2RAD",
    "RAD2DEG",
    "Message",
    "Team",
    "Vector2D",
    "arccos_deg",
    "arcsin_deg",
    "arctan2_deg",
    "cartesian2polar",
    "cos_deg",
    "normalize_angle",
    "polar2cartesian",
    "seed_everything",
    "sin_deg",
    "tan_deg",
]


class SpatialHashmap(defaultdict[tuple[int, int], set]):
    """A set for each square cell, of side `step`."""

    def __init__(self, step: float) -> None:
        super().__init__(set)
        self.step = step

    def hash_key(self, name: ArrayLike) -> tuple[int, int]:
        """The cell of a point. Its coordinates are rounded towards zero."""
        x, y = (np.asarray(name) / self.step).astype(int).tolist()
        return x, y

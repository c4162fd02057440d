"""The expert camera's sensor model: the probability of seeing a particle from a pose."""

import math

import numpy as np

from mate.agents.expert.cameras.memory import Knowledge, Scratch
from mate.core.geometry import cos_sin
from mate.core.occlusion import are_in_shadows, cast_shadows
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, Lanes, bits, sqrt, where
from mate.jit.simd_io import load, store
from mate.jit.views import Record

_TRANSMITTANCE = 0.1  # a guess, as no observation holds it


@inline
def clarity(shadows: np.ndarray, count: int, dx: Lanes, dy: Lanes, distance: Lanes) -> Lanes:
    """The chance of seeing points that are in the sector."""
    return where(are_in_shadows(shadows, count, dx, dy, distance), _TRANSMITTANCE, 1.0)


@kernel
def discount_seen(
    known: Knowledge, scratch: Scratch, clouds: np.ndarray, post: Record, heading: float, angle: float, trust: float
) -> None:
    """Multiply each particle's weight by the chance that a camera in this pose misses it."""
    reach, (ahead_x, ahead_y), cos = math.sqrt(post.area / angle), cos_sin(heading), cos_sin(angle / 2)[0]
    count = cast_shadows(post, heading, angle, reach, known.obstacles, scratch.shadows)
    for index in range(len(clouds)):
        cloud = clouds[index]
        for first in range(0, cloud.count, LANES):
            dx, dy = load(cloud.x, first) - post.x, load(cloud.y, first) - post.y
            distance = sqrt(dx * dx + dy * dy)
            inside = (distance <= reach) & (dx * ahead_x + dy * ahead_y >= distance * cos)
            if bits(inside):
                seen = where(inside, clarity(scratch.shadows, count, dx, dy, distance) * trust, 0.0)
                store(cloud.weight, first, load(cloud.weight, first) * (1.0 - seen), LANES)

"""The square grid of nodes on which a target computes danger, routes and posts."""

import numpy as np

from mate.core.geometry import clip
from mate.jit.decorators import inline

SIDE = 20
NODES = SIDE * SIDE
SPACING = 100.1  # puts the two outer rings just inside the warehouses' edges
_FIRST = -SPACING * (SIDE - 1) / 2

NODE_Y, NODE_X = (axis.ravel().astype(np.float32) for axis in _FIRST + SPACING * np.indices((SIDE, SIDE)))


@inline
def _line_at(coordinate: float) -> int:
    return int(clip((coordinate - _FIRST) / SPACING + 0.5, 0.0, SIDE - 1.0))


@inline
def node_at(x: float, y: float) -> int:
    """The node nearest to a point."""
    return _line_at(y) * SIDE + _line_at(x)


@inline
def place_of(node: int) -> tuple[float, float]:
    return _FIRST + SPACING * (node % SIDE), _FIRST + SPACING * (node // SIDE)

"""What is the same on every map."""

from enum import IntEnum

import numpy as np

MAP_LIMIT = 1000.0
MAP_WIDTH = 2 * MAP_LIMIT
MAX_VIEWING_ANGLE = 180.0
EDGE_CLEARANCE = 1.2  # a reset keeps a disc's centre this many radii from the edge

NUM_WAREHOUSES = 4
WAREHOUSE_HALF_WIDTH = 75.0
WAREHOUSE_OFFSET = MAP_LIMIT - WAREHOUSE_HALF_WIDTH
WAREHOUSE_EDGE = MAP_LIMIT - 2 * WAREHOUSE_HALF_WIDTH  # the inner one
WAREHOUSES = WAREHOUSE_OFFSET * np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])
WAREHOUSES.flags.writeable = False
ALL_WAREHOUSES = (1 << NUM_WAREHOUSES) - 1  # as a set, with a bit for each
NOWHERE = -1  # in place of a warehouse's index


class Team(IntEnum):
    """The two sides. A pair of observations or actions can be indexed by one."""

    CAMERA = 0
    TARGET = 1

    def __str__(self) -> str:
        return f"Team.{self.name}"

    @property
    def label(self) -> str:
        """``"camera"`` or ``"target"``, as in agent names and infos."""
        return ("camera", "target")[self]

    @property
    def opponent(self) -> "Team":
        """The other team."""
        return Team(1 - self)

"""Ready-made questions about two things on the map."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mate.constants import NUM_WAREHOUSES, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.core.worlds import Worlds
from mate.engine.states import States, snapshot_of
from mate.engine.states.extras import extra_view
from mate.errors import MateError

_NAME = re.compile(r"(camera|target|obstacle|warehouse)(?:s|_([0-9]{1,9}))")
_TOUCHING = 1e-6
_WAREHOUSE_RECORDS = np.array([(x, y, 0.0) for x, y in WAREHOUSES], [("x", "f8"), ("y", "f8"), ("radius", "f8")])


class _Things(NamedTuple):
    kind: str
    number: int | None  # None for all of the kind

    @classmethod
    def named(cls, name: str) -> "_Things":
        match = _NAME.fullmatch(name) if isinstance(name, str) else None
        if match is None:
            raise MateError(f"a query is about things such as 'camera_0', 'warehouse_2' or 'targets', not {name!r}")
        return cls(match[1], None if match[2] is None else int(match[2]))

    def span(self, worlds: Worlds) -> slice:
        count = NUM_WAREHOUSES if self.kind == "warehouse" else getattr(worlds.counts, f"{self.kind}s")
        if self.number is not None and self.number >= count:
            raise MateError(f"there is no {self.kind}_{self.number} in {worlds.config.name}, which has {count}")
        return slice(None) if self.number is None else slice(self.number, self.number + 1)

    def records(self, worlds: Worlds) -> np.ndarray:
        if self.kind == "warehouse":
            return np.broadcast_to(_WAREHOUSE_RECORDS, (len(worlds), NUM_WAREHOUSES))[:, self.span(worlds)]
        return worlds[f"{self.kind}s"][:, self.span(worlds)]


@dataclass
class Query:
    first: str
    second: str

    def __post_init__(self) -> None:
        self._things = _Things.named(self.first), _Things.named(self.second)

    def __call__(self, states: States) -> np.ndarray:
        first, second = (slice(None) if things.number is None else 0 for things in self._things)
        return self._table(snapshot_of(states).worlds)[:, first, second]

    def _table(self, worlds: Worlds) -> np.ndarray:
        """The answer for each (world, first, second)."""
        raise NotImplementedError

    def _pairs(self, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
        return self._things[0].records(worlds)[:, :, None], self._things[1].records(worlds)[:, None]

    def _offsets(self, worlds: Worlds) -> tuple[np.ndarray, np.ndarray]:
        first, second = self._pairs(worlds)
        return second["x"] - first["x"], second["y"] - first["y"]


class Distance(Query):
    """The distance between two centres.

    Every query takes two names, such as ``"camera_0"``, ``"obstacle_3"`` or ``"warehouse_2"``, and is called
    with states. A plural such as ``"targets"`` adds an axis to the result, after that over worlds.

    >>> env = mate.make("MATE-2v4-0-v0", shuffle_entities=False)
    >>> _ = env.reset(seed=0)
    >>> mate.Distance("camera_0", "warehouses")(env.get_states()).round()
    array([[1732., 1375.,  884., 1375.]])
    """

    def _table(self, worlds: Worlds) -> np.ndarray:
        dx, dy = self._offsets(worlds)
        return np.sqrt(dx * dx + dy * dy)


class Bearing(Query):
    """The direction from the first to the second, in degrees counter-clockwise from the x axis.

    A camera with this orientation looks straight at the second. Names are as for :class:`Distance`.
    """

    def _table(self, worlds: Worlds) -> np.ndarray:
        dx, dy = self._offsets(worlds)
        return np.degrees(np.arctan2(dy, dx))


class Sees(Query):
    """Whether the first sees the second, by the rules. Names are as for :class:`Distance`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._things[0].kind not in ("camera", "target") or self._things[1].kind == "warehouse":
            raise MateError(f"{self!r}: cameras and targets see cameras, targets and obstacles")

    def _table(self, worlds: Worlds) -> np.ndarray:
        observers, seen = self._things
        mask = extra_view(worlds, f"{observers.kind}_{seen.kind}_view_mask")
        return mask[:, observers.span(worlds), seen.span(worlds)].copy()


class Contact(Query):
    """Whether a target is in a warehouse, or touches or has just slid off an obstacle or a camera's body.

    One of the two is a target, and they may come in either order. Names are as for :class:`Distance`.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if [things.kind for things in self._things].count("target") != 1:
            raise MateError(f"{self!r}: contact is between a target and a warehouse, an obstacle or a camera")

    def _table(self, worlds: Worlds) -> np.ndarray:
        dx, dy = self._offsets(worlds)
        kinds = [things.kind for things in self._things]
        if "warehouse" in kinds:
            return np.maximum(abs(dx), abs(dy)) <= WAREHOUSE_HALF_WIDTH
        target, disc = self._pairs(worlds)[:: 1 if kinds[0] == "target" else -1]
        slide = target["step_size"] * target["is_colliding"]  # at most, along the tangent
        return (dx * dx + dy * dy <= (disc["radius"] + _TOUCHING) ** 2 + slide**2) & (disc["radius"] > 0)

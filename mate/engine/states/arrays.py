"""`States`: a snapshot as the user sees it, in named arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mate.config import Config
from mate.engine.states.entities import Cameras, Obstacles, Targets, assign, derived
from mate.engine.states.extras import Extras
from mate.engine.states.snapshot import Snapshot
from mate.utils.pickles import Stamped

# Public names, and the fields of a world that they stand for
COUNTERS = {"episode_step": "step", "num_delivered_cargoes": "num_delivered_cargoes", "sparse_return": "sparse_return"}
RANDOM = ("seed", "episode", "key", "stream")


class _Field(property):
    """An array over worlds that can be edited in place, or assigned."""

    def __init__(self, field: str, doc: str) -> None:
        self._field, self.__doc__ = field, doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, states: Any, owner: type | None = None) -> Any:
        return self if states is None else snapshot_of(states).editable()[self._field]

    def __set__(self, states: "States", values: ArrayLike) -> None:
        assign(self._name, self.__get__(states), values)


class States(Stamped):
    """A copy of some worlds, from ``env.get_states()``. Every array has a leading axis over them.

    Edit the arrays in place, and hand the whole to ``env.set_states``, which checks the edits and works out
    what follows from them. Indexing copies some of the worlds: ``states[3]``, ``states[[0, 0, 5]]``.

    >>> env = mate.make("MATE-4v8-9-v0")
    >>> _ = env.reset(seed=0)
    >>> states = env.get_states()
    >>> states.cameras.orientation[:, 1] = 90.0
    >>> _ = env.set_states(states)
    >>> env.get_states(mode="dict")[0]["cameras"]["camera_1"]["orientation"]
    90.0
    """

    __slots__ = ("_snapshot",)

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    @property
    def config(self) -> Config:
        """The configuration that the worlds were played under."""
        return self._snapshot.worlds.config

    @property
    def cameras(self) -> Cameras:
        """Arrays of shape (worlds, cameras, ...), by name; ``array`` is the private state rows."""
        return Cameras(self._snapshot.editable())

    @property
    def targets(self) -> Targets:
        """The same for the targets."""
        return Targets(self._snapshot.editable())

    @property
    def obstacles(self) -> Obstacles:
        """The same for the obstacles."""
        return Obstacles(self._snapshot.editable())

    warehouses = _Field("waiting", "The waiting cargo, of shape (worlds, where it waits, its goal).")
    episode_step = _Field("step", "How many steps the episode has had.")
    num_delivered_cargoes = _Field("num_delivered_cargoes", "The weight delivered so far.")
    sparse_return = _Field("sparse_return", "The targets' sparse rewards so far.")

    @property
    def random(self) -> dict[str, np.ndarray]:
        """The whole numbers that the worlds' draws follow from. The `seed` of ``set_states`` replaces them."""
        return {name: self._snapshot.worlds[name].copy() for name in RANDOM}

    @property
    def extras(self) -> Extras:
        """Read-only arrays, by name, of who sees whom, how the last step went, and a task's queries and memory."""
        return self._extras()

    @extras.setter
    def extras(self, _: object) -> None:
        raise derived("extras")

    def _extras(self) -> Extras:
        return Extras(self._snapshot.worlds, self._snapshot.extras)

    def __len__(self) -> int:
        return len(self._snapshot)

    def __getitem__(self, which: int | slice | Sequence[int] | np.ndarray) -> "States":
        rows = np.atleast_1d(
            np.arange(len(self))[[] if not isinstance(which, slice) and np.size(which) == 0 else which]
        )
        if rows.ndim != 1:
            raise IndexError("states have one axis, over worlds")
        return States(self._snapshot.of(rows))

    def __repr__(self) -> str:
        return f"<States of {len(self)} world{'s' * (len(self) != 1)} of {self.config.name}>"


def snapshot_of(states: States) -> Snapshot:
    """The snapshot behind some states. As an attribute, it would be part of the public interface."""
    return states._snapshot

"""`States`: worlds as named arrays, with all that it takes to go on from them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mate.config import Config
from mate.core.worlds import Worlds, counts_of
from mate.errors import MateError
from mate.memory import Saved, join, take
from mate.messaging.backlog import Backlog
from mate.state.entities import Cameras, Obstacles, Targets, assign, derived
from mate.state.extras import Extras
from mate.state.legality import settle

# Public names, and the fields of a world that they stand for
COUNTERS = {"episode_step": "step", "num_delivered_cargoes": "num_delivered_cargoes", "sparse_return": "sparse_return"}
RANDOM = ("seed", "episode", "key", "stream")
_RULES = ("transmittance", "freight_scale", "bounty_scale", "is_sparse")


class _Field(property):
    """An array over worlds that can be edited in place, or assigned."""

    def __init__(self, field: str, doc: str) -> None:
        self._field, self.__doc__ = field, doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, states: Any, owner: type | None = None) -> Any:
        return self if states is None else states._editable()[self._field]

    def __set__(self, states: Any, values: Any) -> None:
        assign(self._name, self.__get__(states), values)


class States:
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

    __slots__ = ("_added", "_backlogs", "_before", "_memory", "_worlds")

    def __init__(
        self,
        worlds: Worlds,
        saved: Saved | None = None,
        backlogs: Sequence[Backlog] = (),
        added: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self._worlds = worlds
        self._memory = saved or {}  # under each wrapper's `place`
        self._backlogs = backlogs  # one for each team's channel
        self._added = added or {}  # to the extras
        self._before: np.ndarray | None = None  # the raw rows, from when anything could first have been edited

    def _editable(self) -> Worlds:
        if self._before is None and self._worlds.raw.flags.writeable:
            self._before = self._worlds.raw.copy()
        return self._worlds

    @property
    def config(self) -> Config:
        """The configuration that the worlds were played under."""
        return self._worlds.config

    @property
    def cameras(self) -> Cameras:
        """Arrays of shape (worlds, cameras, ...), by name; ``array`` is the private state rows."""
        return Cameras(self._editable())

    @property
    def targets(self) -> Targets:
        """The same for the targets."""
        return Targets(self._editable())

    @property
    def obstacles(self) -> Obstacles:
        """The same for the obstacles."""
        return Obstacles(self._editable())

    warehouses = _Field("waiting", "The waiting cargo, of shape (worlds, where it waits, its goal).")
    episode_step = _Field("step", "How many steps the episode has had.")
    num_delivered_cargoes = _Field("num_delivered_cargoes", "The weight delivered so far.")
    sparse_return = _Field("sparse_return", "The targets' sparse rewards so far.")

    @property
    def random(self) -> dict[str, np.ndarray]:
        """The whole numbers that the worlds' draws follow from. The `seed` of ``set_states`` replaces them."""
        return {name: self._worlds[name].copy() for name in RANDOM}

    @property
    def extras(self) -> Extras:
        """Read-only arrays, by name, of who sees whom, how the last step went, and a task's queries and memory."""
        return self._extras()

    @extras.setter
    def extras(self, _: Any) -> None:
        raise derived("extras")

    def _extras(self) -> Extras:
        return Extras(self._worlds, self._added)

    def __len__(self) -> int:
        return len(self._worlds)

    def __getitem__(self, which: Any) -> "States":
        rows = np.atleast_1d(np.arange(len(self))[[] if np.size(which) == 0 else which])
        if rows.ndim != 1:
            raise IndexError("states have one axis, over worlds")
        backlogs = [backlog.of(rows) for backlog in self._backlogs]
        part = States(self._worlds.copy(rows), take(self._memory, rows), backlogs, take(self._added, rows))
        part._before = None if self._before is None else self._before[rows]
        return part

    def __repr__(self) -> str:
        return f"<States of {len(self)} world{'s' * (len(self) != 1)} of {self.config.name}>"


def require_map(counts: Sequence[Any], config: Config) -> None:
    """Refuse a state unless it has the numbers of cameras, targets and obstacles that `config` has."""
    if list(counts) != list(counts_of(config)):
        raise MateError(
            f"this state is from another map: it counts {list(counts)} cameras, targets and obstacles, "
            f"and {config.name} has {list(counts_of(config))}"
        )


def settled(states: States, config: Config, threads: int = 1) -> States:
    """`states`, legal and up to date under the rules of `config`. They are copied if anything has to change."""
    source, is_foreign = states._worlds, states.config is not config and states.config != config
    if states._before is None and not is_foreign:
        return states
    require_map(source.counts, config)
    worlds, before = Worlds(config, source.raw.copy()), source.raw if states._before is None else states._before
    if is_foreign:
        rules = Worlds.blank(config, 1)
        for name in _RULES:
            worlds[name][:] = rules[name]
        worlds["targets"]["step_size"] = config.target.step_size / worlds["targets"]["capacity"].clip(1, 2)
    settle(worlds, before, threads)
    if is_foreign:  # after settling, as another step limit is no edit
        worlds["max_episode_steps"][:] = config.max_episode_steps
        worlds["truncated"][:] = worlds["step"] >= config.max_episode_steps
    return States(worlds, states._memory, states._backlogs)


def joined(pieces: Sequence[States]) -> States:
    """Settled states whose memories have one form, end to end."""
    if len(pieces) == 1:
        return pieces[0]
    worlds = Worlds(pieces[0].config, np.concatenate([piece._worlds.raw for piece in pieces]))
    backlogs = [Backlog.joined(each) for each in zip(*(piece._backlogs for piece in pieces), strict=True)]
    return States(worlds, join([piece._memory for piece in pieces]), backlogs)

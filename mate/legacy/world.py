"""`World`: the engine's one world, as scripts for the original read and write it."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.core.worlds import Worlds
from mate.errors import MateError, as_numbers, shown
from mate.jit.rng import branches, fractions, label
from mate.layout import Counts
from mate.legacy.counters import new_counters
from mate.legacy.engine import Edit, Engine, settle
from mate.legacy.spaces import frozen, motion_box

# In the original these outlasted a reset.
_LASTING = {
    "cameras": ("radius", "min_viewing_angle", "max_sight_range", "rotation_step", "zooming_step"),
    "targets": ("sight_range",),
}


class Field(NamedTuple):
    """A field of the world's record, of all entities of a kind, or of the entity with an index."""

    name: str
    kind: str = ""
    member: int | None = None

    def of(self, worlds: Worlds) -> np.ndarray:
        """A view of it."""
        if not self.kind:
            return worlds[self.name][0, ...]
        if self.name in ("location", "row"):
            is_team = self.kind != "obstacles"
            rows = worlds.private_rows(Team(Counts._fields.index(self.kind))) if is_team else worlds.obstacle_rows()
            values = rows[0, :, : 2 if self.name == "location" else None]
        else:
            values = worlds[self.kind][self.name][0]
        return values if self.member is None else values[self.member, ...]


class World:
    """Checks each edit before it takes effect.

    Scripts also edit arrays in place. So they get copies, which are compared with the world before its next use.
    """

    def __init__(self, worlds: Worlds) -> None:
        self.worlds = worlds
        self.copies: dict[Field, tuple[np.ndarray, bytes]] = {}  # each with its contents as they were handed out
        self.lasting: dict[Field, np.ndarray] = {}  # by the entity's place in the configuration, not its index
        self.entities: dict[str, list] = {}  # the views that scripts have been given, by kind
        self._action_spaces: dict[tuple[float, float], spaces.Box] = {}
        self.note_reset()

    def note_reset(self) -> None:
        self.copies.clear()
        self.counters = new_counters(self.worlds)
        self._indices: dict[str, list[int]] = {}
        self._draws = 0

    def indices(self, kind: str) -> list[int]:
        """The index in this episode of each entity that the configuration lists."""
        if kind not in self._indices:
            self._indices[kind] = _indices(self.worlds, kind)
        return self._indices[kind]

    def action_space(self, first_limit: float, second_limit: float) -> spaces.Box:
        """An entity's. Scripts ask for it in each step, and making one takes longer than that."""
        if (limits := (first_limit, second_limit)) not in self._action_spaces:
            self._action_spaces[limits] = frozen(motion_box(limits))
        return self._action_spaces[limits]

    def draw(self) -> float:
        """A uniform number for a script's query. It follows from the episode's seed, and leaves the episode alone."""
        self._draws += 1
        return float(fractions(branches(self.worlds["key"], label("legacy queries"), self._draws))[0])

    def current(self) -> Worlds:
        """The worlds, with all that has been written to copies."""
        if self.copies:
            edited = {field: copy for field, (copy, contents) in self.copies.items() if copy.tobytes() != contents}
            if edited:
                self._write(edited)
        return self.worlds

    def array(self, field: Field, dtype: type) -> np.ndarray:
        """A copy of a field. Edits to it take effect, up to the next step."""
        if field not in self.copies:
            copy: np.ndarray = field.of(self.current()).astype(dtype)
            self.copies[field] = copy, copy.tobytes()
        return self.copies[field][0]

    def assign(self, values: Mapping[Field, ArrayLike]) -> None:
        """Set fields, or raise and change nothing."""
        self.current()
        for field in values:
            self.copies.pop(field, None)  # whoever holds it keeps the old value
        self._write(values)

    def reset_edits(self) -> tuple[Edit, ...]:
        """What gives a new episode the settings that entities have been assigned."""
        return (self._restore_settings,) if self.lasting else ()

    def moved(self, team: Team, member: int, action: ArrayLike) -> np.void:
        """The record that an entity would have after one step with this action."""
        trial = self._trial.worlds
        actions = [np.zeros((trial.counts[each], 2)) for each in Team]
        actions[team][member] = action
        trial.raw[:] = self.current().raw
        self._trial.resume()
        self._trial.env.step(actions)
        return trial.members(team)[0, member]

    @functools.cached_property
    def _trial(self) -> Engine:
        return Engine.of(self.worlds.config)

    def _write(self, values: Mapping[Field, ArrayLike]) -> None:
        edited = self.worlds.copy()
        try:
            _edit(edited, values)
            for name in ("terminated", "truncated"):  # only a step ends an episode
                edited[name][:] = self.worlds[name]
            self.worlds.raw[:] = edited.raw
        finally:
            for field, (copy, _) in self.copies.items():
                copy[...] = field.of(self.worlds)
                self.copies[field] = copy, copy.tobytes()
        for field in values:
            if field.name in _LASTING.get(field.kind, ()) and field.member is not None:
                place = self.indices(field.kind).index(field.member)
                self.lasting[field._replace(member=place)] = field.of(edited).copy()

    def _restore_settings(self, fresh: Worlds) -> None:
        indices = {kind: _indices(fresh, kind) for kind in _LASTING}
        settings = self.lasting.items()
        _edit(
            fresh, {field._replace(member=indices[field.kind][field.member or 0]): value for field, value in settings}
        )


def _indices(worlds: Worlds, kind: str) -> list[int]:
    return worlds[kind]["site"][0].argsort(kind="stable").tolist()


def _edit(worlds: Worlds, values: Mapping[Field, ArrayLike]) -> None:
    before = worlds.raw.copy()
    for field, value in values.items():
        view, numbers = field.of(worlds), as_numbers(field.name, value)
        if numbers.size != view.size or (view.dtype.kind == "i" and (numbers % 1).any()):
            raise MateError(f"{field.name} takes {view.dtype} values of shape {view.shape}, not {shown(value)}")
        view[...] = numbers.reshape(view.shape)
        if field.name == "min_viewing_angle":
            angle = field._replace(name="viewing_angle").of(worlds)
            np.maximum(angle, view, out=angle)
    settle(worlds, before)

"""The methods by which every kind of environment gives and takes states."""

import functools
import itertools
from collections.abc import Mapping, MutableSequence, Sequence
from typing import Any, Literal, overload

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.game import Start
from mate.engine.memory import form
from mate.engine.states import Snapshot, States, dicts, from_flat, snapshot_of
from mate.engine.states.snapshot import joined
from mate.envs.driver import ResetNeededError
from mate.envs.environment.properties import PropertiesMixin
from mate.errors import MateError, shown, unknown, whole_number
from mate.jit.rng import as_key

EnvIds = int | Sequence[int] | np.ndarray | None


class StatesMixin(PropertiesMixin):
    @overload
    def get_states(self, env_ids: EnvIds = None, mode: Literal["array"] = "array") -> States: ...

    @overload
    def get_states(self, env_ids: EnvIds = None, *, mode: Literal["dict"]) -> list[dict[str, Any]]: ...

    def get_states(self, env_ids: EnvIds = None, mode: str = "array") -> Any:
        """Copy worlds, with what wrappers and agents remember, and the messages under way.

        Args:
            env_ids: Which worlds, as indices or a mask. By default, all.
            mode: ``"array"`` gives :class:`States`; ``"dict"`` a list with a plain dict for each world.
        """
        if mode not in ("array", "dict"):
            raise unknown("mode", mode, ("array", "dict"))
        self._driver.require_reset()
        if not self._driver.has_begun:
            raise ResetNeededError("states hold wrappers' memory: get them from the same wrapper that was reset")
        snapshot = self._game.snapshot(rows_of(env_ids, len(self._game.worlds)))
        if mode == "array":
            return States(snapshot)
        return [dicts.as_dict(snapshot.of(row)) for row in np.arange(len(snapshot))[:, None]]

    def set_states(self, states: Any, env_ids: EnvIds = None, seed: int | Sequence[int | None] | None = None) -> Any:
        """Put worlds in these states, and return the observation of all worlds. If one is illegal, none changes.

        Args:
            states: :class:`States`, dicts or flat global states: one for all the worlds, or one for each. What
                a dict leaves out stays as it is.
            env_ids: Which worlds, as indices or a mask. By default, all.
            seed: Gives world i the future of ``seed + i``, in place of that which the state had. It may also
                list one seed for each of the worlds that are set.
        """
        rows = rows_of(env_ids, len(self._game.worlds))
        if env_ids is not None and len(np.unique(rows)) < len(rows):
            raise MateError("env_ids names a world twice")
        if not self._driver.has_begun and len(rows) < len(self._game.worlds):
            raise ResetNeededError("reset or set all worlds once, before setting some with env_ids")
        if states is None:
            raise MateError("set_states needs states, not None")
        with self._all_or_nothing(rows):
            self._begin(Start(rows, _seeds_of(seed, rows)), states, keep_the_rest=self._driver.has_begun)
            return self._observation()

    def _begin(self, start: Start, state: Any, keep_the_rest: bool = False) -> None:
        for part in [start] if state is None else self._starts(start, state, keep_the_rest):
            self._driver.reset(part)
        self._driver.has_begun = True
        self._note_start()

    def _starts(self, start: Start, state: Any, keep_the_rest: bool) -> list[Start]:
        """The checked starts that set these states: one for each run of worlds whose memories have one form."""
        game, count = self._game, len(start.rows)
        entries = list(state) if isinstance(state, MutableSequence | tuple) else [state]
        if entries and all(isinstance(entry, Mapping) for entry in entries):
            _require_count(len(entries), count)
            if keep_the_rest:
                pieces = self._applied(entries, game.snapshot(start.rows))
            elif any(map(dicts.stands_alone, entries)):
                pieces = self._applied(entries, game.preview(start))
            else:
                return [start._replace(edits=(functools.partial(self._edit, entries),))] if count else []
        elif all(isinstance(entry, States) for entry in entries):
            pieces = [snapshot_of(entry).settled(self.config, game.threads) for entry in entries]
        else:
            pieces = [from_flat(self.config, state)]
        total = sum(map(len, pieces))
        _require_count(total, count)

        starts, first = [], 0
        for run in _runs([piece for piece in pieces if len(piece) and count]):
            span = slice(None) if total == 1 else slice(first, first := first + len(run))
            starts.append(Start(start.rows[span], start.seeds and start.seeds[span], run))
        return starts

    def _applied(self, entries: list[Any], base: Snapshot) -> list[Snapshot]:
        if len(entries) == 1:
            return [dicts.applied(entries[0], base, self._game.channels)]
        pieces = []
        for world, entry in enumerate(entries):
            try:
                pieces.append(dicts.applied(entry, base.of(np.array([world])), self._game.channels))
            except MateError as error:
                raise MateError(f"state {world}: {error}") from None
        return pieces

    def _edit(self, entries: list[Any], worlds: Worlds) -> None:
        worlds.raw[:] = joined(self._applied(entries, Snapshot(worlds))).worlds.raw


def rows_of(env_ids: Any, count: int) -> np.ndarray:
    """The indices of the worlds that `env_ids` names, among `count`."""
    if env_ids is None:
        return np.arange(count)
    try:
        ids = np.atleast_1d(env_ids)
    except ValueError:
        ids = np.array([None])
    if ids.dtype == bool and ids.shape == (count,):
        return np.flatnonzero(ids)
    if ids.ndim == 1 and (not ids.size or (ids.dtype.kind in "iu" and 0 <= ids.min() <= ids.max() < count)):
        return ids.astype(np.int64)
    raise MateError(f"env_ids must be indices from 0 to {count - 1}, or a mask of {count} booleans: {shown(env_ids)}")


def _runs(pieces: list[Snapshot]) -> list[Snapshot]:
    """Join neighbours whose memories have one form."""
    if len(pieces) == 1:
        return pieces
    groups = itertools.groupby(pieces, lambda piece: (form(piece.memory), [each.name for each in piece.channels]))
    return [joined(list(group)) for _, group in groups]


def _require_count(states: int, worlds: int) -> None:
    if states not in (1, worlds):
        raise MateError(f"there are {states} states for {worlds} worlds; give one for all of them, or one for each")


def _seeds_of(seed: Any, rows: np.ndarray) -> list[int | None] | None:
    if seed is None:
        return None
    seed = seed.tolist() if isinstance(seed, np.ndarray) else seed
    if not isinstance(seed, Sequence) or isinstance(seed, str | bytes):
        first = whole_number("seed", seed)
        return [as_key(first + row) for row in rows.tolist()]
    if len(seed) != len(rows):
        raise MateError(f"a list of seeds needs one for each of the {len(rows)} worlds that are set")
    return [None if each is None else as_key(whole_number("seed", each)) for each in seed]

"""`NewEpisodes`: draws the next episodes of some worlds, as stages."""

import functools
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from mate.config import Config
from mate.core import rules
from mate.core.placement import ALL_PLACED, plan_of, sites_of
from mate.core.records import world_at
from mate.core.worlds import Worlds
from mate.engine.programs import MaskedPrograms
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.memory import copy_start
from mate.jit.program import Program
from mate.jit.rng import branch
from mate.utils.seeds import fresh_seeds, is_inherited

Seeds = Sequence[int | None] | None  # one for each world that is reset; with None, a world goes on from its last seed
Edit = Callable[[Worlds], None]  # changes new episodes before they are in play, and may refuse them

_DRAW_COST = 150  # nanoseconds for each entity


class NewEpisodes:
    """Draws episodes into spare rows. The worlds adopt them only afterwards, so a failure changes nothing."""

    def __init__(self, worlds: Worlds, threads: int) -> None:
        self._worlds, self._plan, self._sites = worlds, plan_of(worlds.config), sites_of(worlds.config)
        self._trouble, self._has_warned = np.array([ALL_PLACED, 0]), False
        self._seeds, self._has_seed = np.zeros(len(worlds), np.uint64), np.zeros(len(worlds), bool)
        self._programs = MaskedPrograms(len(worlds), threads)

    @functools.cached_property
    def _spare(self) -> np.ndarray:
        return np.empty_like(self._worlds.raw)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_spare"}

    def choose_seeds(self, rows: np.ndarray, seeds: Seeds = None) -> None:
        """Fix the seeds of these worlds' next episodes.

        A world that is given none gets a fresh one at its first reset, and at its first after a fork.
        """
        is_given, worlds = given_seeds(seeds, len(rows)), self._worlds
        is_fresh = ((worlds["episode"][rows] == 0) | is_inherited(worlds["seed"][rows])) & ~is_given
        self._seeds[rows[is_fresh]] = fresh_seeds(int(np.count_nonzero(is_fresh)))
        self._seeds[rows[is_given]] = np.array([seed for seed in seeds or () if seed is not None], np.uint64)
        self._has_seed[rows] = is_fresh | is_given

    def numbered(self, rows: np.ndarray, seeds: Seeds) -> Worlds:
        """Blank worlds with the seed, the number and the key of the next episodes of `rows`."""
        self.choose_seeds(rows, seeds)
        self._programs.run(rows, self._add_numbering)
        return self.drawn(rows)

    def draw(self, rows: np.ndarray, seeds: Seeds) -> None:
        """Draw the next episodes of `rows` now."""
        self.choose_seeds(rows, seeds)
        self._programs.run(rows, self.add_draw)
        self.check()

    def drawn(self, rows: np.ndarray) -> Worlds:
        """A copy of the episodes that were last drawn for `rows`."""
        return Worlds(self._worlds.config, self._spare[rows])

    def edit(self, rows: np.ndarray, edits: Sequence[Edit]) -> None:
        """Apply edits to the episodes that have just been drawn for `rows`."""
        if edits and len(rows):
            self.check()
            fresh = self.drawn(rows)
            for edit in edits:
                edit(fresh)
            self._spare[rows] = fresh.raw

    def check(self) -> None:
        """Raise if a target has found no room since the last check, and warn once if an obstacle has."""
        config, (homeless_target, dropped_obstacles) = self._worlds.config, self._trouble.tolist()
        if homeless_target != ALL_PLACED:
            self._trouble[0] = ALL_PLACED
            raise MateError(
                f"{config.name}: target {homeless_target} found no room in any layout that was tried; its "
                f"range {list(config.target.ranges[homeless_target])} is covered by obstacles, cameras "
                "or the clearing at a warehouse's centre"
            )
        if dropped_obstacles and not self._has_warned:
            # Navigation is crowded by design, and its users could do nothing about it.
            if config.obstacle != Config("MATE-Navigation").obstacle:
                warnings.warn(f"{config.name}: an obstacle found no room in its range, and has radius 0", stacklevel=1)
            self._has_warned = True

    def _add_numbering(self, program: Program, due: np.ndarray) -> None:
        blank = Worlds.blank(self._worlds.config, 1).raw
        program.add_where(due, _number, self._worlds.raw, self._seeds, self._has_seed, blank, self._spare)

    def add_draw(self, program: Program, due: np.ndarray, is_rare: bool = False) -> None:
        self._add_numbering(program, due)
        with program.where(due, is_rare):
            cost = _DRAW_COST * sum(self._worlds.counts)
            program.add(rules.draw_episodes, self._spare, self._plan, self._sites, self._trouble, cost=cost)
            program.add(rules.derive, self._spare)

    def add_adoption(self, program: Program, due: np.ndarray) -> None:
        """Put the drawn episodes in play. A world whose layout has failed stays as it is, and is no longer `due`."""
        program.add_where(due, _adopt, self._spare, self._worlds.raw, due)


def given_seeds(seeds: Seeds, count: int) -> np.ndarray:
    """For each of `count` worlds, whether it is given a seed."""
    return np.array([seed is not None for seed in seeds]) if seeds else np.zeros(count, bool)


@kernel
def _number(
    start: int,
    stop: int,
    worlds: np.ndarray,
    seeds: np.ndarray,
    has_seed: np.ndarray,
    blank: np.ndarray,
    spare: np.ndarray,
) -> None:
    for index in range(start, stop):
        copy_start(blank[0], spare[index])
        world, successor = world_at(worlds, index), world_at(spare, index)
        successor.max_episode_steps = world.max_episode_steps  # which a user can change at any time
        successor.seed = seeds[index] if has_seed[index] else world.seed
        successor.episode = 1 if has_seed[index] else world.episode + 1
        successor.key = branch(branch(np.uint64(0), successor.seed), successor.episode)
        has_seed[index] = False


@kernel
def _adopt(start: int, stop: int, spare: np.ndarray, worlds: np.ndarray, due: np.ndarray) -> None:
    for index in range(start, stop):
        due[index] = world_at(spare, index).undelivered > 0  # a layout that has failed gets no cargo
        if due[index]:
            copy_start(spare[index], worlds[index])

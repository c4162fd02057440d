"""`Environment`: what all three kinds of environment share. Each module here adds one group of methods."""

from collections.abc import Mapping, Sequence

import numpy as np

from mate.envs.environment.messaging import MessagingMixin
from mate.envs.environment.parameters import ParametersMixin
from mate.envs.environment.properties import PropertiesMixin
from mate.envs.environment.rendering import RenderMixin
from mate.envs.environment.states import StatesMixin
from mate.errors import MateError
from mate.utils.seeds import fresh_seeds, is_inherited

_ASSIGNED = -1  # Gymnasium's seed for a generator that was assigned


class Environment(StatesMixin, ParametersMixin, PropertiesMixin, MessagingMixin, RenderMixin):
    """The methods and attributes of every kind of environment, whatever wrappers of ours are on it.

    In a vector environment, what is said of one world here has a leading axis over worlds.
    """

    # Gymnasium's `reset` writes these two, and its checker reads them.
    _np_random: np.random.Generator | None = None
    _np_random_seed: int | None = None

    @property
    def np_random(self) -> np.random.Generator:
        """A generator for your own code, which ``reset(seed=...)`` seeds. Drawing from it changes no episode.

        If you assign one, each ``reset()`` draws its seeds from it, until a reset is given a seed.
        """
        if self._np_random is None:
            self._np_random = np.random.default_rng(self.np_random_seed)
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        if not isinstance(generator, np.random.Generator):
            raise MateError(f"np_random must be a numpy.random.Generator, not {type(generator).__name__}")
        self._np_random, self._np_random_seed = generator, _ASSIGNED

    @property
    def np_random_seed(self) -> int:
        """The first world's seed, even if it was given none; or −1 once ``np_random`` has been assigned."""
        if self._np_random_seed is None:
            worlds = self._game.worlds
            self._np_random_seed = int(worlds["seed"][0]) if worlds["episode"][0] else fresh_seeds(len(worlds))[0]
        return self._np_random_seed

    def _start(self, rows: np.ndarray, seeds: Sequence[int | None] | None, options: object) -> None:
        if seeds is None or all(seed is None for seed in seeds):
            has_state = isinstance(options, Mapping) and options.get("state") is not None  # it has its own streams
            super()._start(rows, None if has_state else self._seeds_from_np_random(rows), options)
            return
        super()._start(rows, seeds, options)
        if rows[0] == 0 and seeds[0] is not None:
            self._np_random, self._np_random_seed = None, int(seeds[0])

    def _seeds_from_np_random(self, rows: np.ndarray) -> list[int] | None:
        """The seeds for a reset that was given none. None lets each world go on from its last."""
        first = self._np_random_seed
        if first == _ASSIGNED:
            return self.np_random.integers(2**63, size=len(rows)).tolist()
        if first is None or self._game.worlds["episode"][0] or is_inherited(np.array([first]))[0]:
            return None
        return [first + row for row in rows.tolist()]  # it was read before the first reset

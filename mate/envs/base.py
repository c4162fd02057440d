"""`BaseEnv`: what the Gymnasium, vector and PettingZoo environments are built on."""

import contextlib
import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from mate.engine.game import Game, Start
from mate.envs.driver import Driver
from mate.errors import MateError, whole_number
from mate.jit.rng import as_key
from mate.utils.pickles import Stamped
from mate.utils.user_code import misspelling_of


class BaseEnv(Stamped):
    """Shows a `Game` in some library's terms, through a `Driver`."""

    _BATCHED: ClassVar[bool] = False
    _copies = True

    def __init__(self, game: Game) -> None:
        self._attach(game)

    def _attach(self, game: Game) -> None:
        """Build all that depends on the game. The new game needs a reset."""
        self._driver = Driver(game, self._BATCHED, self._copies)

    @property
    def _game(self) -> Game:
        return self._driver.game

    def _around(self, game: Game) -> Self:
        """The same kind of environment, showing another game."""
        env = copy.copy(self)
        vars(env)["metadata"] = copy.deepcopy(getattr(self, "metadata", {}))  # libraries write to it
        env._attach(game)
        return env

    def _all_or_nothing(self, rows: np.ndarray) -> contextlib.AbstractContextManager[None]:
        """A block that puts these worlds back as they were if a user's hook fails in it."""
        return self._undone_on_failure(rows) if self._driver.rollback.for_resets else contextlib.nullcontext()

    @contextlib.contextmanager
    def _undone_on_failure(self, rows: np.ndarray) -> Iterator[None]:
        game, had_begun = self._game, self._driver.has_begun
        raw, before = game.worlds.raw[rows], game.snapshot(rows, with_extras=False) if had_begun else None
        try:
            yield
        except BaseException:
            if before is None:
                game.worlds.raw[rows] = raw
            elif game.is_half_reset or game.worlds.raw[rows].tobytes() != raw.tobytes():
                game.undo(rows, before)
            self._driver.has_begun = had_begun
            self._note_start()
            raise

    def _start(self, rows: np.ndarray, seeds: Sequence[int | None] | None, options: object) -> None:
        if options is not None and not isinstance(options, Mapping):
            raise MateError(f"reset's options must be a dict, not {type(options).__name__}")
        for key in options or ():  # other keys are let pass, as libraries add their own
            if isinstance(key, str) and key and (meant := misspelling_of(key, ["state", "reset_mask"])):
                raise MateError(f"reset has no option {key!r}; did you mean {meant!r}?")
        if seeds is not None:
            seeds = [None if seed is None else as_key(whole_number("seed", seed)) for seed in seeds]
        self._begin(Start(rows, seeds), options.get("state") if options else None)

    def _begin(self, start: Start, state: object) -> None:
        """Carry out a start, from whatever the user gave as a state."""
        raise NotImplementedError

    def _note_start(self) -> None:
        """Note which episodes are under way after a start."""
        self._driver.note_start()

    def _observation(self) -> Any:
        """What the user sees now, in this library's form."""
        raise NotImplementedError


def driver_of(env: BaseEnv) -> Driver:
    """An environment's internal interface. As an attribute, it would be part of the public interface."""
    return env._driver


def game_of(env: BaseEnv) -> Game:
    return driver_of(env).game

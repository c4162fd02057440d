"""How much memory a game takes at the least, so that one that can't fit is refused before it is played."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.core.records import full_dtype
from mate.core.worlds import counts_of
from mate.engine.game import Game
from mate.layout import observation_parts
from mate.utils.resources import require_memory


def check_bare_game(config: Config, num_worlds: int, dtype: np.dtype) -> None:
    """Refuse a game that is too large, before it is made. A reset needs a second copy of the worlds."""
    counts = counts_of(config)
    values = sum(counts[team] * observation_parts(team, counts)["teammate"].stop for team in Team)
    each = 2 * full_dtype(counts).itemsize + values * dtype.itemsize
    require_memory(f"num_envs={num_worlds} of {config.name}", num_worlds * each)


def check_wrapped_game(game: Game, wrapper: str) -> None:
    """Refuse a stack that is too large, while its wrappers' and agents' arrays are zeros that take no real memory."""
    worlds = game.worlds
    observations = sum(worlds.counts[team] * _size_of(game.observation_space(team)) for team in game.teams)
    what = f"num_envs={len(worlds)} of {worlds.config.name} under {wrapper}"
    require_memory(what, worlds.raw.nbytes + len(worlds) * observations, held=_held_by(game))


def _size_of(space: spaces.Space) -> int:
    if isinstance(space, spaces.Dict):
        return sum(map(_size_of, space.values()))
    return math.prod(space.shape or ()) * np.dtype(space.dtype).itemsize


def _held_by(game: Game) -> int:
    """The bytes of all arrays that our own objects lead to."""
    seen: set[int] = set()
    pending: list[Any] = [game]
    total = 0
    while pending:
        found = pending.pop()
        if id(found) in seen:
            continue
        seen.add(id(found))
        if isinstance(found, np.ndarray):
            total += found.nbytes if found.base is None else 0
            pending.append(found.base)
        elif isinstance(found, dict):
            pending += found.values()
        elif isinstance(found, list | tuple):
            pending += found
        elif type(found).__module__.startswith("mate."):
            pending += getattr(found, "__dict__", {}).values()
    return total

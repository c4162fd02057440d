"""Wrappers that change the units of observations. They only change the format, so they cost nothing."""

from dataclasses import replace

from mate.constants import Team
from mate.engine.game import Game
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect


class RelativeCoordinates(GameWrapper):
    """Give the places of warehouses and of everything seen relative to the observer.

    Neither the observer's own row nor the zeros of an unseen slot are shifted.

    >>> env = mate.RelativeCoordinates(mate.make("MATE-2v2-0-v0", shuffle_entities=False))
    >>> (cameras, targets), info = env.reset(seed=0)
    >>> cameras[0, 4:6]  # warehouse 0 at (925, 925), from (-300, -300)
    array([1225., 1225.])
    """

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team, Effect.SHIFTS)
        for affected in self.applies_to:
            self.formats[affected] = replace(self.formats[affected], relative=True)


class RescaledObservation(GameWrapper):
    """Map coordinates, lengths, angles and capacity linearly to [-1, 1].

    Counts, the index, flags and bits are left as they are. The zeros of an unseen slot are mapped like
    any other value. The spans are the same on every map, so a longer range than 2000 ends up above 1.

    >>> env = mate.RescaledObservation(mate.make("MATE-4v8-9-v0"))
    >>> (cameras, targets), info = env.reset(seed=0)
    >>> cameras[0, :6]
    array([4.    , 8.    , 9.    , 0.    , 0.4625, 0.4625])
    """

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team, Effect.RESCALES)
        for affected in self.applies_to:
            self.formats[affected] = replace(self.formats[affected], rescaled=True)

"""Draws the next episodes of worlds that are over, as stages."""

import numpy as np

from mate.core import rules
from mate.core.episodes import EpisodeDraw
from mate.core.records import world_at
from mate.core.worlds import Worlds
from mate.jit.decorators import kernel
from mate.jit.memory import copy_start
from mate.jit.program import Program


def add_new_episodes(program: Program, due: np.ndarray, worlds: Worlds, draw: EpisodeDraw, fresh: np.ndarray) -> None:
    """Add the stages that reset the `due` worlds, by way of the spare rows in `fresh`.

    A world whose layout fails stays as it is, and is no longer `due`.
    """
    program.add_where(due, _follow, worlds.raw, Worlds.blank(worlds.config, 1).raw, fresh)
    program.add_where(due, rules.draw_episodes, fresh, *draw.arguments)
    program.add_where(due, rules.derive, fresh)
    program.add_where(due, _adopt, fresh, worlds.raw, due)


@kernel
def _follow(start: int, stop: int, worlds: np.ndarray, blank: np.ndarray, fresh: np.ndarray) -> None:
    for index in range(start, stop):
        copy_start(blank[0], fresh[index])
        rules.number_episode(world_at(worlds, index), world_at(fresh, index))
        rules.key_episode(world_at(fresh, index))


@kernel
def _adopt(start: int, stop: int, fresh: np.ndarray, worlds: np.ndarray, due: np.ndarray) -> None:
    for index in range(start, stop):
        due[index] = world_at(fresh, index).undelivered > 0  # a layout that has failed gets no cargo
        if due[index]:
            copy_start(fresh[index], worlds[index])

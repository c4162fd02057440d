"""`Transition`: all that a call of an environment's ``step`` computes, as one program."""

import functools
import operator
from collections.abc import Callable, Mapping
from enum import IntEnum, auto
from typing import Any

import numpy as np

from mate.constants import Team
from mate.engine.game import Actions, Game, Report, Start
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.programs import add_mask, copy_rows
from mate.jit.program import Program


class AutoReset(IntEnum):
    """What becomes of worlds that were over before the step."""

    NONE = auto()
    COMPILED = auto()  # they are reset, in stages if every layer can do that
    PYTHON = auto()


class Transition:
    """The step, the resets, the report and the observations. What a layer works out in Python comes afterwards."""

    def __init__(self, game: Game, formats: Mapping[Team, ObservationFormat], auto_reset: AutoReset) -> None:
        self._game, program = game, Program(len(game.worlds), game.threads)
        actions = game.new_actions()
        due = None if auto_reset is AutoReset.NONE else add_mask(program, game.worlds, over=True)
        game.add_step(program, actions)
        if due is not None:
            if auto_reset is AutoReset.COMPILED and not game.resets_in_python:
                game.add_reset(program, due)
            else:
                program.call(self._reset, due)
        self._report = None if game.runs_in_python("report") else self._add_report(program)

        # For each team, what gives the array that the program writes, or else what observes once it has run.
        self._allocators: list[Callable[[], Any]] = []
        self._observers: list[tuple[int, Callable[[], Observations]]] = []
        for position, team in enumerate(game.teams):
            obs_format = formats[team]
            if game.runs_in_python("perceive", team) or game.runs_in_python("present", team):
                self._observers.append((position, functools.partial(self._observe, obs_format)))
            elif len(game.worlds) == 1 and obs_format.buffer is None:  # copying takes less than naming a new array
                obs_format.add_write(
                    program, game.perceive(team), out := np.empty((1, *obs_format.shape), obs_format.dtype)
                )
                self._observers.append((position, out.copy))
            else:
                shape = (len(game.worlds), *obs_format.shape)
                obs_format.add_write(program, game.perceive(team), program.output(shape, obs_format.dtype))
                self._allocators.append(obs_format.allocator(len(game.worlds), game.allocate))
        self._run = program.run
        self._inputs = [(int(team), actions[team]) for team in game.teams]

    def _reset(self, due: np.ndarray) -> None:
        if due.any():
            self._game.reset(Start(np.flatnonzero(due)))

    def _add_report(self, program: Program) -> Report:
        scores, details = self._game.add_report(program)
        if not scores.flags.c_contiguous:  # they are the worlds' own, which will have left the cache
            program.add(copy_rows, scores, scores := np.zeros(scores.shape))
        return Report(scores, details)

    def _observe(self, obs_format: ObservationFormat) -> Observations:
        return self._game.present(self._game.perceive(obs_format.team), obs_format)

    def run(self, actions: Actions) -> tuple[Report, list[Observations]]:
        """The report, which the next run overwrites, and the observations of each team that the user plays."""
        for team, buffer in self._inputs:
            buffer[...] = actions[team]
        observations = list(map(operator.call, self._allocators)) if self._allocators else []
        self._run(observations)
        report = self._report or self._game.report()
        for position, observe in self._observers:
            observations.insert(position, observe())
        return report, observations

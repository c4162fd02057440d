"""Transitions: all that a call of an environment's ``step`` computes, as one program."""

import functools
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.engine.actions import ActionBuffer
from mate.engine.game import Game, Report, Start
from mate.engine.infos import Info, add_batch_info
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.programs import add_copy, add_mask
from mate.jit.program import Outputs, Program
from mate.jit.stages import Output, Stages


class AutoReset(IntEnum):
    """What becomes of worlds that were over before the step."""

    NONE = auto()
    COMPILED = auto()  # they are reset, in stages if every layer can do that
    PYTHON = auto()


class Interface(NamedTuple):
    """For each team that the user plays: where its actions are, and the format of its observations."""

    actions: Mapping[Team, ActionBuffer]
    formats: Mapping[Team, ObservationFormat]
    observe: Callable[[Team], Observations]  # in the user's form, for teams whose observations no stage can write


class _Transition:
    """The step, the resets, the report and the observations. What a layer works out in Python comes afterwards."""

    def __init__(self, game: Game, interface: Interface, auto_reset: AutoReset) -> None:
        self._game, self._program = game, Program(len(game.worlds), game.threads)
        self._add_step(interface.actions, auto_reset)
        self._report = None if game.runs_in_python("report") else game.add_report(self._program)

        self._observers: list[tuple[int, Callable[[], Observations]]] = []  # each with its team's position
        for position, team in enumerate(game.teams):
            if game.controlled.is_single or any(game.runs_in_python(each, team) for each in ("perceive", "present")):
                self._observers.append((position, functools.partial(interface.observe, team)))
            else:
                obs_format = interface.formats[team]
                shape, allocate = (len(game.worlds), *obs_format.shape), self._allocator(obs_format)
                output = self._program.output(shape, obs_format.dtype, allocate)
                obs_format.add_write(self._program, game.perceive(team), output)
        self._num_written = len(game.teams) - len(self._observers)  # these are the program's first outputs

    def _add_step(self, buffers: Mapping[Team, ActionBuffer], auto_reset: AutoReset) -> None:
        game, program = self._game, self._program
        for buffer in buffers.values():
            buffer.add_guard(program)
        due = None if auto_reset is AutoReset.NONE else add_mask(program, game.worlds, over=True)
        game.add_step(program, [buffers[team].array if team in buffers else None for team in Team])
        if due is None:
            return
        if auto_reset is AutoReset.COMPILED and not game.resets_in_python:
            game.add_reset(program, due)
        else:
            program.call(self._reset, due)

    def _reset(self, due: np.ndarray) -> None:
        if due.any():
            self._game.reset(Start(np.flatnonzero(due)))

    def _allocator(self, obs_format: ObservationFormat) -> Callable[[], np.ndarray]:
        return obs_format.allocator(len(self._game.worlds), self._game.allocate)

    def _with_those_from_python(self, written: Outputs) -> tuple[Observations, ...]:
        observations: list[Observations] = list(written)
        for position, observe in self._observers:
            observations.insert(position, observe())
        return tuple(observations)


class WorldTransition(_Transition):
    """For an environment of one world."""

    def _allocator(self, obs_format: ObservationFormat) -> Callable[[], np.ndarray]:
        return functools.partial(np.empty, obs_format.shape, obs_format.dtype)

    def run(self) -> tuple[Report, tuple[Observations, ...]]:
        """The report, which the next run overwrites, and each team's observations, with no axis over worlds."""
        written = self._program.run()
        report = self._report or self._game.report()
        return report, self._with_those_from_python(written) if self._observers else written


class BatchTransition(_Transition):
    """For a vector environment. The stages write its info and rewards too, while each world is in the cache."""

    def __init__(self, game: Game, interface: Interface, auto_reset: AutoReset) -> None:
        super().__init__(game, interface, auto_reset)
        self._results = self._report and add_results(self._program, game, self._report)

    def run(self) -> tuple[Any, ...]:
        """Each team's observations, and then the rewards, ``terminated``, ``truncated`` and the info."""
        outputs = self._program.run()
        if self._results:
            *arrays, info = self._results
            results = *[outputs[array.position] for array in arrays], _with_arrays(info, outputs)
        else:
            results = add_results(self._game.eager(), self._game, self._game.report())
        written = outputs[: self._num_written]
        return self._with_those_from_python(written) if self._observers else written, *results


def add_results(stages: Stages, game: Game, report: Report) -> tuple[Any, Any, Any, Info]:
    """Outputs of these stages: each world's reward, ``terminated`` and ``truncated``, and the info."""
    info, terminated, truncated = add_batch_info(stages, report)
    rewards = add_shaped_rewards(stages, game, report)
    if rewards is None:
        rewards = add_copy(stages, report.scores[:, TEAM_REWARD_SCORES[game.teams[0]]])
    return rewards, terminated, truncated, info


def add_shaped_rewards(stages: Stages, game: Game, report: Report) -> Any:
    """An output with each world's reward, or None unless a wrapper has given the user's members their own."""
    rewards = report.details.get(game.teams[0].label, {}).get("reward")
    return None if rewards is None else game.controlled.add_reward(stages, rewards)


def _with_arrays(info: Info, outputs: Sequence[np.ndarray]) -> Info:
    return {
        key: outputs[part.position] if type(part) is Output else _with_arrays(part, outputs)
        for key, part in info.items()
    }

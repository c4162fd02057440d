"""Transitions: all that a call of an environment's ``step`` computes, as one program."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.engine.actions import ActionBuffer
from mate.engine.controlled import SingleMember
from mate.engine.game import Game
from mate.engine.infos import Info, add_batch_info
from mate.engine.observations import Observations
from mate.engine.programs import Array, add_copy, add_mask
from mate.engine.reports import Report
from mate.jit.program import Outputs, resolved
from mate.jit.stages import Output, Stages
from mate.utils.nested import each_array


class _Transition:
    """The check of the actions, the step, the resets, the report and the user's observations.

    Args:
        auto_resets: Whether worlds that were over before the step begin their next episodes.
        reused: For each team, the arrays to write its observations into. Without them, each run gets new arrays.
    """

    def __init__(
        self, game: Game, actions: Mapping[Team, ActionBuffer], auto_resets: bool, reused: Mapping[Team, Observations]
    ) -> None:
        self._program = program = game.new_program()
        for buffer in actions.values():
            buffer.add_guard(program)
        due = add_mask(program, game.worlds, over=True) if auto_resets else None
        game.add_step(program, [actions[team].array if team in actions else None for team in Team])
        if due is not None:
            game.add_auto_reset(program, due)
        self._report = game.add_report(program).completed(program)
        self._observations = [self._add_observations(game, team, reused.get(team)) for team in game.teams]
        self._are_arrays = all(
            type(each) is Output and each.position == position for position, each in enumerate(self._observations)
        )
        self._add_results(game)
        self.has_python_stages = program.has_python_stages

    def _add_observations(self, game: Game, team: Team, reused: Observations | None) -> Observations:
        program = self._program
        if reused is None:
            out = game.controlled.arrays_for(game.observation_space(team), team, len(game.worlds), self._new_output)
        else:
            out = each_array(lambda array: program.output(array.shape, array.dtype, lambda: array), reused)
        if isinstance(game.controlled, SingleMember):
            game.controlled.add_selection(program, game.add_observe(program, team), out)
        else:
            game.add_observation(program, game.add_percept(program, team), game.formats[team], out)
        return out

    def _new_output(self, shape: tuple[int, ...], dtype: np.dtype) -> Output:
        return self._program.output(shape, dtype)

    def _add_results(self, game: Game) -> None:
        raise NotImplementedError

    def _observations_in(self, outputs: Outputs) -> tuple[Observations, ...]:
        if self._are_arrays:  # they are the program's first outputs
            return outputs[: len(self._observations)]
        return tuple(resolved(each, outputs) for each in self._observations)


class WorldTransition(_Transition):
    """The transition of an environment of one world."""

    def _new_output(self, shape: tuple[int, ...], dtype: np.dtype) -> Output:
        return self._program.output(shape, dtype, functools.partial(np.empty, shape[1:], dtype))

    def _add_results(self, game: Game) -> None:
        self._shaped_reward = _add_shaped_rewards(self._program, game, self._report, np.zeros)

    def run(self) -> tuple[Report, tuple[Observations, ...], np.ndarray | None]:
        """The report, each team's observations with no axis over worlds, and the reward if a wrapper has shaped it.

        The next run overwrites the report and the reward.
        """
        observations, report = self._observations_in(self._program.run()), self._report
        return report.merged() if report.from_hooks else report, observations, self._shaped_reward


class BatchTransition(_Transition):
    """The transition of a vector environment. It writes the info and rewards too, while each world is in the cache."""

    def _add_results(self, game: Game) -> None:
        *self._arrays, self._info = add_results(self._program, game, self._report)

    def run(self) -> tuple[Any, ...]:
        """Each team's observations, and then the rewards, ``terminated``, ``truncated`` and the info."""
        outputs = self._program.run()
        info = resolved(self._info, outputs)
        if self._report.from_hooks:
            info |= each_array(np.copy, self._report.from_hooks)
        return self._observations_in(outputs), *[outputs[array.position] for array in self._arrays], info


def add_results(stages: Stages, game: Game, report: Report) -> tuple[Any, Any, Any, Info]:
    """Outputs of these stages: each world's reward, ``terminated`` and ``truncated``, and the info."""
    info, terminated, truncated = add_batch_info(stages, report)
    rewards = _add_shaped_rewards(stages, game, report, stages.output)
    if rewards is None:
        rewards = add_copy(stages, report.scores[:, TEAM_REWARD_SCORES[game.teams[0]]])
    return rewards, terminated, truncated, info


def _add_shaped_rewards(stages: Stages, game: Game, report: Report, new: Callable[..., Array]) -> Any:
    """Each world's reward in a `new` array, or None unless a wrapper has given the user's members their own."""
    if (rewards := report.details.get(game.teams[0].label, {}).get("reward")) is None:
        return None
    game.controlled.add_reward(stages, rewards, out := new((len(rewards),), rewards.dtype))
    return out

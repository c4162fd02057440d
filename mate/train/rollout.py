"""Plays the team that is learning, with the saved agent's own script, and records its choices."""

from typing import NamedTuple

import numpy as np

from mate.agents.runners.factory import make_runner
from mate.agents.saved.agent import agent_for
from mate.agents.saved.script import SavedPolicy
from mate.constants import Team
from mate.engine.game import Game, Start
from mate.jit.rng import branches, label
from mate.train.hyperparameters import Hyperparameters
from mate.train.rewards import RewardScaler, reported_rewards

_STAGGER = 1000  # first episodes are cut at all lengths up to this, so that a rollout has every stage of play


class Rollout(NamedTuple):
    """Arrays of shape (choices, worlds, members, ...). The last choice is also the next rollout's first."""

    tokens: np.ndarray
    own: np.ndarray
    hidden: np.ndarray
    facts: np.ndarray
    choices: np.ndarray
    rewards: np.ndarray
    ends: np.ndarray
    terminals: np.ndarray


class RolloutCollector:
    def __init__(
        self, game: Game, policy: SavedPolicy, hyper: Hyperparameters, key: int, is_paid_by_game: bool = False
    ) -> None:
        """`game` has one team left to play. With `is_paid_by_game`, its rewards replace the trainer's own."""
        (team,) = game.teams
        self._game, self._team, self._hyper = game, team, hyper
        self._scale = RewardScaler() if is_paid_by_game else None
        self._runner = make_runner(self._game, team, agent_for(team, policy))
        self._cutoffs = np.linspace(0, _STAGGER, hyper.worlds)
        rows = np.arange(hyper.worlds)
        self._begin(Start(rows, branches(key, label("training episodes"), rows).tolist()))

        first = self._play_choice()
        self._rollout = Rollout(*(np.repeat(_narrow(part)[None], hyper.rollout + 1, axis=0) for part in first))
        self._end_episodes(first.ends[:, 0])

    def collect(self) -> tuple[Rollout, dict[str, float]]:
        """The next rollout, which overwrites the last, and its mean metrics."""
        worlds, metrics = self._game.worlds, []
        for array in self._rollout:
            array[0] = array[-1]
        for time in range(1, self._hyper.rollout + 1):
            played = self._play_choice()
            for array, part in zip(self._rollout, played, strict=True):
                array[time] = part
            transport = worlds["mean_transport_rate"].sum() / max(np.count_nonzero(worlds["num_delivered_cargoes"]), 1)
            metrics.append((worlds["coverage_rate"].mean(), worlds["real_coverage_rate"].mean(), transport))
            self._end_episodes(played.ends[:, 0])
        names = ("coverage_rate", "real_coverage_rate", "mean_transport_rate")
        means = dict(zip(names, np.mean(metrics, axis=0).tolist(), strict=True))
        rewards = self._rollout.rewards
        rollout = self._rollout if self._scale is None else self._rollout._replace(rewards=self._scale(rewards))
        return rollout, means | {"reward": float(rewards[1:].mean())}

    def _play_choice(self) -> Rollout:
        """Episodes begin only between two of these, so all members choose in the first step."""
        worlds, memory, hyper = self._game.worlds, self._runner.memory, self._hyper
        places = worlds.private_rows(self._team)[..., :2]
        facts, before = hyper.facts(worlds), places.copy()
        rewards, terminals = np.zeros(before.shape[:2]), np.zeros(len(worlds), bool)
        for _ in range(hyper.frame_skip):
            running = worlds.running
            motion = self._runner.act(running, None)
            self._game.step([motion if team is self._team else None for team in Team])
            if self._scale is not None:
                rewards[running] += reported_rewards(self._game.report(), self._team)[running] / hyper.frame_skip
        ends = ~worlds.running | (worlds["step"] > self._cutoffs)
        inputs = memory["tokens"], memory["own"], memory["hidden"]
        if self._scale is None:
            rewards = hyper.rewards(worlds, memory, (places - before) / hyper.frame_skip)
        else:
            terminals = worlds["terminated"] > 0
        return Rollout(*inputs, facts, memory["minds"]["choice"], rewards, ends[:, None], terminals[:, None])

    def _end_episodes(self, ends: np.ndarray) -> None:
        if ends.any():
            self._cutoffs[ends] = np.inf
            self._begin(Start(np.flatnonzero(ends)))

    def _begin(self, start: Start) -> None:
        self._game.reset(start)
        self._runner.restart(start.rows, None)


def _narrow(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32) if array.dtype.kind == "f" else array

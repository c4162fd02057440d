"""Plays the team that is learning, with the saved agent's own script, and records its choices."""

from typing import NamedTuple

import numpy as np

from mate.agents.runners.factory import make_runner
from mate.agents.saved.agent import agent_for
from mate.agents.saved.script import SavedPolicy
from mate.engine.game import Game, Start
from mate.engine.programs import add_mask
from mate.jit.rng import branches, label
from mate.train.hyperparameters import Hyperparameters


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
    def __init__(self, game: Game, policy: SavedPolicy, hyper: Hyperparameters, key: int) -> None:
        """`game` has one team left to play."""
        (team,) = game.teams
        self._game, self._hyper = game, hyper
        self._rewards = hyper.rewards(game, hyper.frame_skip)
        self._runner = make_runner(self._game, team, agent_for(policy))
        self._cutoffs = np.linspace(0, hyper.stagger, len(game.worlds))
        rows = np.arange(len(game.worlds))
        self._begin(Start(rows, branches(key, label("training episodes"), rows).tolist()))
        self._step, actions = game.new_program(), game.new_actions()  # once the reset has put its rules in force
        everybody = game.channels[team].everybody
        self._runner.add_act(self._step, add_mask(self._step, game.worlds), everybody, actions[team])
        game.add_step(self._step, actions)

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
        rollout = self._rollout._replace(rewards=self._rewards.scaled(rewards))
        return rollout, means | {"reward": float(rewards[1:].mean())}

    def _play_choice(self) -> Rollout:
        """Episodes begin only between two of these, so all members choose in the first step."""
        worlds, memory, hyper = self._game.worlds, self._runner.memory, self._hyper
        facts = hyper.facts(worlds)
        self._rewards.begin_choice()
        for _ in range(hyper.frame_skip):
            running = worlds.running
            self._step.run()
            self._rewards.add_step(running)
        rewards, terminals = self._rewards.end_choice()
        ends = ~worlds.running | (worlds["step"] > self._cutoffs)
        inputs = memory["tokens"], memory["own"], memory["hidden"]
        return Rollout(*inputs, facts, memory["minds"]["choice"], rewards, ends[:, None], terminals[:, None])

    def _end_episodes(self, ends: np.ndarray) -> None:
        if ends.any():
            self._cutoffs[ends] = np.inf
            self._begin(Start(np.flatnonzero(ends)))

    def _begin(self, start: Start) -> None:
        self._game.reset(start)
        self._runner.restart(start.rows, self._runner.channel.everybody)


def _narrow(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float32) if array.dtype.kind == "f" else array

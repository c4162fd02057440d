"""A run in progress: the model, the worlds that it plays in, and its checkpoints."""

import dataclasses
import functools
import sys
import time
from collections.abc import Callable, Iterable

import numpy as np
import torch
from tqdm import tqdm

from mate.agents.saved.agent import AGENT_FILE, agent_arrays, script_in, weights_in
from mate.agents.saved.network import Network
from mate.agents.saved.script import SavedPolicy
from mate.engine.game import Game
from mate.envs.registration import make_vec
from mate.envs.vector import VectorEnv
from mate.errors import MateError
from mate.evaluation.scenario import with_opponent
from mate.jit.rng import as_key, branches
from mate.train.conditions import sets_rewards, training_game
from mate.train.curve import COLUMNS, HEADLINES, Curve
from mate.train.hyperparameters import BY_SCRIPT, script_for_new_run, worlds_for
from mate.train.model import Model
from mate.train.outputs import Outputs
from mate.train.plans import Matchup, Plan
from mate.train.ppo import Learner
from mate.train.rewards import ReportedRewards
from mate.train.rollout import RolloutCollector
from mate.train.stored_plans import plan_as_json
from mate.utils.archive import Archive
from mate.utils.outputs import write_each

_ROWS = 100  # of the curve, in a whole run
_SECONDS_BETWEEN_CHECKPOINTS = 5.0


class Trainer:
    def __init__(self, plan: Plan, checkpoint: Archive | None, threads: int) -> None:
        self._plan = plan
        self._curve = Curve(np.zeros((0, len(COLUMNS))) if checkpoint is None else _curve_in(checkpoint))
        self._steps, self._seconds = int(self._curve.last("steps")), self._curve.last("seconds")
        self._envs: list[VectorEnv] = []
        games = [self._make_game(matchup, threads) for matchup in plan.matchups]
        are_paid = [
            sets_rewards(game, each.scenario, plan.team) for game, each in zip(games, plan.matchups, strict=True)
        ]
        self._headline = "reward" if any(are_paid) else HEADLINES[plan.team]

        script = (
            script_for_new_run(plan.team, any(are_paid)) if checkpoint is None else script_in(checkpoint, plan.team)
        )
        self._hyper = hyper = BY_SCRIPT[script]
        if checkpoint is not None:
            weights = weights_in(checkpoint, script)
            hyper = dataclasses.replace(hyper, token_width=len(weights["refine"]), hidden_width=len(weights["score"]))

        key = int(branches(as_key(plan.seed), self._steps))  # a resumed run meets new episodes
        generator = torch.Generator().manual_seed(key)
        self._model = Model(hyper, plan.algorithm == "mappo", generator)
        if checkpoint is not None:
            self._model.restore(checkpoint)
        self._learner = Learner(self._model, hyper, generator)
        self._policy = SavedPolicy(script, Network(self._model.weights()), hyper.frame_skip, temperature=1.0)

        keys = [key, *branches(key, np.arange(1, len(games))).tolist()]
        as_reported = dataclasses.replace(hyper, rewards=ReportedRewards)
        self._collectors = [
            RolloutCollector(game, self._policy, as_reported if is_paid else hyper, own_key)
            for game, is_paid, own_key in zip(games, are_paid, keys, strict=True)
        ]
        self._steps_per_update = sum(len(game.worlds) for game in games) * hyper.rollout * hyper.frame_skip
        self._reported: set[str] = set()

    def _make_game(self, matchup: Matchup, threads: int) -> Game:
        (scenario, opponent), plan = matchup, self._plan
        arguments = scenario.arguments(plan.wrappers)
        if scenario.team is plan.team:
            arguments = with_opponent(arguments, opponent)
        self._envs.append(make_vec(num_envs=worlds_for(plan, scenario.config), num_threads=threads, **arguments))
        return training_game(self._envs[-1], plan.team, opponent)

    def close(self) -> None:
        for env in self._envs:
            env.close()

    def run(self, outputs: Outputs, progress: bool) -> None:
        """Train until the plan is fulfilled. The agent's file is whole at every moment."""
        plan, curve, saved_at, headline = self._plan, self._curve, -np.inf, self._headline
        stored_plan = plan_as_json(plan, outputs.agent)
        writers = [
            functools.partial(self._save, outputs, stored_plan),
            functools.partial(curve.write_table, outputs.table),
        ]
        layout = "{percentage:3.0f}%|{bar}| [{elapsed}<{remaining}{postfix}]"
        done = min(self._share_done(), 1.0)
        with tqdm(total=1.0, initial=done, disable=None if progress else True, leave=False, bar_format=layout) as bar:
            began = time.perf_counter() - self._seconds
            while done < 1:
                figures = self._improve(1 - done)
                self._seconds = time.perf_counter() - began
                curve.note(steps=self._steps, seconds=self._seconds, **figures)
                before, done = done, min(self._share_done(), 1.0)
                if int(done * _ROWS) > int(before * _ROWS) or not len(curve.rows):
                    curve.end_row()
                if self._seconds - saved_at >= _SECONDS_BETWEEN_CHECKPOINTS:
                    self._save_meanwhile(writers)
                    saved_at = self._seconds
                bar.set_postfix_str(f"{self._steps:,} steps, {headline} {figures[headline]:.3f}", refresh=False)
                bar.update(done - before)
        place = plan.scenarios[0].name if len(plan.scenarios) == 1 else f"{len(plan.scenarios)} maps"
        title = f"{plan.algorithm.upper()} {plan.team.label}s on {place}"
        write_each([*writers, functools.partial(curve.write_plot, outputs.plot, headline, title)])

    def _share_done(self) -> float:
        return self._plan.share_done(self._steps, self._seconds)

    def _improve(self, share_left: float) -> dict[str, float]:
        rollouts, metrics = zip(*(collector.collect() for collector in self._collectors), strict=True)
        entropy = self._learner.learn(rollouts, share_left)
        self._policy.network.update(self._model.weights())
        self._steps += self._steps_per_update
        return {name: float(np.mean([each[name] for each in metrics])) for name in metrics[0]} | {"entropy": entropy}

    def _save_meanwhile(self, writers: Iterable[Callable[[], None]]) -> None:
        """A file may be unwritable only for now: on Windows, it is while somebody looks at it."""
        try:
            write_each(writers)
        except MateError as error:
            if str(error) not in self._reported:
                self._reported.add(str(error))
                tqdm.write(f"Training goes on, and will try again: {error}", file=sys.stderr)

    def _save(self, outputs: Outputs, stored_plan: str) -> None:
        hyper = self._hyper
        arrays = agent_arrays(hyper.script, self._model.weights(), hyper.frame_skip, hyper.temperature)
        AGENT_FILE.write(outputs.agent, arrays | {"plan": stored_plan, "curve": self._curve.up_to_date()})


def _curve_in(checkpoint: Archive) -> np.ndarray:
    rows = checkpoint.array("curve", float, None, len(COLUMNS))
    if not len(rows) or not 0 <= rows[:, :2].min() <= rows[:, :2].max() < 2**53:
        raise checkpoint.refusal("its curve does not say how far the run had come")
    return rows

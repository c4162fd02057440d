"""A run in progress: the model, the worlds that it plays in, and its checkpoints."""

import dataclasses
import time
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from mate.agents.saved.agent import AGENT_FILE, agent_arrays, weights_in
from mate.agents.saved.network import Network
from mate.agents.saved.script import SavedPolicy
from mate.jit.rng import as_key, branches
from mate.train.curve import COLUMNS, HEADLINES, Curve
from mate.train.hyperparameters import hyperparameters_for
from mate.train.model import Model
from mate.train.plans import Plan
from mate.train.ppo import Learner
from mate.train.rollout import RolloutCollector
from mate.utils.archive import Archive

_ROWS = 100  # of the curve, in a whole run
_SECONDS_BETWEEN_CHECKPOINTS = 5.0


class Trainer:
    def __init__(self, plan: Plan, checkpoint: Archive | None, threads: int) -> None:
        self._plan, hyper = plan, hyperparameters_for(plan.team, plan.config, plan.steps, plan.minutes)
        self._curve = Curve(np.zeros((0, len(COLUMNS))) if checkpoint is None else _curve_in(checkpoint))
        self._steps, self._seconds = int(self._curve.last("steps")), self._curve.last("seconds")
        if checkpoint is not None:
            weights = weights_in(checkpoint, plan.team)
            hyper = dataclasses.replace(hyper, token_width=len(weights["refine"]), hidden_width=len(weights["score"]))
        self._hyper = hyper

        key = int(branches(as_key(plan.seed), self._steps))  # a resumed run meets new episodes
        generator = torch.Generator().manual_seed(key)
        self._model = Model(plan.team, hyper, plan.algorithm == "mappo", generator)
        if checkpoint is not None:
            self._model.restore(checkpoint)
        self._learner = Learner(self._model, hyper, generator)
        self._network = Network(self._model.weights())
        policy = SavedPolicy(self._network, hyper.frame_skip, temperature=1.0)
        self._collector = RolloutCollector(plan.config, plan.team, plan.opponent, policy, hyper, key, threads)

    def run(self, out: Path, progress: bool) -> None:
        """Train until the plan is fulfilled. `out` is whole at every moment."""
        plan, curve, saved_at = self._plan, self._curve, -np.inf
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
                    self._save(out)
                    saved_at = self._seconds
                headline = HEADLINES[plan.team]
                bar.set_postfix_str(f"{self._steps:,} steps, {headline} {figures[headline]:.3f}", refresh=False)
                bar.update(done - before)
        self._save(out)
        title = f"{plan.algorithm.upper()} {plan.team.label}s on {plan.config.name}"
        curve.write_plot(out.with_suffix(".png"), plan.team, title)

    def _share_done(self) -> float:
        return self._plan.share_done(self._steps, self._seconds)

    def _improve(self, share_left: float) -> dict[str, float]:
        rollout, metrics = self._collector.collect()
        entropy = self._learner.learn(rollout, share_left)
        self._network.update(self._model.weights())
        self._steps += self._hyper.worlds * self._hyper.rollout * self._hyper.frame_skip
        return metrics | {"entropy": entropy}

    def _save(self, out: Path) -> None:
        plan, hyper = self._plan, self._hyper
        arrays = agent_arrays(plan.team, self._model.weights(), hyper.frame_skip, hyper.temperature)
        AGENT_FILE.write(out, arrays | {"plan": plan.as_json(), "curve": self._curve.up_to_date()})
        self._curve.write_table(out.with_suffix(".csv"))


def _curve_in(checkpoint: Archive) -> np.ndarray:
    rows = checkpoint.array("curve", float, None, len(COLUMNS))
    if not len(rows) or not 0 <= rows[:, :2].min() <= rows[:, :2].max() < 2**53:
        raise checkpoint.refusal("its curve does not say how far the run had come")
    return rows

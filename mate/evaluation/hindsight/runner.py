"""`hindsight`: records a match's episodes here, plans them on threads or an executor, and plays the schedules."""

import contextlib
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mate.agents.registry import AgentLike
from mate.constants import Team
from mate.envs.registration import Wrappers
from mate.errors import MateError
from mate.evaluation.hindsight.conditions import ignore_cameras
from mate.evaluation.hindsight.job import job_bytes, open_planner
from mate.evaluation.hindsight.recording import RecordedBatch, open_game, recording_bytes
from mate.evaluation.match import Match
from mate.evaluation.progress import progress_bar
from mate.evaluation.results import Metric, MetricTable
from mate.evaluation.runner import attach_finished
from mate.evaluation.scenario import UNNAMED_AGENT
from mate.utils.resources import require_memory

_BATCH = 32  # episodes that are recorded side by side


@dataclass(frozen=True, eq=False)
class HindsightResult(MetricTable):
    """What :func:`hindsight` returns. The best possible coverage of each episode lies between its two metrics.

    Attributes:
        seeds: Each episode's seed, as in a match.
        coverage_rate: What the schedule covers when it is played.
        upper_bound: A coverage rate that no play passes. For targets of your own it is 1, as nothing can prove that
            they never react to the cameras.
        actions: Each episode's schedule, of shape (steps, cameras, 2).
    """

    seeds: np.ndarray
    coverage_rate: Metric
    upper_bound: Metric
    actions: list[np.ndarray] = field(repr=False)


def hindsight(
    config: Any = None,
    target_agent: AgentLike = UNNAMED_AGENT,
    episodes: int = 100,
    seed: int = 0,
    wrappers: Wrappers = (),
    executor: Executor | None = None,
    *,
    progress: bool = False,
    **overrides: Any,
) -> HindsightResult:
    """Find the most that cameras could cover in the episodes of a match, if they knew the future.

    The answer is a schedule that can be played, and a proven upper bound. See :doc:`/hindsight`. Whatever ends it
    early, Ctrl-C too, has the episodes so far as its ``finished``; they are scored 32 at a time.

    Args:
        config, episodes, seed, wrappers, overrides: As for :func:`run_match`, whose episodes these are.
        target_agent: Targets that ignore the cameras.
        executor: Plans the episodes elsewhere. Without one, all cores do, or ``num_threads``. It changes no figure.
        progress: Show a progress bar, if there is a terminal.

    Raises:
        MateError: For targets that react to the cameras, a wrapper or task that it can't account for, or a job
            that can't fit in memory.

    >>> best = mate.hindsight("2v4-0", episodes=2, max_episode_steps=30)
    >>> greedy = mate.run_match("2v4-0", episodes=2, max_episode_steps=30)
    >>> bool((greedy.coverage_rate.values <= best.upper_bound.values).all()), best.actions[0].shape
    (True, (30, 2, 2))
    """
    match = Match(config, "random", target_agent, episodes, seed, wrappers, **overrides)
    work = Hindsight(match)
    try:
        work.run(executor, progress)
    except BaseException as error:
        attach_finished(error, work.result())
        raise
    return work.result()


class Hindsight:
    """The work for a match's episodes. What can be refused without playing is refused when this is made."""

    def __init__(self, match: Match) -> None:
        self._terms, self._seeds = match.terms, match.seeds
        self._is_proven = ignore_cameras(match.players[Team.TARGET])
        self._finished: list[tuple[float, float, np.ndarray]] = []  # each episode's coverage, bound and actions
        with open_game(self._terms, self._seeds[:_BATCH]) as game:
            worlds, threads = game.worlds, game.threads
            steps, (cameras, targets, _) = worlds.config.max_episode_steps, worlds.counts
            each_job = job_bytes(worlds["cameras"], steps, targets)
        # A batch is held twice while it is put together, or played.
        recordings = (len(self._seeds) + len(worlds)) * steps * recording_bytes(cameras, targets)
        what = f"hindsight with episodes={len(self._seeds)} and max_episode_steps={steps}"
        require_memory(what, recordings + each_job)
        self._threads = 1
        with contextlib.suppress(MateError):  # so there are as many as fit
            while self._threads < min(threads, len(self._seeds)):
                require_memory(what, recordings + (self._threads + 1) * each_job)
                self._threads += 1

    def run(self, executor: Executor | None, progress: bool) -> None:
        with progress_bar(len(self._seeds), progress) as show, open_planner(executor, self._threads, show) as planner:
            batches = []
            for first in range(0, len(self._seeds), _BATCH):
                batch = RecordedBatch(self._terms, self._seeds[first : first + _BATCH])
                batches.append((batch, [planner.submit(recording) for recording in batch.recordings()]))
            for batch, futures in batches:
                plans = [planner.wait_for(future) for future in futures]
                rates, played = batch.score([plan.moves for plan in plans])
                bounds = [plan.upper_bound if self._is_proven else 1.0 for plan in plans]
                self._finished += zip(rates.tolist(), bounds, played, strict=True)

    def result(self) -> HindsightResult:
        """The first episodes, as far as they have been scored. It may be asked for at any moment."""
        finished = list(self._finished)
        coverage, bounds = (Metric(np.array([episode[part] for episode in finished])) for part in range(2))
        return HindsightResult(self._seeds[: len(finished)], coverage, bounds, [actions for *_, actions in finished])

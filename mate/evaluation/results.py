"""The figures of a match."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Metric:
    """One figure of a match. Indexing and NumPy's functions take it as the array of its `values`.

    Attributes:
        values: Its value in each episode. It is NaN where it has none, and those are left out below.
    """

    values: np.ndarray

    @property
    def mean(self) -> float:
        """The mean over episodes."""
        known = self.values[~np.isnan(self.values)]
        return float(known.mean()) if len(known) else math.nan

    @property
    def se(self) -> float:
        """The standard error of that mean. With one episode it is NaN."""
        known = self.values[~np.isnan(self.values)]
        return float(known.std(ddof=1) / math.sqrt(len(known))) if len(known) > 1 else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of that mean, by Student's t."""
        count = np.count_nonzero(~np.isnan(self.values))
        margin = self.se * student_factor(int(count) - 1) if count > 1 else math.nan
        return self.mean - margin, self.mean + margin

    def __repr__(self) -> str:
        return f"{self:.4f}"

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec or '.4f'}} ± {self.se:{spec or '.4f'}}"

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        # Without this, np.mean would try to call the property of that name.
        return function(*_as_arrays(args), **{name: _as_arrays(value) for name, value in kwargs.items()})


def _as_arrays(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_as_arrays, value))
    return value.values if isinstance(value, Metric) else value


def table_of(metrics: Mapping[str, Metric]) -> str:
    """Their means and standard errors, as text."""
    rows = [f"{name:<26}{metric.mean:>12.4f}{metric.se:>12.4f}" for name, metric in metrics.items()]
    return "\n".join([f"{'metric':<26}{'mean':>12}{'std. error':>12}", *rows]).replace("nan", "  -")


class MetricTable:
    """A result whose attributes include some `Metric`."""

    @property
    def metrics(self) -> dict[str, Metric]:
        """All the metrics, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, Metric)}

    def __getitem__(self, name: str) -> Metric:
        return self.metrics[name]

    def __str__(self) -> str:
        return table_of(self.metrics)


@dataclass(frozen=True, eq=False)
class MatchResult(MetricTable):
    """What :func:`run_match` returns. Each :class:`Metric` is also found under ``result[name]``.

    Attributes:
        seeds: Each episode's seed. It gives that episode in ``reset(seed=...)``, and as the ``seed`` of a
            match of one episode.
        coverage_rate: The share of targets that are tracked, averaged over an episode's steps.
        real_coverage_rate: The same among targets with a bounty.
        mean_transport_rate: The share of the delivered cargo's full pay that the targets kept.
        target_reward: The targets' total reward. The cameras' is its negative.
        normalized_target_reward: That over the most that they could have earned.
        steps_per_cargo: Steps for each unit of weight delivered; NaN if none was.
        length: Steps of the game.
        camera_bytes_per_step: The bytes that a camera sends in a step, on average.
        target_bytes_per_step: The same for a target.
        task_return: In a match of a task, the total reward of the task's team. Otherwise None.
        success_rate: In a match of a task, 1 for an episode that was won, and 0 for any other. Otherwise None.
    """

    seeds: np.ndarray
    coverage_rate: Metric
    real_coverage_rate: Metric
    mean_transport_rate: Metric
    target_reward: Metric
    normalized_target_reward: Metric
    steps_per_cargo: Metric
    length: Metric
    camera_bytes_per_step: Metric
    target_bytes_per_step: Metric
    task_return: Metric | None = None
    success_rate: Metric | None = None


SCORES = np.dtype([(field.name, float) for field in fields(MatchResult) if field.name != "seeds"])
_OF_TASKS = ("task_return", "success_rate")


def result_of(seeds: np.ndarray, scores: np.ndarray, is_task: bool = False) -> MatchResult:
    """The episodes that have ended, among these records of `SCORES`."""
    over = scores["length"] > 0
    names = [name for name in SCORES.names or () if is_task or name not in _OF_TASKS]
    return MatchResult(seeds[over], **{name: Metric(scores[name][over]) for name in names})


def summary_of(metric: Metric) -> dict[str, float | None]:
    """For JSON, which has no NaN: a figure that doesn't exist is null."""
    return {key: None if math.isnan(value) else value for key, value in (("mean", metric.mean), ("se", metric.se))}


@functools.cache
def student_factor(degrees: float) -> float:
    """The t that 95% stay within. As ``sqrt(degrees) * tan(angle)``, its density is a power of a cosine."""
    angles = np.linspace(0, min(math.pi / 2, 10 / math.sqrt(degrees)), 10_001)
    areas = np.cumsum(np.cos((angles[:-1] + angles[1:]) / 2) ** (degrees - 1))
    return math.sqrt(degrees) * math.tan(np.interp(0.95 * areas[-1], areas, angles[1:]))

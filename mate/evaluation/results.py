"""The figures of a match."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from mate.errors import MateError, unknown
from mate.evaluation.estimates import Estimate, sample_of
from mate.evaluation.markup import Table, as_html
from mate.evaluation.records import DEFAULT_CONDITION, Cell, records_of, save_csv
from mate.utils.files import FilePath

ONE_RUN = "errors are about these very agents, one run of each"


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
        return estimate_of(self).mean

    @property
    def se(self) -> float:
        """The standard error of that mean. With one episode it is NaN."""
        return estimate_of(self).se

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of that mean, by Student's t."""
        return estimate_of(self).interval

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


def estimate_of(metric: Metric) -> Estimate:
    return sample_of(metric.values.reshape(1, 1, -1)).estimate()


def table_of(metrics: Mapping[str, Metric], with_errors: bool = True) -> str:
    """The means and standard errors of some metrics, as plain text."""
    head, rows = _table(metrics)
    width = max(26, *(len(name) + 1 for name in metrics))
    if not with_errors:
        return "\n".join(f"{name:<{width}}{mean:>12}" for name, mean, _ in rows)
    return "\n".join(f"{name:<{width}}{mean:>12} {se:>11}" for name, mean, se in (head, *rows))


def _table(metrics: Mapping[str, Metric]) -> Table:
    rows = [[name, _figure(metric.mean), _figure(metric.se)] for name, metric in metrics.items()]
    return Table(["metric", "mean", "std. error"], rows)


def _figure(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.4f}"


class UnknownMetricError(MateError, KeyError):
    """``result[name]`` for a metric that the result doesn't have."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class MetricTable:
    """A result whose attributes include some `Metric`."""

    @property
    def metrics(self) -> dict[str, Metric]:
        """All the metrics, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, Metric)}

    def __getitem__(self, name: str) -> Metric:
        if name not in self.metrics:
            raise unknown("metric", name, self.metrics, UnknownMetricError)
        return self.metrics[name]

    def __str__(self) -> str:
        return table_of(self.metrics)

    def _repr_html_(self) -> str:
        return as_html([_table(self.metrics)])


@dataclass(frozen=True, eq=False)
class MatchResult(MetricTable):
    """What :func:`run_match` returns. Each :class:`Metric` is also found under ``result[name]``.

    A task's reward terms, a wrapper's reward and the metrics that either declares are further attributes.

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
    _agents: tuple[str, str] = field(default=("", ""), repr=False)

    def to_records(self, by: str = "episode") -> list[dict[str, Any]]:
        """A dict for each episode, with the keys that a tournament's records have."""
        return list(records_of([cell_of(self)], by))

    def to_csv(self, path: FilePath) -> None:
        """Save the episodes' records."""
        save_csv([cell_of(self)], path)

    def _repr_html_(self) -> str:
        title = "{} cameras against {} targets".format(*self._agents)
        return as_html([f"{title}, {episodes_in_words(len(self.seeds))}; {ONE_RUN}.", _table(self.metrics)])


METRICS = tuple(each.name for each in fields(MatchResult) if each.type is Metric)  # those that every match has
TASK_METRICS = ("task_return", "success_rate")
# What a metric of a user's would be confused with, in a result, a record or JSON
TAKEN_NAMES = (
    *(*METRICS, *TASK_METRICS, "scaled_score", "hindsight_coverage_rate", "coverage_upper_bound", *dir(MatchResult)),
    *("seed", "seeds", "condition", "runs", "error", "note", "settings", "version", "cameras", "targets"),
    *("camera_agent", "camera_run", "target_agent", "target_run"),
)


def result_of(seeds: np.ndarray, scores: np.ndarray, agents: tuple[str, str]) -> MatchResult:
    """The episodes that have ended, among these records of metrics."""
    over = scores["length"] > 0
    metrics = {name: Metric(scores[name][over]) for name in scores.dtype.names or ()}
    result = MatchResult(seeds[over], **{name: metrics[name] for name in METRICS}, _agents=agents)
    vars(result).update(metrics)
    return result


def cell_of(result: MatchResult) -> Cell:
    """A match as a tournament of one cell, which is what records are made from."""
    metrics = result.metrics
    scores = np.rec.fromarrays([metric.values for metric in metrics.values()], [(name, float) for name in metrics])
    return Cell(DEFAULT_CONDITION, result._agents, (1, 1), result.seeds, tuple(metrics), [np.asarray(scores)])


def episodes_in_words(count: int) -> str:
    return f"{count:,} episode{'s' * (count != 1)}"

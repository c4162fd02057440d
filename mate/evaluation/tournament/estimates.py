"""Means of weighted sums of scores, with errors over training runs if there are several, or else over episodes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.evaluation.results import Metric, student_factor


class Scores(NamedTuple):
    """One metric of the matches between two agents."""

    agents: tuple[str, str]  # the labels of the cameras and the targets
    values: np.ndarray  # (the cameras' runs, the targets' runs, episodes); NaN where there is none


class Estimate(NamedTuple):
    """A mean, its standard error, and half the width of its 95% confidence interval."""

    mean: float = math.nan
    se: float = math.nan
    margin: float = math.nan

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.mean)

    @property
    def interval(self) -> tuple[float, float]:
        return self.mean - self.margin, self.mean + self.margin


Terms = Sequence[tuple[float, Scores]]  # a sum, as weights and what they weigh


def estimate(terms: Terms) -> Estimate:
    """The runs of different agents are independent, so their variances add up, with Welch's degrees of freedom."""
    mean, by_run = 0.0, dict[tuple[Team, str], np.ndarray]()
    for weight, scores in terms:
        means = _known_mean(scores.values, axis=2)
        mean += weight * Metric(means.ravel()).mean
        for team in Team:
            if means.shape[team] > 1:
                agent = team, scores.agents[team]
                by_run[agent] = by_run.get(agent, 0.0) + weight * _known_mean(means, axis=team.opponent)
    if not terms or math.isnan(mean):
        return Estimate()
    samples = list(by_run.values()) or [_by_episode(terms)]
    variances = np.array([Metric(sample).se ** 2 for sample in samples])
    se = math.sqrt(variances.sum())
    if not se > 0:
        return Estimate(mean, se, se)
    counts = np.array([np.count_nonzero(~np.isnan(sample)) for sample in samples])
    degrees = 1 / ((variances / variances.sum()) ** 2 / (counts - 1)).sum()
    return Estimate(mean, se, se * student_factor(float(degrees)))


def scaled_estimate(parts: Sequence[tuple[float, Scores, Scores, Scores]]) -> Estimate:
    """The weighted mean of ``(own - low) / (high - low)``, for parts of ``(weight, own, low, high)``.

    Its error is by the delta method, so it allows for that of the two baselines. A part in which `high` does
    no better than `low` has no scale, and is left out, as is one that was not played.
    """
    mean, total = 0.0, 0.0
    terms: list[tuple[float, Scores]] = []
    for weight, *scores in parts:
        own, low, high = (float(each.values.mean()) for each in scores)
        if high > low and not math.isnan(own):
            scaled = (own - low) / (high - low)
            mean, total = mean + weight * scaled, total + weight
            terms += zip((weight * slope / (high - low) for slope in (1, scaled - 1, -scaled)), scores, strict=True)
    if not terms:
        return Estimate()
    return estimate([(slope / total, scores) for slope, scores in terms])._replace(mean=mean / total)


def _by_episode(terms: Terms) -> np.ndarray:
    """Matches share their seeds, so a seed's sum is one sample. A shorter match's episodes count for more."""
    total = np.zeros(max(scores.values.size for _, scores in terms))
    for weight, scores in terms:
        values = scores.values.ravel()
        if len(values) < len(total):
            values = (values - values.mean()) * len(total) / len(values)
        total[: len(values)] += weight * values
    return total


def _known_mean(values: np.ndarray, axis: int) -> np.ndarray:
    """`np.nanmean`, without its warning."""
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)

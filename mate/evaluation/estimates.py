"""Means of scores, with errors that count the luck of both the training runs and the episodes.

Every run of the cameras meets every run of the targets on the same seeds, so the three are crossed random effects.
The analysis of variance splits a table of scores into their main effects and interactions. That split is linear, so a
difference or a mean of several tables is split by adding up theirs, which pairs whatever the tables share.
"""

import functools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np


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


class Source(NamedTuple):
    """A main effect or an interaction. Each team's field is the label of the agent whose runs take part, if any."""

    cameras: str | None
    targets: str | None
    episodes: bool


_EPISODES = Source(None, None, True)


class Sample(NamedTuple):
    """A mean of scores, and the scatter that its error is estimated from.

    Attributes:
        effects: For each source, an array of (the cameras' runs, the targets' runs, episodes), with length 1 on the
            axes that take no part. Its sum of squares is the source's mean square over the number of scores.
        episodes: The fewest episodes that a part of the mean rests on.
    """

    mean: float
    effects: dict[Source, np.ndarray]
    episodes: int

    def __sub__(self, other: "Sample") -> "Sample":
        return weighted_sum([(1.0, self), (-1.0, other)])

    def estimate(self) -> Estimate:
        """The mean with its error. The runs add to the episodes' variance what the episodes can't explain."""
        if self.episodes < 2 or not math.isfinite(self.mean):
            return Estimate(self.mean)
        squares = {source: float(np.vdot(effect, effect)) for source, effect in self.effects.items()}
        of_episodes, of_runs = squares[_EPISODES], _variance_of_runs(squares)
        se = math.sqrt(of_episodes + of_runs)
        if not of_runs:
            return Estimate(self.mean, se, se * student_factor(self.episodes - 1))

        agents = [each for each in squares if not each.episodes and None in (each.cameras, each.targets)]
        total = sum(squares[agent] for agent in agents)
        parts = [(of_runs * squares[agent] / total, self.effects[agent].size - 1) for agent in agents]
        return Estimate(self.mean, se, se * student_factor(_degrees([(of_episodes, self.episodes - 1), *parts])))


NO_SAMPLE = Sample(math.nan, {}, 0)


def sample_of(scores: np.ndarray, agents: tuple[str, str] = ("", "")) -> Sample:
    """The mean of a table of (the cameras' runs, the targets' runs, episodes). Each match counts alike.

    An episode whose score is NaN is left out, and so is a match that has no other.
    """
    is_known = ~np.isnan(scores)
    counts = is_known.sum(axis=2, keepdims=True)
    matches = np.count_nonzero(counts)
    if not matches:
        return NO_SAMPLE
    means = np.where(is_known, scores, 0.0).sum(axis=2, keepdims=True) / np.maximum(counts, 1)
    mean = float(means.sum() / matches)
    if not math.isfinite(mean):
        return NO_SAMPLE._replace(mean=mean)

    weight = counts.size / matches
    within = np.where(is_known, scores - means, 0.0) * (weight / np.sqrt(np.maximum(counts * (counts - 1), 1)))
    effects = {Source(*runs, True): effect for runs, effect in _split_by_runs(within, agents)}
    if counts.size > 1:
        between = np.where(counts, means - mean, 0.0) * weight
        effects |= {Source(*runs, False): effect for runs, effect in _split_by_runs(between, agents)}
        del effects[Source(None, None, False)]  # that is the mean
    return Sample(mean, effects, int(np.count_nonzero(is_known.any(axis=(0, 1)))))


def known_mean(values: np.ndarray, axis: int) -> np.ndarray:
    """`np.nanmean`, without its warning."""
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)


def weighted_sum(terms: Iterable[tuple[float, Sample]]) -> Sample:
    """A sum of samples. The same agent's runs are paired, and so are episodes, as far as the shorter match goes."""
    mean, effects, episodes = 0.0, dict[Source, np.ndarray](), []
    for weight, sample in terms:
        mean += weight * sample.mean
        episodes.append(sample.episodes)
        for source, effect in sample.effects.items():
            term = weight * effect
            if source in effects:
                term, shorter = sorted((term, effects[source]), key=lambda each: -each.size)
                term[..., : shorter.shape[2]] += shorter
            effects[source] = term
    return Sample(mean, effects, min(episodes)) if episodes else NO_SAMPLE


def _split_by_runs(
    values: np.ndarray, agents: tuple[str, str]
) -> Iterator[tuple[tuple[str | None, str | None], np.ndarray]]:
    for cameras, of_cameras in _split_axis(values, 0, agents[0]):
        for targets, effect in _split_axis(of_cameras, 1, agents[1]):
            yield (cameras, targets), effect


def _split_axis(values: np.ndarray, axis: int, agent: str) -> list[tuple[str | None, np.ndarray]]:
    """The mean over an agent's runs, and each run's deviation from it. One run is fixed, and no random effect."""
    runs = values.shape[axis]
    if runs == 1:
        return [(None, values)]
    mean = values.mean(axis, keepdims=True)
    return [(None, mean), (agent, (values - mean) / math.sqrt(runs * (runs - 1)))]


def _variance_of_runs(squares: dict[Source, float]) -> float:
    """The share of the variance that more episodes would not remove."""
    if len(squares) == 1:
        return 0.0
    excess = {(True, False): 0.0, (False, True): 0.0, (True, True): 0.0}  # by the teams whose runs take part
    for source, square in squares.items():
        if source != _EPISODES:
            excess[source.cameras is not None, source.targets is not None] += -square if source.episodes else square
    cameras, targets, pairs = (max(each, 0.0) for each in excess.values())
    # The luck of the pairings is in both teams' terms, so it is taken out once. At most, it is all of each.
    return max(cameras + targets - pairs, (cameras + targets) / 2)


def _degrees(parts: list[tuple[float, int]]) -> float:
    """The degrees of freedom of a sum of variances, each with its own, after Satterthwaite.

    With three runs his formula covers as little as 88%, since their variance often comes out far too small and then
    loses its say. So a part weighs more the less sure it is. The power is tuned by simulation to keep 93 to 99%.
    """
    weights = [variance * student_factor(degrees) ** 3.5 for variance, degrees in parts]
    total = sum(weights)
    return 1 / sum((weight / total) ** 2 / degrees for weight, (_, degrees) in zip(weights, parts, strict=True))


def student_factor(degrees: float) -> float:
    """The t that 95% stay within. Between whole degrees, its logarithm is nearly linear in their inverse."""
    whole = max(int(degrees), 1)
    if degrees <= whole:
        return _exact_factor(whole)
    share = (1 / whole - 1 / degrees) * whole * (whole + 1)
    return _exact_factor(whole) ** (1 - share) * _exact_factor(whole + 1) ** share


@functools.cache
def _exact_factor(degrees: int) -> float:
    """With t as ``sqrt(degrees) * tan(angle)``, the angle's density is a power of its cosine."""
    angles = np.linspace(0, min(math.pi / 2, 10 / math.sqrt(degrees)), 10_001)
    areas = np.cumsum(np.cos((angles[:-1] + angles[1:]) / 2) ** (degrees - 1))
    return math.sqrt(degrees) * math.tan(np.interp(0.95 * areas[-1], areas, angles[1:]))


def summary_of(estimate: Estimate) -> dict[str, object]:
    """The mean and its error for JSON, which has no NaN: a figure that doesn't exist is null."""
    return {key: value if math.isfinite(value) else None for key, value in zip(("mean", "se"), estimate, strict=False)}

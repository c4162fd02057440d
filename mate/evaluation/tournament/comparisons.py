"""The difference between two entries of a tournament, and an entry's aggregate over its runs and conditions.

The probability of improvement and the aggregates are those of Agarwal et al., "Deep Reinforcement Learning at the Edge
of the Statistical Precipice" (2021). The intervals are not their bootstrap's, which leaves out the shared episodes.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.errors import MateError, shown, unknown
from mate.evaluation.estimates import Estimate, Sample, Source, weighted_sum
from mate.evaluation.notation import label_of
from mate.evaluation.tournament.standings import Outcome, Row, Standings
from mate.layout import as_team

Side = str | tuple[str, str]  # a label, or a label and a condition

_RESAMPLES = 1000
_MOST_RESAMPLED = 10**7  # scores; a larger tournament gets fewer resamples


@dataclass(frozen=True, repr=False)
class Comparison:
    """What :meth:`TournamentResult.compare` returns: the difference ``first - second``.

    Attributes:
        mean, se, interval: The difference, its standard error and its 95% confidence interval.
        probability_of_improvement: The chance that a run of the first has a higher value than a run of the second,
            with ties as half. Under two conditions, each run is held against itself.
    """

    mean: float
    se: float
    interval: tuple[float, float]
    probability_of_improvement: float
    _subject: str
    _remark: str

    def __repr__(self) -> str:
        if math.isnan(self.mean):
            return f"{self._subject}: no value, as {self._remark}"
        low, high = self.interval
        return (
            f"{self._subject}: {self.mean:+.4f} ± {self.se:.4f}, 95% interval {low:+.4f} to {high:+.4f}, "
            f"probability of improvement {self.probability_of_improvement:.2f} ({self._remark})"
        )


@dataclass(frozen=True, repr=False)
class Aggregate:
    """One agent's entry in what :meth:`TournamentResult.aggregate` returns.

    Attributes:
        mean: The value of the statistic that was asked for.
        interval: Its 95% confidence interval. With one run, both ends are NaN.
    """

    mean: float
    interval: tuple[float, float]
    _remark: str

    def __repr__(self) -> str:
        if math.isnan(self.mean):
            return f"no value, as {self._remark}"
        if math.isnan(self.interval[0]):
            return f"{self.mean:.4f} (no interval, as {self._remark})"
        low, high = self.interval
        return f"{self.mean:.4f} (95% interval {low:.4f} to {high:.4f}, {self._remark})"


class _Entry(NamedTuple):
    """An agent, and the rows of each condition that it is judged under."""

    agent: str
    conditions: dict[str, list[Row]]

    @property
    def rows(self) -> list[Row]:
        return [row for rows in self.conditions.values() for row in rows]


def compare(outcome: Outcome, first: Side, second: Side, metric: str | None, team: Team | str | None) -> Comparison:
    side = _standings(outcome, metric, team, None)
    entries = [_entry(outcome, side, each) for each in (first, second)]
    if not any(isinstance(each, tuple | list) for each in (first, second)):
        entries = _under_the_same_conditions(*entries)
    one, other = entries
    subject = f"{_name_of(outcome, one)} − {_name_of(outcome, other)}, in {_one_metric(side, one.rows + other.rows)}"

    lead = (side.score(one.agent, one.rows) - side.score(other.agent, other.rows)).estimate()
    if not lead.is_known:
        return Comparison(math.nan, math.nan, lead.interval, math.nan, subject, _why_no_value(side, entries))
    counts = [side.runs_in(each.agent, each.rows[0]) for each in entries]
    is_paired = one.agent == other.agent and counts[0] == counts[1]
    if is_paired and counts[0] > 1:
        remark = f"{counts[0]} runs, paired"
    elif 1 in counts:
        alone = " and ".join(dict.fromkeys(each.agent for each, n in zip(entries, counts, strict=True) if n == 1))
        remark = f"one run of {alone}, so this is about that run, not a method"
    else:
        remark = "{} runs against {}".format(*counts)
    return Comparison(lead.mean, lead.se, lead.interval, _improvement(side, one, other, is_paired), subject, remark)


def aggregate(outcome: Outcome, statistic: str, metric: str | None, team: Team | str | None) -> dict[str, Aggregate]:
    if not isinstance(statistic, str) or statistic not in _STATISTICS:
        raise unknown("statistic", statistic, _STATISTICS)
    side = _standings(outcome, metric, team, outcome.baselines)
    return {agent: _aggregate_of(side, _entry(outcome, side, agent), statistic) for agent in side.runs}


# Finding what the arguments name


def _standings(
    outcome: Outcome, metric: str | None, team: Team | str | None, baselines: tuple[str, str] | None
) -> Standings:
    """A team's standings, under the conditions that measure the metric."""
    tested = next(iter(outcome.rounds.values())).team
    team = tested if team is None else as_team(team)
    rounds = outcome.rounds
    if metric is not None:
        rounds = {name: own for name, own in rounds.items() if any(metric in cell.metrics for cell in own.cells)}
        if not rounds:
            raise _not_among("metric", metric, (name for cell in outcome.cells for name in cell.metrics))
    return Standings(team, rounds, baselines if team is tested else None, metric)


def _entry(outcome: Outcome, side: Standings, given: Side) -> _Entry:
    if isinstance(given, tuple | list) and len(given) != 2:
        raise MateError(f"each side is a label or a pair (label, condition), not {shown(given)}")
    agent, *named = (label_of(str(each)) for each in (given if isinstance(given, tuple | list) else [given]))
    if agent not in side.runs:
        is_opponent = any(agent == opponent for _, opponent in side.rows)
        advice = f'; for the {side.team.opponent.label}s of that name, pass team="{side.team.opponent.label}"'
        raise MateError(f"{_not_among(f'{side.team.label} agent', agent, side.runs)}{advice * is_opponent}")

    conditions: dict[str, list[Row]] = {}
    for row in side.rows_of(agent):
        conditions.setdefault(row[0], []).append(row)
    if not named:  # a condition that happens to name this agent must not set it apart from the other listed ones
        listed = {name: rows for name, rows in conditions.items() if side.team not in outcome.rounds[name].fixed}
        return _Entry(agent, listed or conditions)
    (condition,) = named
    if condition not in outcome.rounds:
        raise _not_among("condition", condition, outcome.rounds)
    if condition not in conditions:
        raise MateError(f"{agent!r} has no such scores under {condition!r}; choose from {', '.join(conditions)}")
    return _Entry(agent, {condition: conditions[condition]})


def _not_among(what: str, name: object, choices: Iterable[str]) -> MateError:
    return MateError(f"unknown {what} {shown(name)}; choose from {', '.join(dict.fromkeys(choices))}")


def _under_the_same_conditions(one: _Entry, other: _Entry) -> list[_Entry]:
    shared = {name: rows for name, rows in one.conditions.items() if name in other.conditions}
    if not shared:
        raise MateError(f"{one.agent!r} and {other.agent!r} share no condition; give each as (label, condition)")
    return [one._replace(conditions=shared), other._replace(conditions=shared)]


def _one_metric(side: Standings, rows: list[Row]) -> str:
    metric, *others = dict.fromkeys(map(side.metric, rows))
    if others:
        raise MateError(f"these conditions rank by {metric} and by {others[0]}, which don't add up; pass a metric")
    return metric


def _name_of(outcome: Outcome, entry: _Entry) -> str:
    is_one_of_many = len(entry.conditions) == 1 < len(outcome.rounds)
    return f"{entry.agent} ({next(iter(entry.conditions))})" if is_one_of_many else entry.agent


def _why_no_value(side: Standings, entries: list[_Entry]) -> str:
    for entry in entries:
        if cell := side.failure(entry.agent, entry.rows):
            return f"{entry.agent} was not played under {cell.condition}: {cell.error}"
    if side.baselines and not side.with_a_scale(side.rows):
        return "the baselines give no scale under any condition"
    return "no episode under some condition has a value"


# Statistics


def _improvement(side: Standings, one: _Entry, other: _Entry, is_paired: bool) -> float:
    """The Mann-Whitney statistic of the runs, averaged over the conditions if both sides have the same."""
    is_alike = one.conditions == other.conditions
    chances = []
    for own, others in ((rows, rows) for rows in one.conditions.values()) if is_alike else [(one.rows, other.rows)]:
        first, second = side.by_run(one.agent, own), side.by_run(other.agent, others)
        leads = first - second if is_paired else np.subtract.outer(first, second)
        chances.append(np.mean((np.sign(leads) + 1) / 2))
    return float(np.mean(chances))


def _by_rank(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Gives each score along the last axis the weight of its rank."""
    return (weights / weights.sum())[scores.argsort().argsort()]


def _iqm_weights(scores: np.ndarray, cut: float | None = None) -> np.ndarray:
    """A quarter of the scores is cut from each end, rounded down as in `scipy.stats.trim_mean`."""
    flat = scores.reshape(*scores.shape[:-2], -1)
    ranks = np.arange(flat.shape[-1])
    kept = np.minimum(ranks, ranks[::-1]) + 1 - (len(ranks) // 4 if cut is None else cut)
    return _by_rank(flat, kept.clip(0, 1)).reshape(scores.shape)


def _median_weights(scores: np.ndarray) -> np.ndarray:
    """The median is taken over the conditions, of their means over the runs."""
    runs, conditions = scores.shape[-2:]
    is_middle = abs(np.arange(conditions) - (conditions - 1) / 2) < 1
    return np.broadcast_to(_by_rank(scores.mean(axis=-2, keepdims=True), is_middle) / runs, scores.shape)


def _mean_weights(scores: np.ndarray) -> np.ndarray:
    return np.full(scores.shape, 1 / math.prod(scores.shape[-2:]))


# Each statistic is a weighted mean of scores of shape (..., runs, conditions), whose weights depend on their order.
_Weights = Callable[[np.ndarray], np.ndarray]
_STATISTICS: dict[str, _Weights] = {"iqm": _iqm_weights, "median": _median_weights, "mean": _mean_weights}


def _aggregate_of(side: Standings, entry: _Entry, statistic: str) -> Aggregate:
    is_scaled = side.baselines is not None
    if not is_scaled:
        _one_metric(side, entry.rows)
    conditions = [rows for rows in entry.conditions.values() if not is_scaled or side.with_a_scale(rows)]
    samples = [(side.scaled if is_scaled else side.score)(entry.agent, rows) for rows in conditions]
    nothing = Aggregate(math.nan, Estimate().interval, _why_no_value(side, [entry]))
    if side.failure(entry.agent, entry.rows) or not samples or not all(math.isfinite(each.mean) for each in samples):
        return nothing
    scores = np.transpose([side.by_run(entry.agent, rows, is_scaled) for rows in conditions])
    if np.isnan(scores).any():
        return nothing

    value = float((_STATISTICS[statistic](scores) * scores).sum())
    if len(scores) == 1:
        return Aggregate(value, Estimate().interval, "one run can't show how much a method's runs differ")
    margin = _margin(_STATISTICS[statistic], scores, samples, lambda source: source[side.team] != entry.agent)
    # Rounding the cut moves the IQM of few scores from that of the population, so the interval spans both.
    unrounded = float((_iqm_weights(scores, scores.size / 4) * scores).sum()) if statistic == "iqm" else value
    interval = min(value, unrounded) - margin, max(value, unrounded) + margin
    return Aggregate(value, interval, f"{len(scores)} runs")


def _margin(
    weights_of: _Weights, scores: np.ndarray, samples: list[Sample], is_shared: Callable[[Source], bool]
) -> float:
    """Half the width of a statistic's interval.

    A bootstrap is too narrow with few runs, so it only tells which weighted mean of the conditions is nearest to the
    statistic, and how much more or less the statistic varies. That mean's own interval is then scaled by this ratio.
    """
    random = np.random.default_rng(0)
    runs = random.integers(len(scores), size=(min(_RESAMPLES, _MOST_RESAMPLED // scores.size), len(scores)))
    noise = random.standard_normal((len(runs), len(samples))) @ _shared_luck(samples, is_shared)
    resampled = scores[runs] + noise[:, None]
    weights = weights_of(resampled)
    shares = weights.sum(axis=1).mean(axis=0)
    spread, linear_spread = (weights * resampled).sum(axis=(1, 2)).std(), (resampled.mean(axis=1) @ shares).std()
    margin = weighted_sum(zip(shares.tolist(), samples, strict=True)).estimate().margin
    return float(margin * spread / linear_spread) if linear_spread else margin


def _shared_luck(samples: list[Sample], is_shared: Callable[[Source], bool]) -> np.ndarray:
    """A square root of the covariance, between conditions, of the luck that moves all of an agent's runs alike."""
    covariance = np.zeros((len(samples), len(samples)))
    for source in dict.fromkeys(source for sample in samples for source in sample.effects if is_shared(source)):
        # With the episodes first, a shorter match fills the beginning of its row.
        effects = {index: own.effects[source].T.ravel() for index, own in enumerate(samples) if source in own.effects}
        stacked = np.zeros((len(effects), max(map(len, effects.values()))))
        for row, effect in zip(stacked, effects.values(), strict=True):
            row[: len(effect)] = effect
        covariance[np.ix_(list(effects), list(effects))] += stacked @ stacked.T
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(variances.clip(0))).T

"""What `hindsight` returns."""

from dataclasses import dataclass, field

import numpy as np

from mate.evaluation.results import Metric, MetricTable


@dataclass(frozen=True, eq=False)
class HindsightResult(MetricTable):
    """What :func:`hindsight` returns. The best possible coverage of each episode lies between its two metrics.

    Attributes:
        seeds: Each episode's seed, as in a match.
        coverage_rate: What the schedule covers when it is played.
        upper_bound: A coverage rate that no play passes.
        actions: Each episode's schedule, of shape (steps, cameras, 2).
    """

    seeds: np.ndarray
    coverage_rate: Metric
    upper_bound: Metric
    actions: list[np.ndarray] = field(repr=False)

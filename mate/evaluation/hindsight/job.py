"""The job of one episode: from its recording to a schedule and a bound. It needs no agent and no wrapper."""

from typing import NamedTuple

import numpy as np

from mate.evaluation import cancellation
from mate.evaluation.hindsight import bound, schedule
from mate.evaluation.hindsight.lattice import Shape, Workspace
from mate.evaluation.hindsight.sightlines import Recording, Sightlines, speeds_of


class Plan(NamedTuple):
    moves: np.ndarray  # (steps, cameras, 2), in degrees
    upper_bound: float  # of the coverage rate


class Job:
    """The planning of one episode. Calling it returns the `Plan`."""

    __name__ = "plan_in_hindsight"  # for Dask's dashboard

    def __init__(self, recording: Recording, ticket: str) -> None:
        self._recording, self._ticket, self._paths_found = recording, ticket, 0

    def __call__(self) -> Plan:
        steps, count, targets = self._recording.is_clear.shape
        if not count:
            return Plan(np.zeros((steps, 0, 2)), 0.0)
        with cancellation.working_on(self._ticket):
            cameras, workspace = [Sightlines(self._recording, index) for index in range(count)], Workspace()
            prices = bound.find_prices(cameras, workspace, self._tick)
            moves = schedule.find_schedule(cameras, prices, workspace, self._tick)
            share = bound.upper_bound(cameras, prices, workspace) / (steps * targets)
        # A match adds up its steps' rates in floating point, so one that meets the bound could seem to pass it.
        return Plan(moves, min(share * (1.0 + (steps + 4) * float(np.finfo(float).eps)), 1.0))

    def share_done(self) -> float:
        """Roughly how far it has got. It stays 0 while a copy runs in another process."""
        rounds = sum(descent.iterations for descent in bound.DESCENTS) + schedule.ROUNDS
        return self._paths_found / (rounds * max(len(self._recording.cameras), 1))

    def _tick(self) -> None:
        cancellation.check(self._ticket)
        self._paths_found += 1


def job_bytes(cameras: np.ndarray, steps: int, targets: int) -> int:
    """The most memory that the job of one episode takes. `cameras` are records, (episodes, cameras)."""
    traced = {descent.resolution: steps for descent in bound.DESCENTS} | {schedule.RESOLUTION: steps}
    lenses = {(*speeds_of(camera), camera["min_viewing_angle"]) for camera in cameras.flat}
    planes = [
        Shape(np.array(speeds), narrowest, resolution, steps, targets).bytes_for(count)
        for *speeds, narrowest in lenses
        for resolution, count in (dict.fromkeys(bound.PROOFS, 1) | traced).items()
    ]
    # Beside the planes: sightlines, paths and their temporaries for each camera; prices; the corridor's values.
    each_step = cameras.shape[1] * (56 * targets + 160) + 80 * targets + 600
    return max(planes, default=0) + steps * each_step

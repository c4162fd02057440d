"""The raw scores of two agents' matches, and their records for pandas and CSV files."""

import csv
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np

from mate.errors import unknown
from mate.evaluation.estimates import NO_SAMPLE, Estimate, Sample, sample_of
from mate.utils.files import FilePath, replacing

Record = dict[str, Any]
DEFAULT_CONDITION = "default"

_LEVELS = ("cell", "run", "episode")
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet computes a text that begins with one
_CHUNK = 1024  # episodes that are turned into Python's numbers at a time


@dataclass(frozen=True, eq=False)
class Cell:
    """The matches between two agents under one condition: one for each pair of their training runs.

    Attributes:
        agents, runs: The labels of the cameras and the targets, and how many runs each has.
        matches: For each run of the cameras and then each of the targets, an array with a record of the metrics for
            each seed; or the reason why that match was not played.
    """

    condition: str
    agents: tuple[str, str]
    runs: tuple[int, int]
    seeds: np.ndarray
    metrics: tuple[str, ...]
    matches: Sequence[np.ndarray | str]

    @functools.cached_property
    def error(self) -> str | None:
        """Why a match was not played. The cell then has no means, as the other runs alone would flatter it."""
        return next((match for match in self.matches if isinstance(match, str)), None)

    @functools.cached_property
    def estimates(self) -> dict[str, Estimate]:
        return {metric: self.sample(metric).estimate() for metric in self.metrics}

    def scores(self, metric: str) -> np.ndarray:
        """An array of (the cameras' runs, the targets' runs, episodes), for a cell that has no error."""
        played = [match[metric] for match in self.matches if not isinstance(match, str)]
        return np.array(played).reshape(*self.runs, -1)

    def sample(self, metric: str) -> Sample:
        return NO_SAMPLE if self.error or metric not in self.metrics else sample_of(self.scores(metric), self.agents)


def records_of(cells: Sequence[Cell], by: str) -> Iterator[Record]:
    """A dict for each cell, match or episode. All have the same keys, with NaN for a metric that one lacks."""
    if by not in _LEVELS:
        raise unknown("kind of record", by, _LEVELS)
    metrics = list(dict.fromkeys(metric for cell in cells for metric in cell.metrics))
    has_errors = any(cell.error for cell in cells)
    for cell in cells:
        parts = [(_cell_record(cell, metrics), cell.error)] if by == "cell" else _match_records(cell, metrics, by)
        for record, error in parts:
            yield record | {"error": error} if has_errors else record


def _cell_record(cell: Cell, metrics: list[str]) -> Record:
    cameras, targets = cell.agents
    record = {"condition": cell.condition, "camera_agent": cameras, "target_agent": targets, "runs": len(cell.matches)}
    return record | _with_errors(cell.estimates, metrics)


def _with_errors(estimates: dict[str, Estimate], metrics: list[str]) -> Record:
    record: Record = {}
    for metric in metrics:
        record[metric], record[f"{metric}_se"], _ = estimates.get(metric, Estimate())
    return record


def _match_records(cell: Cell, metrics: list[str], by: str) -> Iterator[tuple[Record, str | None]]:
    runs = itertools.product(*map(range, cell.runs))
    for (camera_run, target_run), match in zip(runs, cell.matches, strict=True):
        names: Record = {"condition": cell.condition, "camera_agent": cell.agents[0], "camera_run": camera_run}
        names |= {"target_agent": cell.agents[1], "target_run": target_run}
        alone = Cell(cell.condition, cell.agents, (1, 1), cell.seeds, cell.metrics, [match])
        if by == "run":
            yield names | _with_errors(alone.estimates, metrics), alone.error
        else:
            blank = names | {"seed": None} | dict.fromkeys(metrics, math.nan)
            yield from ((blank | figures, alone.error) for figures in _episodes(cell.seeds, match))


def _episodes(seeds: np.ndarray, match: np.ndarray | str) -> Iterator[Record]:
    for first in range(0, len(seeds), _CHUNK):
        part = slice(first, first + _CHUNK)
        columns = {"seed": seeds[part].tolist()}
        if not isinstance(match, str):
            columns |= {metric: match[metric][part].tolist() for metric in match.dtype.names or ()}
        yield from (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def write_csv(cells: Sequence[Cell], file: TextIO) -> None:
    """Write the episodes' records, one at a time."""
    writer = csv.writer(file, lineterminator="\n")
    for index, record in enumerate(records_of(cells, "episode")):
        if not index:
            writer.writerow(map(_as_field, record))
        writer.writerow(map(_as_field, record.values()))


def save_csv(cells: Sequence[Cell], path: FilePath) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_csv(cells, file)


def _as_field(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_SIGNS) else value

"""The learning curve, as a table and as a picture."""

from pathlib import Path

import numpy as np

from mate.utils.figures import new_figure
from mate.utils.files import replacing

COLUMNS = ("steps", "seconds", "coverage_rate", "real_coverage_rate", "mean_transport_rate", "reward", "entropy")
HEADER = ",".join(COLUMNS)
HEADLINES = ("coverage_rate", "mean_transport_rate")  # what each team is judged by


class Curve:
    """A row has the steps and seconds so far, and the means of the rest since the row before."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows
        self._pending: list[list[float]] = []

    def last(self, column: str) -> float:
        return float(self.rows[-1, COLUMNS.index(column)]) if len(self.rows) else 0.0

    def note(self, **figures: float) -> None:
        self._pending.append([figures[column] for column in COLUMNS])

    def up_to_date(self) -> np.ndarray:
        """The rows, with one more for what has been noted since the last."""
        if not self._pending:
            return self.rows
        return np.vstack([self.rows, [*self._pending[-1][:2], *np.mean(self._pending, axis=0)[2:]]])

    def end_row(self) -> None:
        self.rows, self._pending = self.up_to_date(), []

    def write_table(self, path: Path) -> None:
        with replacing(path) as draft:
            formats = ["%d", "%.2f", *["%.4f"] * (len(COLUMNS) - 2)]
            np.savetxt(draft, self.up_to_date(), formats, ",", header=HEADER, comments="")

    def write_plot(self, path: Path, headline: str, title: str) -> None:
        figure = new_figure((6.4, 3.6))
        columns, axes = dict(zip(COLUMNS, self.rows.T, strict=True)), figure.subplots()
        axes.plot(columns["seconds"], columns[headline], marker=".", markersize=3)
        axes.set(xlabel=f"seconds of training ({self.last('steps'):,.0f} steps in all)")
        axes.set_title(title, parse_math=False)  # a map's name may hold dollar signs
        axes.set(ylabel=headline.replace("_", " "), xlim=(0, None))
        axes.grid(alpha=0.3)
        with replacing(path) as draft:
            figure.savefig(draft)

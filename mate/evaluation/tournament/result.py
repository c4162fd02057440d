"""What `run_tournament` returns."""

from typing import Any

from mate.constants import Team
from mate.evaluation.markup import as_html, as_markdown
from mate.evaluation.records import records_of, save_csv
from mate.evaluation.tournament import comparisons
from mate.evaluation.tournament.comparisons import Aggregate, Comparison, Side
from mate.evaluation.tournament.heat_map import save_heat_map
from mate.evaluation.tournament.json_form import as_json, scaled_score
from mate.evaluation.tournament.standings import Outcome
from mate.evaluation.tournament.tables import as_latex, report_of
from mate.utils.files import FilePath


class TournamentResult:
    """The scores of every run and episode of a tournament. A notebook displays its tables.

    Errors and intervals count the luck of the episodes, and that of the training runs where an agent has several.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    def compare(
        self, first: Side, second: Side, metric: str | None = None, team: Team | str | None = None
    ) -> Comparison:
        """The difference ``first - second``, paired by episode, and by run too if both are the same agent.

        Args:
            first, second: An agent's label, for its mean over the conditions, or a pair ``(label, condition)``.
                Either is a mean over the opponents.
            metric: By default the one that ranks the team. It is never scaled.
            team: Whose labels these are. By default the team under test.
        """
        return comparisons.compare(self._outcome, first, second, metric, team)

    def aggregate(
        self, statistic: str = "iqm", metric: str | None = None, team: Team | str | None = None
    ) -> dict[str, Aggregate]:
        """One figure for each label, from its runs' scores under each condition, scaled if there are baselines.

        Args:
            statistic: ``"iqm"`` is the mean of the middle half of those scores, ``"median"`` the median of the
                conditions' means, and ``"mean"`` the mean of all, as in Agarwal et al. (2021).
            metric, team: As for :meth:`compare`.
        """
        return comparisons.aggregate(self._outcome, statistic, metric, team)

    def to_records(self, by: str = "cell") -> list[dict[str, Any]]:
        """Dicts that are fit for ``pandas.DataFrame``.

        Each has ``condition``, ``camera_agent``, ``target_agent`` and every metric. If a match couldn't be played,
        its metrics are NaN, and ``error`` has the reason.

        Args:
            by: ``"cell"`` gives one for each pairing under each condition, with ``runs``, each ``<metric>_se``, and a
                suite's ``scaled_score``. ``"run"`` gives one for each match, with ``camera_run`` and ``target_run``,
                which count from 0. ``"episode"`` gives one for each episode of those, with its ``seed``.
        """
        cells = self._outcome.cells
        records = list(records_of(cells, by))
        for cell, record in zip(cells, records, strict=True) if by == "cell" else ():
            for name, figure in scaled_score(self._outcome, cell).items():
                record |= {name: figure.mean, f"{name}_se": figure.se}
        return records

    def to_csv(self, path: FilePath) -> None:
        """Save the episodes' records. A label that a spreadsheet would take for a formula gets a ``'`` before it."""
        save_csv(self._outcome.cells, path)

    def to_markdown(self) -> str:
        """The tables that ``mate tournament`` prints."""
        return as_markdown(report_of(self._outcome))

    def to_latex(self) -> str:
        """A ``tabular`` for each table of scores, with the best in bold. It needs no package."""
        return as_latex(self._outcome)

    def to_json(self) -> str:
        """The text of a JSON object with the rankings, the differences, all means, the settings and the version."""
        return as_json(self._outcome)

    def plot(self, path: FilePath) -> None:
        """Save a heat map as ``.png``, ``.svg`` or ``.pdf``. It needs the ``plot`` extra."""
        save_heat_map(self._outcome, path)

    def __repr__(self) -> str:
        return self.to_markdown()

    def _repr_html_(self) -> str:
        return as_html(report_of(self._outcome))

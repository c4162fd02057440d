"""What `run_tournament` returns."""

from typing import Any

from mate.evaluation.tournament.heat_map import check_plot_name, heat_map
from mate.evaluation.tournament.latex import as_latex
from mate.evaluation.tournament.records import as_json, as_records
from mate.evaluation.tournament.standings import Outcome
from mate.evaluation.tournament.tables import as_markdown
from mate.utils.files import FilePath, replacing


class TournamentResult:
    """A tournament's scores. Errors and intervals are over training runs if there are several, or else episodes."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    def to_records(self) -> list[dict[str, Any]]:
        """A dict for each pairing under each condition, fit for ``pandas.DataFrame``.

        It has ``condition``, ``camera_agent``, ``target_agent``, ``runs``, and each metric's mean with its
        ``<metric>_se``. A suite adds ``scaled_score``. If a pairing couldn't be played, ``error`` has the reason.
        """
        return as_records(self._outcome)

    def to_markdown(self) -> str:
        """The tables that ``mate tournament`` prints."""
        return as_markdown(self._outcome)

    def to_latex(self) -> str:
        """A ``tabular`` for each table of scores, with the best in bold. It needs no package."""
        return as_latex(self._outcome)

    def to_json(self) -> str:
        """The text of a JSON object with all figures, the settings and the version."""
        return as_json(self._outcome)

    def plot(self, path: FilePath) -> None:
        """Save a heat map as ``.png``, ``.svg`` or ``.pdf``. It needs the ``plot`` extra."""
        check_plot_name(path)
        with replacing(path) as draft:
            heat_map(self._outcome).savefig(draft)

    def __str__(self) -> str:
        return self.to_markdown()

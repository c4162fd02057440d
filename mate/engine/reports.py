"""`Report`: how the last step or reset went."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mate.constants import Team
from mate.jit.stages import Stages


class Report(NamedTuple):
    """The arrays that a game's stages fill after a step. They may be the game's own memory: never write to them.

    Attributes:
        scores: The shape is (worlds, `Score`).
        details: Arrays over worlds by name. Under a team's label is a dict of (worlds, members) arrays.
        from_hooks: More details, whose names and shapes only users' hooks know. A stage refills this very dict.
        deferred: These add the stages for details that describe only the present. `FrameSkip` adds up a report after
            each step of the rules, and would waste time on those.
    """

    scores: np.ndarray
    details: dict[str, Any]
    from_hooks: dict[str, np.ndarray] | None = None
    deferred: tuple[Callable[[Stages], None], ...] = ()

    def with_details(self, team: Team | None = None, /, **details: np.ndarray) -> "Report":
        """This report with more details: shared ones, or one team's."""
        added = details if team is None else {team.label: self.details.get(team.label, {}) | details}
        return self._replace(details=self.details | added)

    def deferring(self, add_stages: Callable[[Stages], None]) -> "Report":
        """This report with one more function in `deferred`."""
        return self._replace(deferred=(*self.deferred, add_stages))

    def completed(self, stages: Stages) -> "Report":
        """Add the `deferred` stages, after which all details are filled."""
        for add_stages in self.deferred:
            add_stages(stages)
        return self._replace(deferred=())

    def merged(self) -> "Report":
        """Once the stages have run: this report, with what the hooks gave among its `details`."""
        return Report(self.scores, self.details | self.from_hooks) if self.from_hooks else self

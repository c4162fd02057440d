"""The three files that a run writes."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mate.errors import MateError
from mate.train.curve import HEADER
from mate.utils.files import FilePath, as_path
from mate.utils.outputs import beside, check_outputs, is_same_file


class Outputs(NamedTuple):
    agent: Path
    table: Path  # of the learning curve
    plot: Path

    @classmethod
    def of(cls, out: FilePath) -> "Outputs":
        path = as_path("out", out)
        if path.suffix.lower() in (".csv", ".png"):
            raise MateError(f"cannot save the agent as {path}, which is where its curve goes; end its name in .npz")
        if not path.parent.is_dir():
            raise MateError(f"cannot write {path}: there is no folder {path.parent}")
        if path.is_dir():
            raise MateError(f"cannot write {path}: it is a folder")
        return cls(path, beside(path, ".csv", (".npz",)), beside(path, ".png", (".npz",)))

    def check(self, inputs: Iterable[object], checkpoint: Path | None, overwrite: bool) -> None:
        """Refuse to replace an input, or an earlier agent that is neither resumed nor given up by `overwrite`.

        The user named only the agent's file, so the other two may replace nothing but that agent's earlier curve.
        """
        is_elsewhere = checkpoint is not None and not is_same_file(checkpoint, self.agent)
        names = ("out", "its learning curve", "the curve's plot")
        check_outputs(dict(zip(names, self, strict=True)), [*inputs, checkpoint if is_elsewhere else None])
        if (checkpoint is None or is_elsewhere) and not overwrite and self.agent.exists() and self.agent.stat().st_size:
            advice = f"add --out {shlex.quote(str(checkpoint))}" if is_elsewhere else "add --resume"
            raise MateError(
                f"training would replace {self.agent}; to go on with the earlier run, {advice}, and to replace the "
                "file, --overwrite (in Python, these are keywords); or choose another --out"
            )
        if self.table.exists():
            with self.table.open("rb") as table:
                is_curve = HEADER.encode() in table.read(2 * len(HEADER))
            namesakes = (self.table.with_suffix(""), self.table.with_suffix(".npz"))
            is_anothers = not self.agent.exists() and any(path.is_file() for path in namesakes)
            foreign = self.table if is_anothers or not is_curve else None
        else:
            foreign = self.plot if self.plot.exists() and not self.agent.exists() else None
        if foreign:
            raise MateError(
                f"the learning curve of {self.agent} would replace {foreign}; move that, or choose another name"
            )

"""Episodes that were recorded: the recorder, the files, and the export to Minari."""

from mate.trajectory.datasets import export_to_minari
from mate.trajectory.trajectory import Trajectory

__all__ = ["Trajectory", "export_to_minari"]

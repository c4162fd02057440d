"""MetaSim's cameras: `CameraScan`'s rays, as images one pixel high."""

import numpy as np

from mate.engine.game import Game
from mate.engine.states import States, snapshot_of
from mate.integrations.metasim.frame import Frame, Parts
from mate.wrappers.observation.camera_scan import CameraScan


class Imager:
    """Scans as the game's own `CameraScan` does, or if it has none, as one with the defaults would."""

    def __init__(self, game: Game) -> None:
        bare = game.layers[0].inner if game.layers else game
        scans = game.layers_of(CameraScan) or ([CameraScan(bare)] if game.worlds.counts.cameras else [])
        self._scan = scans[0] if scans else None
        self.labels = self._scan.instance_names if self._scan else {}

    def cameras_of(self, states: States, frame: Frame) -> dict[str, Parts]:
        if self._scan is None:
            return {}
        images = self._scan.images(snapshot_of(states).worlds.raw)
        cameras = {}
        for index in range(states.config.num_cameras):
            robot = frame.entities[name := f"camera_{index}"]
            viewing_angles = robot["dof_pos"][:, 1]
            cameras[name] = {
                "rgb": images["rgb"][:, index, None],
                "depth": _along_the_axis(images["depth"][:, index], viewing_angles)[:, None],
                "instance_seg": images["instance"][:, index, None],
                "pos": robot["pos"],
                "quat_world": robot["rot"],
                "intrinsics": _intrinsics(viewing_angles, images["depth"].shape[-1]),
            }
        return cameras


def _along_the_axis(ranges: np.ndarray, viewing_angles: np.ndarray) -> np.ndarray:
    """MetaSim's depth is the distance to the image plane, where a scan's is the length of the ray."""
    width = ranges.shape[-1]
    offsets = (np.arange(width) + 0.5) / width - 0.5  # in viewing angles
    return ranges * np.cos(viewing_angles[:, None] * offsets)


def _intrinsics(viewing_angles: np.ndarray, width: int) -> np.ndarray:
    """Of a pinhole with the same viewing angle. The rays themselves are evenly spaced in angle."""
    matrices = np.tile([[0.0, 0.0, width / 2], [0.0, 0.0, 0.5], [0.0, 0.0, 1.0]], (len(viewing_angles), 1, 1))
    matrices[:, 0, 0] = matrices[:, 1, 1] = width / 2 / np.tan(viewing_angles / 2)
    return matrices

"""`CameraMetrics`: the measures that papers on camera networks report, written as a user would write them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mate.engine.game import Game
from mate.engine.states import States
from mate.errors import MateError
from mate.wrappers.hooks.base import Hooks, written_hooks
from mate.wrappers.hooks.layer import HookLayer


class _Measures(Hooks):
    """The hooks of `CameraMetrics`."""

    metrics: Mapping[str, str] = {
        "double_coverage_rate": "mean",
        "longest_gap": "last",
        "rotation_per_step": "mean",
        "zoom_per_step": "mean",
    }

    @property
    def memory(self) -> dict[str, ArrayLike]:  # type: ignore[override]
        cameras, targets = np.zeros(self.config.num_cameras), np.zeros(self.config.num_targets)
        measures = {"longest_gap": targets, "rotation_per_step": cameras, "zoom_per_step": cameras}
        earlier = {"present_gap": targets, "earlier_orientation": cameras, "earlier_viewing_angle": cameras}
        return {"double_coverage_rate": 0.0, **measures, **earlier}

    def before_step(self, states: States) -> None:
        states.extras["earlier_orientation"] = states.cameras.orientation
        states.extras["earlier_viewing_angle"] = states.cameras.viewing_angle

    def update(self, states: States) -> None:
        cameras, extras = states.cameras, states.extras
        watchers = extras["camera_target_view_mask"].sum(axis=1)
        extras["double_coverage_rate"] = (watchers >= 2).mean(axis=1)
        extras["present_gap"] = np.where(watchers > 0, 0.0, extras["present_gap"] + 1)
        extras["longest_gap"] = np.maximum(extras["longest_gap"], extras["present_gap"])
        turn = abs(cameras.orientation - extras["earlier_orientation"])
        extras["rotation_per_step"] = np.minimum(turn, 360 - turn)
        extras["zoom_per_step"] = abs(cameras.viewing_angle - extras["earlier_viewing_angle"])


class CameraMetrics(HookLayer):
    """Add four metrics of camera networks to a match or a tournament. The game stays the same.

    They are ``double_coverage_rate``, ``longest_gap``, ``rotation_per_step`` and ``zoom_per_step``, as
    :doc:`/papers` defines them.

    >>> result = mate.run_match("4v8-9", "naive", episodes=2, max_episode_steps=50, wrappers=[mate.CameraMetrics])
    >>> result.double_coverage_rate.mean < result.coverage_rate.mean
    True
    """

    REPEATABLE = False

    def __init__(self, env: Game) -> None:
        if env.action_repeat > 1:
            raise MateError("CameraMetrics looks at every step of the game, so put FrameSkip outside it")
        measures = _Measures()
        measures.config = env.worlds.config
        super().__init__(env, measures, written_hooks(measures, Hooks), (), "CameraMetrics")

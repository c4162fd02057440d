"""`EpisodeDraw`: draws the layouts and cargo of new episodes, and says what went wrong."""

import math
import warnings

import numpy as np

from mate.config import Config
from mate.config.sections import LENS_KEYS
from mate.core.placement import ALL_PLACED, PLAN, SITE
from mate.errors import MateError


class EpisodeDraw:
    """Draws the layouts of new episodes, and warns once if the map is too crowded."""

    def __init__(self, config: Config) -> None:
        self._config, self._has_warned = config, False
        self._trouble = np.array([ALL_PLACED, 0])
        self.arguments = _plan_of(config), _sites_of(config), self._trouble  # of `rules.draw_episodes`

    def check(self) -> None:
        """Raise if a target has found no room since the last check, and warn if an obstacle has."""
        config, (homeless_target, dropped_obstacles) = self._config, self._trouble.tolist()
        if homeless_target != ALL_PLACED:
            self._trouble[0] = ALL_PLACED
            raise MateError(
                f"{config.name}: target {homeless_target} found no room in any layout that was tried; its "
                f"range {list(config.target.ranges[homeless_target])} is covered by obstacles, cameras "
                "or the clearing at a warehouse's centre"
            )
        if dropped_obstacles and not self._has_warned:
            # Navigation is crowded by design, and its users could do nothing about it.
            if config.obstacle != Config("MATE-Navigation").obstacle:
                warnings.warn(f"{config.name}: an obstacle found no room in its range, and has radius 0", stacklevel=1)
            self._has_warned = True


def _plan_of(config: Config) -> np.ndarray:
    plan = np.zeros(1, PLAN)
    plan["step_size"] = config.target.step_size
    plan["radius_low"], plan["radius_high"] = config.obstacle.radius_range
    plan["num_high_capacity"] = math.floor(config.num_targets * config.high_capacity_target_split + 1e-9)
    plan["num_cargoes"] = config.num_cargoes_per_target * config.num_targets
    plan["shuffle"] = config.shuffle_entities
    plan["start_with_cargoes"] = config.targets_start_with_cargoes
    return plan


def _sites_of(config: Config) -> np.ndarray:
    ranges = (*config.camera.ranges, *config.target.ranges, *config.obstacle.ranges)
    sites = np.array([(*each, *(0.0 for _ in LENS_KEYS)) for each in ranges], SITE)
    for name in LENS_KEYS:
        sites[name][: config.num_cameras] = config.camera[name]
    return sites

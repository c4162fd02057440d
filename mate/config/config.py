"""`Config`: a whole configuration, checked."""

import math
from collections.abc import Mapping
from typing import Annotated

from mate.config import limits
from mate.config.frozen_mapping import FrozenMapping
from mate.config.sections import LENS_KEYS, CameraSection, ObstacleSection, TargetSection, check_targets_outside
from mate.config.sources import find, overridden
from mate.config.values import choice, flag, number, optional, text
from mate.constants import MAP_WIDTH
from mate.errors import MateError
from mate.utils.files import FilePath

FORMAT_VERSION = 2  # which added a list of values for the cameras' `LENS_KEYS`

_version = number(1, math.inf, whole=True)


class Config(FrozenMapping):
    """A map and its rules: validated, immutable and hashable.

    Each key of a configuration file can be read as an attribute or as an item.

    Args:
        config: A preset's name, the path of a YAML or JSON file, a mapping or another `Config`.
            The default is ``"MATE-4v8-9"``.
        **overrides: Top-level keys to replace. A section is merged key by key, and None removes it.

    >>> config = Config("4v2-9", max_episode_steps=500, target={"step_size": 10})
    >>> config
    <Config 'MultiAgentTracking(4v2, 9)'>
    >>> config.target.step_size, config["target"]["sight_range"], config.freight_scale
    (10.0, 500.0, 200)
    """

    version: Annotated[int, _version] = 1
    name: Annotated[str, optional(text)] = ""
    max_episode_steps: Annotated[int, number(1, limits.MAX_EPISODE_STEPS, whole=True)] = 10_000
    num_cargoes_per_target: Annotated[int, number(4, limits.MAX_CARGOES_PER_TARGET, whole=True)] = 8
    high_capacity_target_split: Annotated[float, number(0, 1)] = 0.5
    targets_start_with_cargoes: Annotated[bool, flag] = True
    shuffle_entities: Annotated[bool, flag] = True
    bounty_factor: Annotated[float, number(0, limits.MAX_BOUNTY_FACTOR)] = 1.0
    reward_type: Annotated[str, choice("dense", "sparse")] = "dense"
    camera: Annotated[CameraSection, optional(CameraSection)] = CameraSection("camera", {})
    target: Annotated[TargetSection, optional(TargetSection)] = TargetSection("target", {})
    obstacle: Annotated[ObstacleSection, optional(ObstacleSection)] = ObstacleSection("obstacle", {})

    def __init__(self, config: FilePath | Mapping[str, object] | None = None, **overrides: object) -> None:
        if isinstance(config, Config) and not overrides:
            vars(self).update(config)
            return
        if isinstance(config, Config) and config.name == config._name_from_counts():
            config = {**config, "name": None}  # the overrides may change the counts
        given, file = find(config)
        try:
            self._read(overridden(given, overrides))
        except MateError as error:
            if file is None:
                raise
            raise type(error)(f"{file}{' with overrides' if overrides else ''}: {error}") from None

    def _read(self, given: Mapping[str, object]) -> None:
        # First of all, since a newer file may well have keys that are unknown here.
        if (version := _version("version", given.get("version", FORMAT_VERSION))) > FORMAT_VERSION:
            raise MateError(
                f"format version {version:g} is newer than this release reads ({FORMAT_VERSION}); upgrade mate-tracking"
            )
        super().__init__("", given)
        if not self.num_targets:
            raise MateError("a map needs a target, under target.location or target.location_random_range")
        check_targets_outside(self.target, "camera", self.camera, (self.camera.radius, self.camera.radius))
        check_targets_outside(self.target, "obstacle", self.obstacle, self.obstacle.radius_range)
        vars(self)["name"] = self.name or self._name_from_counts()
        # The oldest version that can say all this, so that every release that could read a copy does.
        vars(self)["version"] = 2 if any(isinstance(self.camera[key], tuple) for key in LENS_KEYS) else 1

    def _name_from_counts(self) -> str:
        return f"MultiAgentTracking({self.num_cameras}v{self.num_targets}, {self.num_obstacles})"

    @property
    def num_cameras(self) -> int:
        """C, which may be 0."""
        return self.camera.count

    @property
    def num_targets(self) -> int:
        """T, which is at least 1."""
        return self.target.count

    @property
    def num_obstacles(self) -> int:
        """O, which may be 0."""
        return self.obstacle.count

    @property
    def freight_scale(self) -> int:
        """F, the freight of one unit of cargo, which is the steps that it takes to cross the map."""
        return math.ceil(MAP_WIDTH / self.target.step_size)

    @property
    def bounty_scale(self) -> int:
        """B, the bounty that one unit of cargo starts with."""
        return math.ceil(self.freight_scale * self.bounty_factor)

    @property
    def max_target_team_episode_reward(self) -> int:
        """What the targets earn by delivering everything unseen."""
        return (self.freight_scale + self.bounty_scale) * self.num_cargoes_per_target * self.num_targets

    def __repr__(self) -> str:
        return f"<Config {self.name!r}>"

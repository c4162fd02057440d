"""`CameraScan`: gives cameras images."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config.sections import values_of
from mate.constants import MAP_WIDTH, Team
from mate.engine.game import Game
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.programs import add_copy_into
from mate.engine.spaces import box
from mate.errors import MateError, unknown, whole_number
from mate.jit.stages import Eager, Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.observation.ray_casting import color, scan

_CHANNELS = ("depth", "instance", "rgb")
_MAX_WIDTH = 4096
_RAY_COST = 8  # nanoseconds


class CameraScan(GameWrapper):
    """Add what each camera's lens sees: one row of rays across its viewing angle, from left to right.

    Each camera then observes a dict: a key for each channel, and ``"state"`` for the usual vector.

    Args:
        width: The number of rays, up to 4096.
        channels: Any of ``"depth"``, the distance to the first hit or else the sight range; ``"instance"``,
            the id of what was hit, which ``env.instance_names`` looks up; and ``"rgb"``, its colour.

    >>> env = mate.CameraScan(mate.MultiCamera(mate.make("MATE-4v8-9-v0")), width=32)
    >>> observations, info = env.reset(seed=0)
    >>> {key: values.shape for key, values in observations.items()}
    {'state': (4, 126), 'depth': (4, 32), 'instance': (4, 32), 'rgb': (4, 32, 3)}
    >>> env.instance_names[5]
    'target_0'
    """

    def __init__(self, env: Game, width: int = 64, channels: Iterable[str] = _CHANNELS) -> None:
        super().__init__(env, Team.CAMERA)
        self._width = whole_number("width", width, 1, _MAX_WIDTH)
        self._channels = _as_channels(channels)
        # A state may set a range as long as the map is wide.
        self._farthest = float(max(*values_of(self.worlds.config.camera.max_sight_range), MAP_WIDTH))
        inner = env.observation_space(Team.CAMERA)
        if isinstance(inner, spaces.Dict) and (taken := sorted(set(inner) & set(self._channels))):
            raise MateError(f"CameraScan can't add {taken[0]!r}: the cameras' observations already have that key")
        kinds = self.worlds.counts._asdict().items()
        names = [f"{kind.removesuffix('s')}_{index}" for kind, count in kinds for index in range(count)]
        self.instance_names = dict(enumerate(["nothing", *names]))

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        if obs_format.team is not Team.CAMERA:
            self.inner.add_observation(stages, percept, obs_format, out)
            return
        is_dict = isinstance(self.inner.presented_space(obs_format), spaces.Dict)
        inner = {key: part for key, part in out.items() if key not in self._channels} if is_dict else out["state"]
        self.inner.add_observation(stages, percept, obs_format, inner)
        self._add_images(stages, self.worlds.raw, {channel: out[channel] for channel in self._channels})

    def images(self, raw: np.ndarray) -> dict[str, np.ndarray]:
        """All channels of any worlds of this map, in new arrays."""
        shape = len(raw), self.worlds.counts.cameras, self._width
        images: dict[str, np.ndarray] = {
            "depth": np.empty(shape),
            "instance": np.empty(shape, np.int32),
            "rgb": np.empty((*shape, 3), np.uint8),
        }
        self._add_images(Eager(len(raw), self.threads), raw, images)
        return images

    def _add_images(self, stages: Stages, raw: np.ndarray, images: Observations) -> None:
        """Fill `images`, which has an array of shape (worlds, cameras, width, ...) for some of the channels."""
        shape = len(raw), self.worlds.counts.cameras, self._width
        instance = images["instance"] if "instance" in images else np.zeros(shape, np.int32)
        depth = np.zeros(shape)  # in full precision, as it decides which disc a ray meets first
        stages.add(scan, raw, self._farthest, depth, instance, cost=_RAY_COST * shape[1] * shape[2])
        if "depth" in images:
            add_copy_into(stages, depth, images["depth"])
        if "rgb" in images:
            stages.add(color, raw, instance, images["rgb"])

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        space = self.inner.presented_space(obs_format)
        if obs_format.team is not Team.CAMERA:
            return space
        images = {
            "depth": box(np.zeros(self._width), np.full(self._width, self._farthest), obs_format.dtype),
            "instance": spaces.Box(0, sum(self.worlds.counts), (self._width,), np.int32),
            "rgb": spaces.Box(0, 255, (self._width, 3), np.uint8),
        }
        parts = space.items() if isinstance(space, spaces.Dict) else [("state", space)]
        return spaces.Dict([*parts, *((channel, images[channel]) for channel in self._channels)])


def _as_channels(channels: Any) -> tuple[str, ...]:
    given = list(channels) if isinstance(channels, Iterable) and not isinstance(channels, str) else [channels]
    for channel in given:
        if not isinstance(channel, str) or channel not in _CHANNELS:
            raise unknown("channel", channel, _CHANNELS)
    if not given:
        raise MateError(f"CameraScan needs at least one of the channels {', '.join(_CHANNELS)}")
    return tuple(channel for channel in _CHANNELS if channel in given)

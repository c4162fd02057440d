"""Gives cameras images."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config.sections import values_of
from mate.constants import MAP_WIDTH, Team
from mate.engine.game import Game
from mate.engine.observations import ObservationFormat, Percept
from mate.engine.spaces import box
from mate.errors import MateError, unknown, whole_number
from mate.jit.thread_pool import parallel_for
from mate.wrappers.base import GameWrapper
from mate.wrappers.observation.ray_casting import color, scan

_CHANNELS = ("depth", "instance", "rgb")
_MAX_WIDTH = 4096
_WORLDS_PER_THREAD = 32  # a scan takes as long as many steps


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
        self._farthest = max(*values_of(self.worlds.config.camera.max_sight_range), MAP_WIDTH)
        inner = env.observation_space(Team.CAMERA)
        if isinstance(inner, spaces.Dict) and (taken := sorted(set(inner) & set(self._channels))):
            raise MateError(f"CameraScan can't add {taken[0]!r}: the cameras' observations already have that key")
        kinds = self.worlds.counts._asdict().items()
        names = [f"{kind.removesuffix('s')}_{index}" for kind, count in kinds for index in range(count)]
        self.instance_names = dict(enumerate(["nothing", *names]))

    def present(self, percept: Percept, obs_format: ObservationFormat) -> Any:
        observations = self.inner.present(percept, obs_format)
        if obs_format.team is not Team.CAMERA:
            return observations
        images = self.images(percept.worlds.raw, obs_format.dtype, "rgb" in self._channels)
        parts = observations if isinstance(observations, dict) else {"state": observations}
        return parts | {channel: images[channel] for channel in self._channels}

    def images(self, raw: np.ndarray, dtype: np.dtype, has_rgb: bool) -> dict[str, np.ndarray]:
        """Each channel of these worlds, as (worlds, cameras, width, ...)."""
        shape = len(raw), self.worlds.counts.cameras, self._width
        depth, instance = np.empty(shape), np.empty(shape, np.int32)
        parallel_for(scan, len(raw), self.threads, raw, depth, instance, grain=_WORLDS_PER_THREAD)
        images = {"depth": np.minimum(depth, self._farthest, out=depth).astype(dtype, copy=False), "instance": instance}
        if has_rgb:
            images["rgb"] = np.empty((*shape, 3), np.uint8)
            parallel_for(color, len(raw), self.threads, raw, instance, images["rgb"])
        return images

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

"""Wrappers that change what a team perceives. They edit a copy of the worlds, so the game goes on as it would."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import MAP_WIDTH, Team
from mate.core.geometry import cos_sin, length
from mate.core.records import BY_CAMERAS, BY_TARGETS, cameras_of, cameras_seen, targets_of, targets_seen, world_at
from mate.core.rules import blind_inactive_cameras
from mate.core.sight import let_targets_look
from mate.core.worlds import Worlds
from mate.engine.game import Game
from mate.engine.observations import Percept
from mate.jit.decorators import inline, kernel
from mate.jit.rng import branch, fraction
from mate.jit.thread_pool import parallel_for
from mate.jit.views import Record
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect
from mate.wrappers.parameters import Parameter, Tunable

_EDGE = 1e-9  # what lies exactly at the end of a range is within it, whatever rounding does


class _Senses(GameWrapper):
    @abstractmethod
    def amend(self, team: Team, worlds: Worlds, noise: np.ndarray | None) -> np.ndarray | None:
        """Edit the parts of a percept, which are copies. Returns the noise."""

    def perceive(self, team: Team) -> Percept:
        percept = self.inner.perceive(team)
        if team not in self.applies_to:
            return percept
        worlds, noise = percept.worlds.copy(), None if percept.noise is None else percept.noise.copy()
        noise = self.amend(team, worlds, noise)
        if team is Team.CAMERA:
            blind_inactive_cameras(worlds.raw)
        return Percept(worlds, noise)


class EnhancedObservation(_Senses):
    """Let a team see everything. Targets also know which warehouses are empty.

    Rewards and metrics still go by what the cameras really see.

    Args:
        team: ``"both"``, ``"camera"``, ``"target"`` or ``"none"``.

    >>> env = mate.EnhancedObservation(mate.make("MATE-4v8-9-v0"), team="camera")
    >>> (cameras, targets), info = env.reset(seed=0)
    >>> cameras[0, mate.observation_slices_of("camera", 4, 8, 9)["opponent_mask"]]
    array([1., 1., 1., 1., 1., 1., 1., 1.])
    """

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team, Effect.REVEALS)

    def amend(self, team: Team, worlds: Worlds, noise: np.ndarray | None) -> np.ndarray | None:
        for seen in worlds.sight(team):
            seen[:] = True
        if team is Team.TARGET:
            worlds["targets"]["empty_bits"] = worlds["waiting"].sum(axis=-1)[:, None] == 0
        return noise


@kernel
def _pool(start: int, stop: int, known: np.ndarray, noise: np.ndarray | None) -> None:
    """Give all members what any of them knows. Those who are told of a sighting get its noise too."""
    for world in range(start, stop):
        for thing in range(known.shape[2]):
            witness = 0
            while witness < known.shape[1] and not known[world, witness, thing]:
                witness += 1
            for member in range(known.shape[1] if witness < known.shape[1] else 0):
                if noise is not None and not known[world, member, thing]:
                    noise[world, member, thing, 0] = noise[world, witness, thing, 0]
                    noise[world, member, thing, 1] = noise[world, witness, thing, 1]
                known[world, member, thing] = True


class SharedFieldOfView(_Senses):
    """Let all of a team see each other, and every opponent and obstacle that any of them sees.

    Targets also pool what they know of empty warehouses.

    Args:
        team: As for :func:`EnhancedObservation`.

    >>> env = mate.SharedFieldOfView(mate.make("MATE-4v8-9-v0"))
    >>> (cameras, targets), info = env.reset(seed=0)
    >>> seen = cameras[:, mate.observation_slices_of("camera", 4, 8, 9)["opponent_mask"]]
    >>> bool((seen == seen[0]).all())
    True
    """

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team, Effect.POOLS)

    def amend(self, team: Team, worlds: Worlds, noise: np.ndarray | None) -> np.ndarray | None:
        sight = worlds.sight(team)
        sight.teammates[:] = True
        parallel_for(_pool, len(worlds), self.threads, sight.opponents, noise)
        parallel_for(_pool, len(worlds), self.threads, sight.obstacles, None)
        if team is Team.TARGET:
            parallel_for(_pool, len(worlds), self.threads, worlds["targets"]["empty_bits"], None)
        return noise


@inline
def _is_within(world: Record, is_camera: bool, member: int, opponent: int, sight_scale: float) -> bool:
    camera = cameras_of(world)[member if is_camera else opponent]
    target = targets_of(world)[opponent if is_camera else member]
    # As in the rules, a target's range only has to reach the camera's rim.
    reach = sight_scale * camera.sight_range if is_camera else sight_scale * target.sight_range + camera.radius
    return length(target.x - camera.x, target.y - camera.y) <= reach + _EDGE


@kernel
def _degrade(
    start: int,
    stop: int,
    worlds: np.ndarray,
    is_camera: bool,
    keys: np.ndarray,
    settings: tuple[np.ndarray, np.ndarray, np.ndarray],
    noise: np.ndarray | None,
) -> None:
    for index in range(start, stop):
        sight_scale, miss_rate, deviation = settings[0][index], settings[1][index], settings[2][index]
        world = world_at(worlds, index)
        cameras, targets = world.num_cameras, world.num_targets
        draws = branch(keys[index], world.step)
        if not is_camera:
            let_targets_look(world)
        for member in range(cameras if is_camera else targets):
            seen = (targets_seen(world, BY_CAMERAS) if is_camera else cameras_seen(world, BY_TARGETS))[member]
            for opponent in range(targets if is_camera else cameras):
                if not seen[opponent]:
                    continue
                pair = branch(branch(draws, member), opponent)
                is_noticed = fraction(branch(pair, 0)) >= miss_rate
                seen[opponent] = is_noticed and _is_within(world, is_camera, member, opponent, sight_scale)
                if noise is not None:  # by the Box-Muller transform
                    size = deviation * math.sqrt(-2.0 * math.log(1.0 - fraction(branch(pair, 1))))
                    cos, sin = cos_sin(360.0 * fraction(branch(pair, 2)))
                    noise[index, member, opponent, 0] += size * cos
                    noise[index, member, opponent, 1] += size * sin


class PartialObservation(_Senses, Tunable):
    """Make opponents harder to sense. Rewards and metrics don't change.

    The three numbers can be assigned later, and may be one for each world.

    Args:
        team: As for :func:`EnhancedObservation`.
        sight_scale: Opponents beyond this share of the observer's present range are not seen. Above 1, it
            only matters around a wrapper that shows more.
        miss_rate: The chance, for each observer and step, of missing an opponent that it would have seen.
        position_noise: The deviation of Gaussian noise on each coordinate of a seen opponent.

    >>> env = mate.PartialObservation(mate.make("MATE-4v8-9-v0"), "camera", miss_rate=1.0)
    >>> (cameras, targets), info = env.reset(seed=0)
    >>> bool(cameras[:, mate.observation_slices_of("camera", 4, 8, 9)["opponent_mask"]].any())
    False
    """

    REPEATABLE = True
    sight_scale, miss_rate, position_noise = Parameter(), Parameter(0, 1), Parameter(0, MAP_WIDTH)

    def __init__(
        self,
        env: Game,
        team: Team | str = "both",
        sight_scale: ArrayLike = 1.0,
        miss_rate: ArrayLike = 0.0,
        position_noise: ArrayLike = 0.0,
    ) -> None:
        super().__init__(env, team, Effect.DEGRADES)
        self.sight_scale, self.miss_rate, self.position_noise = sight_scale, miss_rate, position_noise

    def amend(self, team: Team, worlds: Worlds, noise: np.ndarray | None) -> np.ndarray | None:
        if noise is None and self.position_noise.any():
            noise = np.zeros((len(worlds), worlds.counts[team], worlds.counts[team.opponent], 2))
        settings = self.sight_scale, self.miss_rate, self.position_noise
        parallel_for(
            _degrade, len(worlds), self.threads, worlds.raw, team is Team.CAMERA, self.keys(team), settings, noise
        )
        return noise

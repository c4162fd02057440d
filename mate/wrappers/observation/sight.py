"""Wrappers that change what a team perceives. They edit its percept, so the game goes on as it would."""

import math
from abc import abstractmethod
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import MAP_WIDTH, NUM_WAREHOUSES, Team
from mate.core.geometry import cos_sin, length
from mate.core.records import BY_CAMERAS, cameras_of, cameras_seen, obstacles_seen, targets_of, targets_seen, world_at
from mate.core.sight import blind
from mate.engine.game import Game
from mate.engine.percepts import EMPTY_BITS_AT, Percept
from mate.jit.decorators import inline, kernel, view
from mate.jit.memory import clear
from mate.jit.rng import branch, fraction
from mate.jit.simd import LANES, Lanes, as_number, first_bits, maximum, pack, take_bit, with_lane
from mate.jit.simd_io import FLAGS_AT_ONCE, flags_at, load, store, store_flags
from mate.jit.stages import Stages
from mate.jit.views import Record
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect
from mate.wrappers.parameters import Parameter, Tunable

_EDGE = 1e-9  # what lies exactly at the end of a range is within it, whatever rounding does
_PAIR_COST = 5  # nanoseconds for each camera and target


@view
def _opponents_seen(sight: Record, team: int) -> np.ndarray:
    return targets_seen(sight, team) if team == BY_CAMERAS else cameras_seen(sight, team)


@inline
def _reveal(seen: np.ndarray, count: int) -> None:
    for member in range(len(seen)):
        for first in range(0, count, LANES):
            store_flags(seen[member], first, first_bits(count - first))


@inline
def _tell_all(beliefs: np.ndarray, is_empty: Lanes) -> None:
    for member in range(len(beliefs)):
        store(beliefs[member], EMPTY_BITS_AT, is_empty, NUM_WAREHOUSES)


@kernel
def _blind_inactive_cameras(start: int, stop: int, worlds: np.ndarray, masks: np.ndarray) -> None:
    for index in range(start, stop):
        cameras = cameras_of(world_at(worlds, index))
        for member in range(len(cameras)):
            if not cameras[member].is_active:
                blind(world_at(masks, index), member)


class _MoreSight(GameWrapper):
    """The base of wrappers that let a team know more than the rules do. A camera that is off stays blind."""

    @abstractmethod
    def add_sight(self, stages: Stages, percept: Percept) -> None:
        """Edit the percept's masks."""

    @abstractmethod
    def add_beliefs(self, stages: Stages, beliefs: np.ndarray) -> None:
        """Edit the empty bits in the targets' beliefs."""

    def add_percept(self, stages: Stages, team: Team, with_sight: bool = True) -> Percept:
        percept = self.inner.add_percept(stages, team, with_sight)
        if team not in self.applies_to:
            return percept
        if with_sight:
            self.add_sight(stages, percept := percept.with_own_masks(stages))
            if team is Team.CAMERA:
                stages.add(_blind_inactive_cameras, self.worlds.raw, percept.masks)
        if team is Team.TARGET:
            percept = percept.with_own_beliefs(stages)
            self.add_beliefs(stages, cast(np.ndarray, percept.beliefs))
        return percept


@kernel
def _reveal_all(start: int, stop: int, team: int, masks: np.ndarray) -> None:
    for index in range(start, stop):
        sight = world_at(masks, index)
        _reveal(cameras_seen(sight, team), sight.num_cameras)
        _reveal(targets_seen(sight, team), sight.num_targets)
        _reveal(obstacles_seen(sight, team), sight.num_obstacles)


@kernel
def _reveal_empty_warehouses(start: int, stop: int, worlds: np.ndarray, beliefs: np.ndarray) -> None:
    for index in range(start, stop):
        waiting, is_empty = world_at(worlds, index).waiting, pack((0.0,))
        for warehouse in range(NUM_WAREHOUSES):
            cargo = 0.0
            for goal in range(NUM_WAREHOUSES):
                cargo += waiting[warehouse, goal]
            is_empty = with_lane(is_empty, warehouse, as_number(cargo == 0))
        _tell_all(beliefs[index], is_empty)


class EnhancedObservation(_MoreSight):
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

    def add_sight(self, stages: Stages, percept: Percept) -> None:
        stages.add(_reveal_all, int(percept.team), percept.masks)

    def add_beliefs(self, stages: Stages, beliefs: np.ndarray) -> None:
        stages.add(_reveal_empty_warehouses, self.worlds.raw, beliefs)


@inline
def _pool(seen: np.ndarray) -> None:
    """Let all members see what any of them does."""
    for first in range(0, seen.shape[1], LANES):
        flags = 0
        for member in range(len(seen)):
            flags |= flags_at(seen[member], first, LANES)
        for member in range(len(seen)):
            store_flags(seen[member], first, flags)


@kernel
def _pool_sight(start: int, stop: int, team: int, masks: np.ndarray) -> None:
    for index in range(start, stop):
        sight = world_at(masks, index)
        _pool(_opponents_seen(sight, team))
        _pool(obstacles_seen(sight, team))
        teammates = cameras_seen(sight, team) if team == BY_CAMERAS else targets_seen(sight, team)
        _reveal(teammates, len(teammates))


@kernel
def _pool_noise(start: int, stop: int, team: int, masks: np.ndarray, noise: np.ndarray) -> None:
    """A member who doesn't see an opponent gets the noise of the first member who does."""
    for index in range(start, stop):
        seen, offsets = _opponents_seen(world_at(masks, index), team), noise[index]
        for opponent in range(offsets.shape[1]):
            witness = 0
            while witness < len(seen) and not seen[witness, opponent]:
                witness += 1
            for member in range(len(seen) if witness < len(seen) else 0):
                if not seen[member, opponent]:
                    for axis in range(2):
                        offsets[member, opponent, axis] = offsets[witness, opponent, axis]


@kernel
def _pool_empty_bits(start: int, stop: int, beliefs: np.ndarray) -> None:
    for index in range(start, stop):
        is_empty = pack((0.0,))
        for member in range(beliefs.shape[1]):
            is_empty = maximum(is_empty, load(beliefs[index, member], EMPTY_BITS_AT))
        _tell_all(beliefs[index], is_empty)


class SharedFieldOfView(_MoreSight):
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

    def add_sight(self, stages: Stages, percept: Percept) -> None:
        if percept.noise is not None:
            stages.add(_pool_noise, int(percept.team), percept.masks, percept.noise)
        stages.add(_pool_sight, int(percept.team), percept.masks)

    def add_beliefs(self, stages: Stages, beliefs: np.ndarray) -> None:
        stages.add(_pool_empty_bits, beliefs)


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
    team: int,
    stream: np.uint64,
    settings: tuple[np.ndarray, np.ndarray, np.ndarray],
    masks: np.ndarray,
    is_first: bool,
    noise: np.ndarray,
) -> None:
    """Hide some of the opponents that are seen, and add to the noise of the rest. The first to do so clears that."""
    for index in range(start, stop):
        sight_scale, miss_rate, deviation = settings[0][index], settings[1][index], settings[2][index]
        world, seen = world_at(worlds, index), _opponents_seen(world_at(masks, index), team)
        draws = branch(branch(world.key, stream), world.step)
        if is_first:
            clear(noise[index])
        for first in range(0, seen.size, FLAGS_AT_ONCE):
            flags = flags_at(seen, first, seen.size - first)
            while flags:
                bit, flags = take_bit(flags)
                member, opponent = divmod(first + bit, seen.shape[1])
                pair = branch(branch(draws, member), opponent)
                is_noticed = fraction(branch(pair, 0)) >= miss_rate
                if not (is_noticed and _is_within(world, team == BY_CAMERAS, member, opponent, sight_scale)):
                    seen[member, opponent] = False
                elif deviation:  # by the Box-Muller transform
                    size = deviation * math.sqrt(-2.0 * math.log(1.0 - fraction(branch(pair, 1))))
                    cos, sin = cos_sin(360.0 * fraction(branch(pair, 2)))
                    noise[index, member, opponent, 0] += size * cos
                    noise[index, member, opponent, 1] += size * sin


class PartialObservation(Tunable):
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

    def add_percept(self, stages: Stages, team: Team, with_sight: bool = True) -> Percept:
        percept = self.inner.add_percept(stages, team, with_sight)
        if team not in self.applies_to or not with_sight:
            return percept
        percept, counts = percept.with_own_masks(stages), self.worlds.counts
        if is_first := percept.noise is None:
            percept = percept._replace(noise=np.zeros((len(self.worlds), counts[team], counts[team.opponent], 2)))
        settings = self.sight_scale, self.miss_rate, self.position_noise
        arguments = self.worlds.raw, int(team), self.stream(team), settings, percept.masks, is_first, percept.noise
        stages.add(_degrade, *arguments, cost=_PAIR_COST * counts.cameras * counts.targets)
        return percept

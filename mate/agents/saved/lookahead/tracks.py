"""Tracks of the targets, and the paths that a target may take from its track."""

import numpy as np

from mate.agents.saved.sensing import direction, record
from mate.constants import MAP_LIMIT, NOWHERE, NUM_WAREHOUSES, WAREHOUSES
from mate.core.cargo import warehouse_at
from mate.core.geometry import clip, length
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, Lanes, maximum, minimum
from mate.jit.simd_io import load, store
from mate.jit.views import Record

# The velocity is the latest, and the trend is its moving average. The speed is the trend's recent highest.
TRACK = record("step", "x", "y", "velocity_x", "velocity_y", "trend_x", "trend_y", "speed")

TIMES = np.array([1.5, 3.5, 6.0, 15.0, 24.0, 33.0, 42.0, 51.0])  # a forecast has one lane for each of these steps ahead
PATH = np.dtype([("x", "f8", (LANES,)), ("y", "f8", (LANES,)), ("chance", "f8"), ("route", "i8"), ("routes", "i8")])
_FORKS = NUM_WAREHOUSES - 1
ROUTES = NUM_WAREHOUSES * _FORKS  # a goal, and the next one. A path stands for `routes` of them, from `route` on

_LOST_AFTER = 40.0  # steps unseen, after which a target's old velocity says nothing
_LARGEST_JITTER, _JITTER_RATE = 40.0, 0.02
_DOOR = 95.0  # a target turns round about this far from a warehouse's centre
_HOMEWARD = 1 / 1500  # the share of the way to the centre, for each unit walked after the second warehouse
_LEAST_CHANCE = 0.1  # of a goal, relative to the likeliest
_FORK_WITHIN = 40.0  # steps; a path that reaches its warehouse later ends there

_TOLERATED_JITTER = 11.0  # sightings that scatter this much count for half
_TREND_STEPS = 5.8  # that the trend is a mean over
_RECENCY = 0.37  # the weight of the velocity beside the trend, as evidence of the goal
_SHARPNESS = 5.1  # how fast a goal's chance falls with the angle to it
_PACE = 0.7  # the share of its present speed that a target is taken to keep up
_KEPT_SPEED = 0.71  # the same for its highest speed
_SPEED_STEPS = 81.0  # for which a high speed is remembered
_INERTIA = 18.0  # steps for which a target keeps its deviation from the straight way
_LEAST_SPREAD = 12.0  # the error of even the freshest forecast
_SPREAD_RATE = 0.51  # of the distance walked
_SPREAD_STEPS = 63.0  # after which the spread levels off, as the goal pulls the target back


@inline
def follow(track: Record, slot: Record, step: float, jitter: float) -> float:
    """Update a track with a sighting, by an alpha-beta filter.

    `jitter` is the running mean of the filter's errors, which shows how noisy sightings are. Returns its new value.
    """
    gap = step - track.step
    if track.step == 0 or gap > _LOST_AFTER:
        track.x, track.y = slot.x, slot.y
        track.velocity_x = track.velocity_y = track.trend_x = track.trend_y = 0.0
    elif gap > 0:
        error_x, error_y = slot.x - track.x - gap * track.velocity_x, slot.y - track.y - gap * track.velocity_y
        alpha = 1 / (1 + (jitter / _TOLERATED_JITTER) ** 2 / (gap + jitter / _TOLERATED_JITTER))
        beta, rate = alpha * alpha / (2 - alpha) / gap, min(gap / _TREND_STEPS, 1.0)
        track.x, track.y = slot.x - (1 - alpha) * error_x, slot.y - (1 - alpha) * error_y
        track.velocity_x += beta * error_x
        track.velocity_y += beta * error_y
        is_reversing = track.velocity_x * track.trend_x + track.velocity_y * track.trend_y < 0
        if is_reversing or warehouse_at(slot.x, slot.y) != NOWHERE:
            track.trend_x = track.trend_y = 0.0
        track.trend_x += rate * (track.velocity_x - track.trend_x)
        track.trend_y += rate * (track.velocity_y - track.trend_y)
        if gap == 1:
            jitter += _JITTER_RATE * (min(length(error_x, error_y), _LARGEST_JITTER) - jitter)
        track.speed = max(track.speed * (1 - 1 / _SPEED_STEPS), length(track.trend_x, track.trend_y))
    track.step = step
    return jitter


@inline
def pace_of(track: Record) -> float:
    """The speed at which a target is expected to get on."""
    return max(_KEPT_SPEED * track.speed, _PACE * length(track.velocity_x, track.velocity_y), 1e-3)


@inline
def spread_of(track: Record, age: float, jitter: float) -> Lanes:
    """How far off the forecast may be, at each of the `TIMES`."""
    elapsed = load(TIMES, 0) + age
    return _LEAST_SPREAD + jitter + _SPREAD_RATE * pace_of(track) * elapsed / (1.0 + elapsed / _SPREAD_STEPS)


@inline
def _weigh_goals(track: Record, chances: np.ndarray) -> None:
    """The chance of each warehouse, by how nearly the target is heading for it."""
    evidence_x, evidence_y = track.trend_x + _RECENCY * track.velocity_x, track.trend_y + _RECENCY * track.velocity_y
    scale, best, total = _SHARPNESS / pace_of(track), -np.inf, 0.0
    for goal in range(NUM_WAREHOUSES):
        x, y, _ = direction(WAREHOUSES[goal, 0] - track.x, WAREHOUSES[goal, 1] - track.y)
        chances[goal] = scale * (x * evidence_x + y * evidence_y)
        best = max(best, chances[goal])
    for goal in range(NUM_WAREHOUSES):
        chance = maximum(1 + chances[goal] - best, 0.0) ** 4  # much like an exponential
        chances[goal] = chance if chance > _LEAST_CHANCE else 0.0
        total += chances[goal]
    for goal in range(NUM_WAREHOUSES):
        chances[goal] /= total


@inline
def _set_path(path: Record, x: Lanes, y: Lanes, chance: float, route: int, routes: int) -> None:
    store(path.x, 0, clip(x, -MAP_LIMIT, MAP_LIMIT), LANES)
    store(path.y, 0, clip(y, -MAP_LIMIT, MAP_LIMIT), LANES)
    path.chance, path.route, path.routes = chance, route, routes


@kernel
def forecast(track: Record, age: float, chances: np.ndarray, paths: np.ndarray) -> int:
    """Write a path to each likely goal, which forks there towards the other warehouses. Returns how many there are.

    `chances` is scratch space, with a number for each warehouse.
    """
    pace, elapsed, count = pace_of(track), load(TIMES, 0) + age, 0
    _weigh_goals(track, chances)
    for goal in range(NUM_WAREHOUSES):
        if not chances[goal] > 0:
            continue
        ahead_x, ahead_y, distance = direction(WAREHOUSES[goal, 0] - track.x, WAREHOUSES[goal, 1] - track.y)
        way = max(distance - _DOOR, 0.0)
        walking = minimum(elapsed, way / pace)
        swerve = walking / (1.0 + walking / _INERTIA)
        x = track.x + ahead_x * pace * (walking - swerve) + track.velocity_x * swerve
        y = track.y + ahead_y * pace * (walking - swerve) + track.velocity_y * swerve
        if way / pace > age + _FORK_WITHIN:
            _set_path(paths[count], x, y, chances[goal], goal * _FORKS, _FORKS)
            count += 1
            continue
        door_x, door_y = track.x + ahead_x * way, track.y + ahead_y * way
        for fork in range(_FORKS):
            onward = WAREHOUSES[(goal + 1 + fork) % NUM_WAREHOUSES]
            onward_x, onward_y, distance = direction(onward[0] - door_x, onward[1] - door_y)
            left = pace * (elapsed - walking)
            gone = minimum(left, distance - _DOOR)
            homeward = minimum((left - gone) * _HOMEWARD, 1.0)  # beyond that, the routes average out to the centre
            last_x, last_y = (x + onward_x * gone) * (1.0 - homeward), (y + onward_y * gone) * (1.0 - homeward)
            _set_path(paths[count], last_x, last_y, chances[goal] / _FORKS, goal * _FORKS + fork, 1)
            count += 1
    return count

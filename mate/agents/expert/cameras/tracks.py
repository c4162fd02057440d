"""A target's track: estimates of its speed, its goal and the noise on its moves, from sightings."""

import math

import numpy as np

from mate.agents.expert.cameras.memory import ADRIFT, GOALS, Knowledge
from mate.agents.expert.cameras.particles import (
    DICE,
    GOAL_PLACES,
    NOISE,
    NOISE_HOLDS,
    goal_of,
    onward_goals,
    roll,
    set_goal,
)
from mate.constants import NOWHERE, NUM_WAREHOUSES
from mate.core.cargo import warehouse_at
from mate.core.geometry import length, shorten
from mate.jit.decorators import inline, kernel
from mate.jit.views import Record

USUAL_SPEED = 20.0  # a guess for a target that has not been timed; half of it is as likely
_TIMING_STEPS = 4  # over fewer, errors in the sightings would pass for speed
_LONGEST_GAP = 5  # between sightings that still show a move
_GOAL_CHANGE_RATE = 0.002  # the chance, in a step, of taking up any one goal
_CONTACT = 4.0  # a target this close to a disc may have slid along it
_NEAR_MISS = 100.0  # a particle this close to a sighting was about right

# How widely moves scatter, as shares of the top speed: around a repeat of the last noise, around the
# straight way to a warehouse, and around standing still.
_REPEAT_WIDTH, _WALK_WIDTH, _DRIFT_WIDTH = 0.1, 0.3, 0.8


@inline
def _pull(goal: int, x: float, y: float, speed: float) -> tuple[float, float]:
    """The move of a target with no noise."""
    return (0.0, 0.0) if goal == ADRIFT else shorten(GOAL_PLACES[goal, 0] - x, GOAL_PLACES[goal, 1] - y, speed)


@inline
def _bell(dx: float, dy: float, width: float) -> float:
    """The density of an isotropic normal distribution, up to a constant factor."""
    return math.exp(max(-0.5 * (dx * dx + dy * dy) / width**2, -50.0)) / width**2


@inline
def _touches(discs: np.ndarray, x: float, y: float) -> bool:
    touches = False
    for index in range(len(discs)):
        disc = discs[index]
        touches |= (disc.radius > 0) & ((x - disc.x) ** 2 + (y - disc.y) ** 2 < (disc.radius + _CONTACT) ** 2)
    return touches


@inline
def _time(track: Record) -> None:
    """Its top speed is the highest that it has kept up for a few steps."""
    news, milestone = track.news, track.milestone
    steps = news.step - milestone.step
    if milestone.step and _TIMING_STEPS <= steps <= 4 * _TIMING_STEPS:
        track.speed = max(track.speed, length(news.x - milestone.x, news.y - milestone.y) / steps, 1e-3)
    if not milestone.step or steps >= _TIMING_STEPS:
        milestone.step, milestone.x, milestone.y = news.step, news.x, news.y


@inline
def _learn_from_move(track: Record, steps: int) -> None:
    """Bayes' rule. A move that repeats the last one's noise is no new evidence of a goal."""
    last = track.last
    move_x, move_y = (track.news.x - last.x) / steps, (track.news.y - last.y) / steps
    speed = max(track.speed if track.speed else USUAL_SPEED / 2, length(move_x, move_y))
    # At top speed, some of the noise was cut off.
    excess = 1.0 + NOISE / 2 * (length(move_x, move_y) > 0.99 * speed)
    for goal in range(GOALS):
        pull_x, pull_y = _pull(goal, last.x, last.y, speed)
        same_x, same_y = shorten(pull_x + track.noise[goal, 0], pull_y + track.noise[goal, 1], speed)
        if_same = _bell(move_x - same_x, move_y - same_y, _REPEAT_WIDTH * speed)
        if_new = _bell(move_x - pull_x, move_y - pull_y, (_DRIFT_WIDTH if goal == ADRIFT else _WALK_WIDTH) * speed)
        likelihood = track.noise_holds * if_same + (1.0 - track.noise_holds) * if_new
        track.odds[goal] = track.odds[goal] * likelihood + _GOAL_CHANGE_RATE * if_new
        track.noise[goal, 0], track.noise[goal, 1] = excess * move_x - pull_x, excess * move_y - pull_y
    track.noise_holds = 1.0


@inline
def _learn_from_cloud(track: Record, cloud: Record) -> None:
    """After a long absence, its goal is that of the particles that came closest."""
    for goal in range(GOALS):
        track.odds[goal] = (0.003 if goal == ADRIFT else 0.02) / _NEAR_MISS**2  # in case none did
    for particle in range(cloud.count if track.last.step else 0):
        dx, dy = cloud.x[particle] - track.news.x, cloud.y[particle] - track.news.y
        track.odds[goal_of(cloud, particle)] += _bell(dx, dy, _NEAR_MISS)
    track.noise_holds = 0.0


@inline
def _turn_round(state: Record, track: Record, warehouse: int) -> None:
    """A target is at a warehouse: move that goal's probability to the others, and keep the noise."""
    onward, choices, arrived = onward_goals(state, warehouse), 0, track.odds[warehouse]
    for goal in range(NUM_WAREHOUSES):
        choices += onward >> goal & 1
    track.odds[warehouse] = 0.0
    for goal in range(GOALS):
        share = arrived * ((onward >> goal & 1) / choices if choices else goal == ADRIFT)
        if share > track.odds[goal]:
            track.noise[goal, 0], track.noise[goal, 1] = track.noise[warehouse, 0], track.noise[warehouse, 1]
        track.odds[goal] += share


@kernel
def learn(known: Knowledge, track: Record, cloud: Record) -> None:
    """Update a track with its latest sighting."""
    news, last = track.news, track.last
    steps = news.step - last.step
    _time(track)
    track.noise_holds *= NOISE_HOLDS**steps
    if not last.step or steps > _LONGEST_GAP:
        _learn_from_cloud(track, cloud)
    elif not (_touches(known.obstacles, news.x, news.y) or _touches(known.posts, news.x, news.y)):
        _learn_from_move(track, steps)
    warehouse = warehouse_at(news.x, news.y)
    if warehouse != NOWHERE:
        _turn_round(known.state, track, warehouse)

    total = 0.0
    for goal in range(GOALS):
        total += track.odds[goal]
    for goal in range(GOALS):
        track.odds[goal] /= total
    last.step, last.x, last.y = news.step, news.x, news.y
    track.cloud_at, track.credit = 0, 1.0


@kernel
def spawn(state: Record, track: Record, cloud: Record, count: int) -> None:
    """Fill a cloud with particles of a target, as it was when last seen."""
    dice, goal, passed = roll(state), 0, track.odds[0]
    for particle in range(count):
        while passed * count < particle + 0.5 and goal < ADRIFT:
            goal += 1
            passed += track.odds[goal]
        set_goal(cloud, particle, goal)
        speed = track.speed if track.speed else USUAL_SPEED / (1 + particle % 2)
        cloud.x[particle], cloud.y[particle], cloud.speed[particle] = track.last.x, track.last.y, speed
        if DICE[0, dice + particle] < track.noise_holds:
            cloud.noise_x[particle], cloud.noise_y[particle] = track.noise[goal, 0], track.noise[goal, 1]
        else:
            cloud.noise_x[particle] = (2 * DICE[1, dice + particle] - 1) * NOISE * speed
            cloud.noise_y[particle] = (2 * DICE[2, dice + particle] - 1) * NOISE * speed
    cloud.count = count

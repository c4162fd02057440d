"""The particle filter's motion model and resampling. Particles move towards a goal, with noise."""

import numpy as np

from mate.agents.expert.cameras.memory import ADRIFT, PARTICLES, Knowledge
from mate.constants import (
    ALL_WAREHOUSES,
    MAP_LIMIT,
    NOWHERE,
    WAREHOUSE_EDGE,
    WAREHOUSE_OFFSET,
    WAREHOUSES,
)
from mate.core.cargo import draw_warehouse, warehouse_at
from mate.jit.decorators import inline, kernel
from mate.jit.rng import below, draw
from mate.jit.simd import LANES, Lanes, bits, maximum, minimum, sqrt, trailing_zeros, where
from mate.jit.simd_io import load, store
from mate.jit.views import Record

NOISE = 0.5  # on each axis, as a share of the top speed
NOISE_HOLDS = 0.95  # from one step to the next
GOAL_PLACES = np.vstack([WAREHOUSES, (0.0, 0.0)])

# Any stretch of these Kronecker sequences fills the unit cube evenly, so few particles go a long way.
_RATIO = 0.8566748838545029  # 1 / x, where x⁵ = x + 1
_STARTS = 512
DICE = np.outer(np.cumprod(4 * [_RATIO]), np.arange(_STARTS + PARTICLES)) % 1.0


@inline
def roll(state: Record) -> int:
    """A random column of `DICE`, with one to follow for each particle."""
    return below(state, _STARTS)


@inline
def onward_goals(state: Record, warehouse: int) -> int:
    """The set of warehouses that a target may leave this one for."""
    others = ALL_WAREHOUSES - (1 << warehouse)
    return others & ~state.empty if state.empty >> warehouse & 1 else others


@inline
def set_goal(cloud: Record, particle: int, goal: int) -> None:
    cloud.goal_x[particle], cloud.goal_y[particle] = GOAL_PLACES[goal, 0], GOAL_PLACES[goal, 1]


@inline
def goal_of(cloud: Record, particle: int) -> int:
    warehouse = warehouse_at(cloud.goal_x[particle], cloud.goal_y[particle])
    return ADRIFT if warehouse == NOWHERE else warehouse


@inline
def _copy_particle(source: Record, original: int, cloud: Record, particle: int) -> None:
    cloud.x[particle], cloud.y[particle] = source.x[original], source.y[original]
    cloud.noise_x[particle], cloud.noise_y[particle] = source.noise_x[original], source.noise_y[original]
    cloud.goal_x[particle], cloud.goal_y[particle] = source.goal_x[original], source.goal_y[original]
    cloud.speed[particle] = source.speed[original]


@kernel
def resample(state: Record, source: Record, cloud: Record, count: int) -> float:
    """Resample: fill `cloud` with particles of `source`, in proportion to their weights. Returns their mean weight."""
    total = 0.0
    for original in range(source.count):
        total += source.weight[original]
    original, passed, offset = 0, source.weight[0], draw(state)
    for particle in range(count):
        while passed < (particle + offset) * total / count and original < source.count - 1:
            original += 1
            passed += source.weight[original]
        _copy_particle(source, original, cloud, particle)
    cloud.count = count
    return total / source.count


@inline
def weigh_equally(cloud: Record, weight: float) -> None:
    for particle in range(cloud.count):
        cloud.weight[particle] = weight


@inline
def _outside(discs: np.ndarray, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """Push points out of the discs, which comes to much the same as sliding along them."""
    from_x = from_y = radius = x * 0.0
    for index in range(len(discs)):
        disc = discs[index]
        dx, dy = x - disc.x, y - disc.y
        inside = dx * dx + dy * dy < disc.radius * disc.radius
        from_x, from_y = where(inside, dx, from_x), where(inside, dy, from_y)
        radius = where(inside, disc.radius, radius)
    if not bits(radius > 0.0):
        return x, y
    push = radius / sqrt(from_x * from_x + from_y * from_y + 1e-9) - 1.0
    return x + from_x * push, y + from_y * push


@inline
def _onto_map(values: Lanes) -> Lanes:
    return minimum(maximum(values, -MAP_LIMIT), MAP_LIMIT)


@inline
def _reroute_arrivals(state: Record, cloud: Record, first: int, slack: Lanes) -> None:
    """Give new goals to those of eight particles that are within `slack` of their warehouse."""
    along_x = load(cloud.x, first) * load(cloud.goal_x, first) * (1.0 / WAREHOUSE_OFFSET)
    along_y = load(cloud.y, first) * load(cloud.goal_y, first) * (1.0 / WAREHOUSE_OFFSET)
    arrived = bits(minimum(along_x, along_y) > maximum(WAREHOUSE_EDGE - slack, 0.0))
    while arrived:
        particle = first + trailing_zeros(arrived)
        goal = draw_warehouse(state, onward_goals(state, goal_of(cloud, particle)))
        set_goal(cloud, particle, ADRIFT if goal == NOWHERE else goal)
        arrived &= arrived - 1


@kernel
def advance(known: Knowledge, cloud: Record, steps: int) -> None:
    """Move a cloud on by a few steps, in one go."""
    dice, holds = roll(known.state), NOISE_HOLDS**steps
    for first in range(0, cloud.count, LANES):
        x, y, speed = load(cloud.x, first), load(cloud.y, first), load(cloud.speed, first)
        changes, span = load(DICE[0], dice + first) > holds, speed * (2 * NOISE)
        noise_x = where(changes, (load(DICE[1], dice + first) - 0.5) * span, load(cloud.noise_x, first))
        noise_y = where(changes, (load(DICE[2], dice + first) - 0.5) * span, load(cloud.noise_y, first))
        store(cloud.noise_x, first, noise_x, LANES)
        store(cloud.noise_y, first, noise_y, LANES)

        goal_x, goal_y = load(cloud.goal_x, first), load(cloud.goal_y, first)
        dx, dy = goal_x - x, goal_y - y
        pull = where(goal_x * goal_x > 0.0, speed / sqrt(dx * dx + dy * dy + 1.0), 0.0)
        dx, dy = dx * pull + noise_x, dy * pull + noise_y
        time = minimum(speed / sqrt(dx * dx + dy * dy + 1e-9), 1.0) * steps
        x, y = _outside(known.obstacles, x + dx * time, y + dy * time)
        x, y = _outside(known.posts, x, y)
        store(cloud.x, first, _onto_map(x), LANES)
        store(cloud.y, first, _onto_map(y), LANES)
        # Without slack, a long move would overshoot the place where a target turns round.
        _reroute_arrivals(known.state, cloud, first, speed * (0.4 * (steps - 1)))

"""Warehouses, cargo and what it pays."""

import numpy as np

from mate.constants import ALL_WAREHOUSES, NOWHERE, NUM_WAREHOUSES, WAREHOUSE_EDGE
from mate.core.records import targets_of
from mate.jit.decorators import inline
from mate.jit.rng import below
from mate.jit.simd import as_number, bits, minimum, pack
from mate.jit.views import Record


@inline
def warehouse_at(x: float, y: float) -> int:
    """The warehouse that a point of the map lies in, or `NOWHERE`."""
    if min(abs(x), abs(y)) < WAREHOUSE_EDGE:
        return NOWHERE
    if y > 0:
        return 0 if x > 0 else 1
    return 3 if x > 0 else 2


@inline
def warehouse_set(amounts: np.ndarray) -> int:
    """A bit for each warehouse whose amount is above zero."""
    return bits(pack((amounts[0], amounts[1], amounts[2], amounts[3])) > 0.0)


@inline
def draw_warehouse(owner: Record, members: int) -> int:
    """A uniform member of a `warehouse_set`, or `NOWHERE` if it has none."""
    while members:
        warehouse = below(owner, NUM_WAREHOUSES)
        if members >> warehouse & 1:
            return warehouse
    return NOWHERE


@inline
def expose(world: Record) -> float:
    """Take one from the bounty of each tracked target that has some. Returns the total taken."""
    targets, taken = targets_of(world), 0.0
    for index in range(len(targets)):
        target = targets[index]
        loss = minimum(target.bounty, as_number(target.is_tracked))
        target.bounty -= loss
        taken += loss
    return taken


@inline
def visit_warehouses(world: Record) -> tuple[float, float]:
    """Deliver, load and learn. Returns what the deliveries pay, dense and sparse."""
    targets, dense, sparse = targets_of(world), 0.0, 0.0
    for index in range(len(targets)):
        target = targets[index]
        target.has_delivered = False
        warehouse = warehouse_at(target.x, target.y)
        if warehouse == NOWHERE:
            continue
        weight = target.goal_bits[warehouse]
        if weight > 0:
            bounty_lost = weight * world.bounty_scale - target.bounty
            dense += target.freight + target.bounty
            sparse += target.freight + target.bounty - bounty_lost
            world.num_delivered_cargoes += weight
            world.undelivered -= weight
            target.goal_bits[warehouse] = target.freight = target.bounty = target.is_loaded = 0.0
            target.has_delivered = True
        if not target.is_loaded:
            _load(world, target, warehouse)
        target.empty_bits[warehouse] = warehouse_set(world.waiting[warehouse]) == 0
    return dense, sparse


@inline
def _load(world: Record, target: Record, warehouse: int) -> None:
    goal = draw_warehouse(world, warehouse_set(world.waiting[warehouse]))
    if goal != NOWHERE:
        weight = min(target.capacity, world.waiting[warehouse, goal])
        world.waiting[warehouse, goal] -= weight
        target.goal_bits[goal], target.is_loaded = weight, 1.0
        target.freight, target.bounty = weight * world.freight_scale, weight * world.bounty_scale


@inline
def _stocked(world: Record) -> int:
    members = 0
    for warehouse in range(NUM_WAREHOUSES):
        members |= (warehouse_set(world.waiting[warehouse]) != 0) << warehouse
    return members


@inline
def stock_warehouses(world: Record, count: int) -> None:
    """Give each unit of cargo a source and another goal, until every warehouse is a source."""
    while _stocked(world) != ALL_WAREHOUSES:
        for source in range(NUM_WAREHOUSES):
            for goal in range(NUM_WAREHOUSES):
                world.waiting[source, goal] = 0.0
        for _ in range(count):
            route = below(world, NUM_WAREHOUSES * (NUM_WAREHOUSES - 1))
            source = route % NUM_WAREHOUSES
            world.waiting[source, (source + 1 + route // NUM_WAREHOUSES) % NUM_WAREHOUSES] += 1.0


@inline
def hand_out_cargo(world: Record) -> None:
    """Load each unloaded target from a random warehouse that has cargo."""
    targets = targets_of(world)
    for index in range(len(targets)):
        if not targets[index].is_loaded:
            warehouse = draw_warehouse(world, _stocked(world))
            if warehouse != NOWHERE:
                _load(world, targets[index], warehouse)


@inline
def count_undelivered(world: Record) -> float:
    targets, total = targets_of(world), 0.0
    for goal in range(NUM_WAREHOUSES):
        for source in range(NUM_WAREHOUSES):
            total += world.waiting[source, goal]
        for index in range(len(targets)):
            total += targets[index].goal_bits[goal]
    return total

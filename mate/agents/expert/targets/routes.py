"""Shortest paths across the grid to a warehouse, by fast sweeping. A node's cost is called its toll."""

import math

import numpy as np

from mate.agents.expert.targets.grid import NODE_X, NODE_Y, NODES, SIDE, SPACING, node_at, place_of
from mate.agents.expert.targets.memory import is_blocked
from mate.constants import WAREHOUSE_EDGE, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.core.geometry import length
from mate.jit.decorators import inline
from mate.jit.views import Record

_FAR = np.float32(1e30)
_DIAGONAL = np.float32(math.sqrt(2.0))

# A toll of 1 is the price of being seen. A move between two nodes pays the tolls of both.
_TIME_TOLL = 0.07
_DISC_TOLL = 0.1
_LONG_TRIP = 6000.0


@inline
def door_of(warehouse: int, x: float, y: float, depth: float) -> tuple[float, float]:
    """Of the points that lie `depth` inside a warehouse, the nearest to a place."""
    side_x, side_y = np.sign(WAREHOUSES[warehouse, 0]), np.sign(WAREHOUSES[warehouse, 1])
    return side_x * max(side_x * x, WAREHOUSE_EDGE + depth), side_y * max(side_y * y, WAREHOUSE_EDGE + depth)


@inline
def _charge_for_time(state: Record) -> None:
    """The cost of time. It climbs steeply on a long trip, so that no camera can hold a target up for ever."""
    toll, price = state.toll, np.float32(_TIME_TOLL + min(state.trip / _LONG_TRIP, 2.0) ** 4)
    for node in range(NODES):
        toll[node] += price


@inline
def _charge_for_discs(state: Record, discs: np.ndarray) -> None:
    """The toll inside discs. It grows as a target keeps getting stuck, which shows a wall of them."""
    toll, margin = state.toll, min(20.0 * state.setbacks, 0.7 * SPACING)
    price = np.float32(_DISC_TOLL + 10.0 * state.setbacks**2)
    for index in range(len(discs)):
        disc = discs[index]
        x, y, limit = np.float32(disc.x), np.float32(disc.y), np.float32((disc.radius + margin) ** 2)
        for node in range(NODES if disc.radius else 0):
            dx, dy = NODE_X[node] - x, NODE_Y[node] - y
            toll[node] += price if dx * dx + dy * dy < limit else np.float32(0.0)


@inline
def _relax_row(cost: np.ndarray, toll: np.ndarray, row: int, beside: int) -> None:
    """Lower the costs of a row, by way of the row beside it and then along itself."""
    here, there = row * SIDE, beside * SIDE
    for column in range(SIDE):
        straight = cost[there + column] + toll[there + column] + toll[here + column]
        cost[here + column] = min(cost[here + column], straight)
    for column in range(SIDE - 1):
        slanted = cost[there + column + 1] + _DIAGONAL * (toll[there + column + 1] + toll[here + column])
        cost[here + column] = min(cost[here + column], slanted)
    for column in range(1, SIDE):
        slanted = cost[there + column - 1] + _DIAGONAL * (toll[there + column - 1] + toll[here + column])
        cost[here + column] = min(cost[here + column], slanted)
    for node in range(here + 1, here + SIDE):
        cost[node] = min(cost[node], cost[node - 1] + (toll[node - 1] + toll[node]))
    for node in range(here + SIDE - 2, here - 1, -1):
        cost[node] = min(cost[node], cost[node + 1] + (toll[node + 1] + toll[node]))


@inline
def plan_route(state: Record, target: Record, cameras: np.ndarray, obstacles: np.ndarray) -> None:
    """Add time and discs to the tolls. Then sweep the rows, away from the goal and back, for each node's cost."""
    _charge_for_time(state)
    _charge_for_discs(state, cameras)
    _charge_for_discs(state, obstacles)
    cost, toll = state.cost_to_go, state.toll
    side_x, side_y = np.sign(WAREHOUSES[state.goal, 0]), np.sign(WAREHOUSES[state.goal, 1])
    for node in range(NODES):
        cost[node] = 0.0 if min(side_x * NODE_X[node], side_y * NODE_Y[node]) > WAREHOUSE_EDGE else _FAR
    row, onward = (0, 1) if side_y < 0 else (SIDE - 1, -1)
    _relax_row(cost, toll, row, row)
    for _ in range(2 + min(state.setbacks, 6)):
        for _ in range(SIDE - 1):
            _relax_row(cost, toll, row + onward, row)
            row += onward
        onward = -onward
    state.is_direct = _direct_cost(state, target) <= 1.02 * cost[node_at(target.x, target.y)]


@inline
def _direct_cost(state: Record, target: Record) -> float:
    """The cost of the straight line to the goal, measured from the nearest node as the grid's costs are."""
    x, y = place_of(node_at(target.x, target.y))
    door_x, door_y = door_of(state.goal, x, y, 0.0)
    spacings = length(door_x - x, door_y - y) / SPACING
    samples, total = 2 * int(spacings) + 2, 0.0
    for sample in range(samples):
        share = (sample + 0.5) / samples
        total += state.toll[node_at(x + share * (door_x - x), y + share * (door_y - y))]
    return 2.0 * spacings * total / samples


@inline
def _next_node(state: Record, node: int) -> int:
    cost, toll = state.cost_to_go, state.toll
    row, column = node // SIDE, node % SIDE
    best, least = node, _FAR
    for other_row in range(max(row - 1, 0), min(row + 2, SIDE)):
        for other_column in range(max(column - 1, 0), min(column + 2, SIDE)):
            other = other_row * SIDE + other_column
            stretch = _DIAGONAL if other_row != row and other_column != column else np.float32(1.0)
            total = cost[other] + stretch * (toll[other] + toll[node])
            if cost[other] < cost[node] and total < least:
                best, least = other, total
    return best


@inline
def waypoint(state: Record, target: Record, cameras: np.ndarray, obstacles: np.ndarray) -> tuple[float, float]:
    """A free place a little way along the route. Looking two nodes ahead rounds off the grid's corners."""
    node = _next_node(state, node_at(target.x, target.y))
    for _ in range(0 if state.is_direct else SIDE):
        node = _next_node(state, node)
        if state.cost_to_go[node] == 0:
            break
        x, y = place_of(node)
        if not is_blocked(cameras, obstacles, x, y):
            return x, y
    # With discrete actions, a last move of less than half a step would be rounded away.
    x, y = door_of(state.goal, target.x, target.y, min(0.6 * target.step_size, WAREHOUSE_HALF_WIDTH))
    return (WAREHOUSES[state.goal, 0], WAREHOUSES[state.goal, 1]) if is_blocked(cameras, obstacles, x, y) else (x, y)

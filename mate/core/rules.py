"""A step and a reset, phase by phase, for a range of worlds."""

import numpy as np

from mate.core.cargo import count_undelivered, expose, hand_out_cargo, stock_warehouses, visit_warehouses
from mate.core.motion import move_targets, point_cameras, turn_cameras
from mate.core.placement import ALL_PLACED, assign_capacities, lay_out
from mate.core.records import cameras_of, is_over, targets_of, world_at
from mate.core.sight import let_cameras_look, let_targets_look, look, survey
from mate.jit.decorators import inline, kernel
from mate.jit.memory import prefetch_row
from mate.jit.rng import branch, label
from mate.jit.simd import LANES
from mate.jit.views import Record

_LAYOUT_STREAM = label("layout")
CARGO_STREAM = label("cargo")


@kernel
def step(start: int, stop: int, worlds: np.ndarray, camera_actions: np.ndarray, target_actions: np.ndarray) -> None:
    """Play one step, with actions that are contiguous float64. A world whose episode is over stands still."""
    for index in range(start, stop):
        prefetch_row(worlds, index + 1)  # the hardware can't predict the order in which a world is read
        world = world_at(worlds, index)
        if is_over(world):
            continue
        world.step += 1
        turn_cameras(world, camera_actions[index])
        move_targets(world, target_actions[index])
        look(world)
        bounty_lost = expose(world)
        dense, sparse = visit_warehouses(world)

        world.sparse_return += sparse
        world.target_team_reward = sparse if world.is_sparse else dense - bounty_lost
        world.camera_team_reward = 0.0 - world.target_team_reward
        world.terminated = world.undelivered == 0
        world.truncated = world.step >= world.max_episode_steps
        _measure(world)


@kernel
def draw_episodes(
    start: int, stop: int, worlds: np.ndarray, plans: np.ndarray, sites: np.ndarray, trouble: np.ndarray
) -> None:
    """Draw the layout and cargo of blank worlds. `trouble` gets what `lay_out` returned, if that was bad."""
    plan = plans[0]
    for index in range(start, stop):
        world = world_at(worlds, index)
        world.stream = branch(world.key, _LAYOUT_STREAM)
        assign_capacities(world, plan)
        homeless, dropped = lay_out(world, plan, sites)
        if homeless != ALL_PLACED:
            trouble[0] = homeless
            return
        if dropped:
            trouble[1] = dropped

        world.stream = branch(world.key, CARGO_STREAM)
        stock_warehouses(world, plan.num_cargoes)
        visit_warehouses(world)
        if plan.start_with_cargoes:
            hand_out_cargo(world)


@kernel
def derive(start: int, stop: int, worlds: np.ndarray) -> None:
    """Work out all that follows from positions, angles and cargo, after they were drawn or edited."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        for first in range(0, world.num_cameras, LANES):
            point_cameras(cameras_of(world), first, 0.0, 0.0)
        world.undelivered = count_undelivered(world)
        survey(world)
        look(world)
        _measure(world)


@kernel
def find_worlds(start: int, stop: int, worlds: np.ndarray, over: bool, found: np.ndarray) -> bool:
    """Mark the worlds whose episodes are over, or else those that are running. Returns whether there are any."""
    has_found = False
    for index in range(start, stop):
        found[index] = is_over(world_at(worlds, index)) == over
        has_found |= found[index]
    return has_found


@kernel
def complete_sight(start: int, stop: int, worlds: np.ndarray, of_cameras: bool) -> None:
    """Work out all that one team sees."""
    for index in range(start, stop):
        if of_cameras:
            let_cameras_look(world_at(worlds, index))
        else:
            let_targets_look(world_at(worlds, index))


@inline
def _measure(world: Record) -> None:
    """Work out the coverage and transport rates."""
    targets = targets_of(world)
    tracked = wanted = tracked_and_wanted = 0
    for index in range(len(targets)):
        target = targets[index]
        tracked += target.is_tracked
        wanted += target.bounty > 0
        tracked_and_wanted += target.is_tracked & (target.bounty > 0)
    world.coverage_rate = tracked / len(targets)
    world.real_coverage_rate = tracked_and_wanted / max(wanted, 1)
    full_pay = (world.freight_scale + world.bounty_scale) * world.num_delivered_cargoes
    world.mean_transport_rate = world.sparse_return / full_pay if full_pay > 0 else 0.0

"""The potential that shapes the targets' reward: a rough guess at what they will still earn in the episode.

It is what the cargo is still worth, less a price for the work of delivering it. So a delivery is no surprise,
a step towards it earns the price, and a step in view costs at once all that it takes from the episode's reward.

The price is a share of the cargo's worth. At a low one, targets learn to take detours and to stand as decoys, but
where nothing helps they learn to hide. So it is higher for a team that loses much, has little time, or falls behind.
"""

import numpy as np

from mate.constants import MAP_WIDTH, WAREHOUSE_EDGE, WAREHOUSES, Team
from mate.core.worlds import Worlds

_LEAST_PRICE = 0.18
_HOPELESS_LOSS = 0.8  # a team that loses this much had best just hurry
_FAST_PACE = 0.65  # the share of its top speed at which it then gets on
_SLOW_PACE, _DEADLINE = 0.33, 0.8  # the schedule keeps this pace, but ends by this share of the time limit
_OVERDUE_PRICE = 2.5  # for work behind schedule, times what the price lacks of 1
_LONGEST_LAG = 0.2  # the share of all work by which a team is behind when all of that applies
_WORK_OF_UNLOADING = 0.2  # which makes up for the empty trip that may follow

_DOORS = np.sign(WAREHOUSES) * WAREHOUSE_EDGE
_ROUTES = np.linalg.norm(_DOORS[:, None] - _DOORS, axis=-1)


def potential(worlds: Worlds, expected_loss: np.ndarray) -> np.ndarray:
    """For each world, in the game's units of reward. It falls to 0 by the end of an episode, however that comes.

    `expected_loss` is a share of the most that an episode can pay.
    """
    config, step, limit = worlds.config, worlds["step"], worlds["max_episode_steps"]
    crossing = MAP_WIDTH / config.target.step_size  # in steps
    fewest_steps = config.num_cargoes_per_target * crossing
    haste = (expected_loss / _HOPELESS_LOSS) ** 3 + (fewest_steps / limit / _FAST_PACE) ** 2
    price = np.minimum(_LEAST_PRICE + haste, 1.0)

    cargoes, work = config.num_cargoes_per_target * config.num_targets, _work_left(worlds)
    scheduled = cargoes * (1 - step / np.minimum(fewest_steps / _SLOW_PACE, _DEADLINE * limit))
    overdue = _soft_excess(work - scheduled, _LONGEST_LAG * cargoes) - _soft_excess(-scheduled, _LONGEST_LAG * cargoes)
    cost = (config.freight_scale + config.bounty_scale) * (price * work + _OVERDUE_PRICE * (1 - price) * overdue)
    return (_cargo_worth(worlds) - cost) * np.minimum((limit - step) / crossing, 1.0) * worlds.running


def _soft_excess(value: np.ndarray, width: float) -> np.ndarray:
    """0 up to 0. From there its slope rises, and is 1 from `width` on."""
    ramp = value.clip(0.0, width)
    return ramp * (value - ramp / 2) / width


def _cargo_worth(worlds: Worlds) -> np.ndarray:
    """What the game would still pay if all cargo arrived unseen."""
    config, targets = worlds.config, worlds.members(Team.TARGET)
    carried = targets["freight"] + targets["bounty"]
    if config.reward_type == "sparse":  # lost bounty has yet to be charged
        carried -= targets["goal_bits"].sum(axis=-1) * config.bounty_scale - targets["bounty"]
    return carried.sum(axis=1) + (config.freight_scale + config.bounty_scale) * worlds["waiting"].sum(axis=(1, 2))


def _work_left(worlds: Worlds) -> np.ndarray:
    """Weight times distance, in units of about what it takes to deliver an average cargo."""
    targets, waiting = worlds.members(Team.TARGET), worlds["waiting"]
    places = worlds.private_rows(Team.TARGET)[..., None, :2]
    gaps = np.maximum(WAREHOUSE_EDGE - places * np.sign(WAREHOUSES), 0.0)
    distances = np.sqrt(gaps[..., 0] ** 2 + gaps[..., 1] ** 2)  # (worlds, targets, warehouses)
    loaded = (targets["goal_bits"] * distances).sum(axis=(1, 2)) + (waiting * _ROUTES).sum(axis=(1, 2))

    has_cargo = waiting.sum(axis=2) > 0
    nearest = np.where(has_cargo[:, None], distances, np.inf).min(axis=2)
    is_fetching = (targets["is_loaded"] == 0) & has_cargo.any(axis=1, keepdims=True)
    crossings = (loaded + np.where(is_fetching, nearest, 0.0).sum(axis=1)) / MAP_WIDTH
    return (1 - _WORK_OF_UNLOADING) * crossings + _WORK_OF_UNLOADING * worlds["undelivered"]

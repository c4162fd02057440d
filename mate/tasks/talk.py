"""Tasks that need talk. In each, camera 0 is a radar: it knows where to look, but only the other cameras can."""

import numpy as np

from mate.engine.states import States
from mate.errors import MateError
from mate.layout import observation_slices_of
from mate.tasks.registry import register_task
from mate.tasks.task import Task
from mate.wrappers.hooks.draws import Draws

RADAR = 0  # its index among the cameras


def radar_map(name: str, cameras: list[list[int]], viewing_angle: int, targets: int, **keys: object) -> dict:
    """An open map with the radar at its centre, and `cameras` at these places."""
    return {
        "name": name,
        "shuffle_entities": False,
        "camera": {
            "location": [[0, 0], *cameras],
            "min_viewing_angle": viewing_angle,
            "max_sight_range": [1] + [1500] * len(cameras),
        },
        "target": {"location_random_range": [[-800, 800, -800, 800]] * targets, "step_size": keys.pop("speed", 20)},
        **keys,
    }


def slots_of(states: States, observations: np.ndarray, kind: str) -> np.ndarray:
    """A (worlds, cameras, slots, values) view of the plain observations of each "opponent" or "teammate"."""
    config = states.config
    parts = observation_slices_of("camera", config.num_cameras, config.num_targets, config.num_obstacles)
    count = config.num_targets if kind == "opponent" else config.num_cameras
    return observations[..., parts[f"{kind}_states_with_mask"]].reshape(*observations.shape[:2], count, -1)


def show_to_radar(states: States, observations: np.ndarray, is_shown: np.ndarray | bool) -> None:
    """Fill the radar's slots for some targets, given as a (worlds, targets) mask, and hide it from its teammates."""
    slots_of(states, observations, "teammate")[:, RADAR + 1 :, RADAR] = 0  # or its pose would be a free channel
    slots = slots_of(states, observations, "opponent")[:, RADAR]
    slots[..., :4], slots[..., 4] = states.targets.array[..., :4], 1
    slots[~(is_shown & states.cameras.is_active[:, RADAR, None].repeat(slots.shape[1], axis=1))] = 0


class _RadarTask(Task):
    def __init__(self) -> None:
        if self.config.shuffle_entities and np.ptp(self.config.camera.max_sight_range) > 0:
            raise MateError(f"the radar of {type(self).__name__} has to stay camera 0; leave shuffle_entities off")


@register_task("MATE-Radar-v0")
class Radar(_RadarTask):
    """The radar observes both targets and covers none. Two cameras can cover them, and observe none."""

    scenario = radar_map("Radar", [[-500, -500], [500, 500]], viewing_angle=30, targets=2)
    team, opponent = "camera", "waypoint"
    max_episode_steps = 1000
    reward_weights = {"coverage": 1.0}

    def observation(self, states: States, default: np.ndarray) -> np.ndarray:
        slots_of(states, default, "opponent")[:] = 0
        show_to_radar(states, default, True)
        return default

    def reward_coverage(self, states: States) -> np.ndarray:
        return states.extras["coverage_rate"]


@register_task("MATE-Dispatch-v0")
class Dispatch(Radar):
    """What to say: the radar has two bytes in five steps, to aim two cameras at four targets."""

    scenario = radar_map("Dispatch", [[-500, -500], [500, 500]], viewing_angle=30, targets=4)
    wrappers = ({"LimitedBandwidth": {"team": "camera", "bytes_per_step": 2 / 5, "burst": 10}},)


@register_task("MATE-Handover-v0")
class Handover(_RadarTask):
    """When to speak: the radar hands a marked target over to cameras that can't tell it from the others.

    The mark moves on at random times, and the radar has two bytes in fifty steps.
    """

    mean_stay = 70  # steps for which a target keeps the mark

    scenario = radar_map(
        "Handover", [[-500, -500], [500, 500]], viewing_angle=15, targets=6, speed=5, high_capacity_target_split=0
    )
    team, opponent = "camera", "waypoint"
    wrappers = ({"LimitedBandwidth": {"team": "camera", "bytes_per_step": 2 / 50, "burst": 200}},)
    max_episode_steps = 1000
    reward_weights = {"in_view": 1.0}
    memory = {"marked": 0}

    def prepare_states(self, states: States, rng: Draws) -> None:
        states.extras["marked"] = rng.integers(states.config.num_targets)

    def update(self, states: States) -> None:
        targets = states.config.num_targets
        moves = self.rng.uniform() < 1 / self.mean_stay
        if moves.any():
            shift = self.rng.integers(1, max(targets, 2))
            states.extras["marked"] = (states.extras["marked"] + moves * shift) % targets

    def observation(self, states: States, default: np.ndarray) -> np.ndarray:
        show_to_radar(states, default, states.extras["marked"][:, None] == np.arange(states.config.num_targets))
        return default

    def reward_in_view(self, states: States) -> np.ndarray:
        return states.extras["is_tracked"][np.arange(len(states)), states.extras["marked"]]

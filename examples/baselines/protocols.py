"""Hand-written protocols for the tasks that need talk.

    mate evaluate --config MATE-Dispatch-v0 --camera-agent examples/baselines/protocols.py:Dispatcher

They use the task's channel, and decide as the learners do: once in five steps, on the grid of 25 actions. So what they
score above a learner is within a learner's reach. Places are complex numbers, and angles are in degrees.
"""

import dataclasses
from typing import Self

import numpy as np

import mate

RADAR = 0
FRAME_SKIP = 5
ACTIONS, HOLD_STILL = 25, 12


@dataclasses.dataclass(frozen=True)
class Cameras:
    """The poses and lenses of a team, as arrays of (worlds, members)."""

    places: np.ndarray
    headings: np.ndarray
    viewing_angles: np.ndarray
    areas: np.ndarray  # the viewing angle times the square of the sight range, which zooming doesn't change
    rotation_steps: np.ndarray
    zooming_steps: np.ndarray

    @classmethod
    def from_observations(cls, observations: np.ndarray) -> Self:
        x, y, _, sight_x, sight_y, viewing_angles, _, rotation_steps, zooming_steps = part(observations, "self_state")
        sight = sight_x + 1j * sight_y
        areas = viewing_angles * abs(sight) ** 2
        return cls(x + 1j * y, np.angle(sight, deg=True), viewing_angles, areas, rotation_steps, zooming_steps)

    def steer(self, headings: np.ndarray, viewing_angles: np.ndarray) -> np.ndarray:
        """The points of the grid that bring each camera nearest to this pose."""
        turns = difference(headings, self.headings) / (FRAME_SKIP * self.rotation_steps)
        zooms = (viewing_angles - self.viewing_angles) / (FRAME_SKIP * self.zooming_steps)
        columns, rows = (np.rint(2 * shares.clip(-1, 1) + 2).astype(int) for shares in (turns, zooms))
        return 5 * rows + columns


def part(observations: np.ndarray, name: str) -> np.ndarray:
    """A part of the plain observations, with the axes (values, worlds, members)."""
    counts = observations[0, 0, :3].astype(int)
    return np.moveaxis(observations[..., mate.observation_slices_of("camera", *counts)[name]], -1, 0)


def sightings(observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The targets' places, and whether each is seen, as arrays of (worlds, members, targets)."""
    slots = np.moveaxis(part(observations, "opponent_states_with_mask"), 0, -1)
    return slots[..., 0::5] + 1j * slots[..., 1::5], slots[..., 4::5] == 1


def difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of two angles, the shorter way round."""
    return (first - second + 180) % 360 - 180


def broadcast(context: mate.PolicyContext, words: np.ndarray, speaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each member that `speaks` sends 16 bits. Returns the (worlds, members, senders) words, and which arrived."""
    payload = np.broadcast_to(words, speaks.shape).astype(np.uint16)[..., None]
    inbox, delivered = context.exchange(payload, speaks[..., None].repeat(speaks.shape[1], axis=-1))
    return inbox[..., 0].astype(int), delivered


class Dispatcher(mate.Policy):
    """For Radar and Dispatch. The cameras report their poses, and the radar answers with all their actions in one word.

    Args:
        task: The task's id, from which the radar knows the cameras' places and lenses.
    """

    wrappers = (mate.DiscreteCamera,)
    frame_skip = FRAME_SKIP

    LOOK_AHEAD = 1.5  # decisions for which a target is taken to keep its velocity
    MARGIN = 200  # how far a camera is to see beyond its targets
    PATIENCE = 25  # a pose that is this many steps away is worth 1 / e as much

    def __init__(self, task: str = "MATE-Dispatch-v0") -> None:
        super().__init__()
        envs = mate.make_vec(task)
        self.known = Cameras.from_observations(envs.reset(seed=0)[0])  # the poses in it are replaced by the reports
        self.narrowest = envs.config.camera.min_viewing_angle
        self.memory = {"last_seen": np.zeros((envs.num_targets, 2))}

    def act(self, observations: np.ndarray, context: mate.PolicyContext) -> np.ndarray:
        own = Cameras.from_observations(observations)
        is_radar = np.broadcast_to(context.members == RADAR, own.places.shape)
        poses = np.rint(own.headings % 360).astype(int) << 7 | np.rint(own.viewing_angles / 1.5).astype(int)
        reports = broadcast(context, poses, ~is_radar)[0][:, RADAR]
        team = dataclasses.replace(self.known, headings=reports >> 7, viewing_angles=(reports & 127) * 1.5)

        targets, last_seen = sightings(observations)[0][:, RADAR], context.memory["last_seen"][:, RADAR]
        before = last_seen @ [1, 1j]
        last_seen[:] = np.stack([targets.real, targets.imag], axis=-1)
        actions = team.steer(*self.plan(team, targets + self.LOOK_AHEAD * (targets - before) * (before != 0)))

        digits = ACTIONS ** np.maximum(context.members - 1, 0)  # three actions fit in a word, as its digits in base 25
        orders, arrived = broadcast(context, (actions * digits * ~is_radar).sum(axis=1, keepdims=True), is_radar)
        return np.where(arrived[..., RADAR], orders[..., RADAR] // digits % ACTIONS, HOLD_STILL)

    def plan(self, team: Cameras, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A heading and a viewing angle for each camera, from among those that aim at one target or between two."""
        offsets = targets[:, None] - team.places[..., None]  # (worlds, cameras, targets)
        bearings, distances = np.angle(offsets, deg=True), abs(offsets)
        first, second = np.triu_indices(targets.shape[1])
        headings = bearings[..., first] + difference(bearings[..., second], bearings[..., first]) / 2
        farther = np.maximum(distances[..., first], distances[..., second])
        angles = (team.areas[..., None] / (farther + self.MARGIN) ** 2).clip(self.narrowest, 180)

        # How much each pose does for each target: (worlds, cameras, poses, targets)
        sideways = angles[..., None] / 2 - abs(difference(bearings[:, :, None], headings[..., None]))
        beyond = np.sqrt(team.areas[..., None] / angles)[..., None] - distances[:, :, None]
        turning = abs(difference(headings, team.headings[..., None])) / team.rotation_steps[..., None]
        zooming = np.maximum(team.viewing_angles[..., None] - angles, 0) / team.zooming_steps[..., None]
        soon = np.exp(-np.maximum(turning, zooming) / self.PATIENCE)
        chances = (0.5 + sideways / 20).clip(0, 1) * (0.5 + beyond / 200).clip(0, 1) * soon[..., None]

        # Each camera in turn takes the pose that best covers what the others miss, and then all do so again.
        worlds, chosen, missed = np.arange(len(targets)), np.zeros(offsets.shape[:2], int), np.ones(offsets.shape)
        for camera in 2 * [*range(RADAR + 1, offsets.shape[1])]:
            missed[:, camera] = 1
            chosen[:, camera] = (chances[:, camera] * missed.prod(axis=1)[:, None]).sum(axis=-1).argmax(axis=-1)
            missed[:, camera] = 1 - chances[worlds, camera, chosen[:, camera]]
        heading, angle = (np.take_along_axis(each, chosen[..., None], axis=-1)[..., 0] for each in (headings, angles))
        return heading, angle


class Caller(mate.Policy):
    """For Handover. The radar saves its bytes until the mark moves on, and then sends its place, a byte for each axis.

    A camera turns to that place, and then follows the nearest target that it sees there.

    Args:
        on_change: With False, the radar speaks whenever it can pay.
    """

    wrappers = (mate.DiscreteCamera,)
    frame_skip = FRAME_SKIP
    memory = {"goal": [0.0, 0.0], "told": -1, "silence": 0}

    UNIT = 2000 / 255
    NEAR = 120  # a target this near to a camera's goal is taken for the marked one
    MARGIN = 200  # how far a camera is to see beyond its goal
    PATIENCE = 25  # decisions after which the radar repeats itself

    def __init__(self, on_change: bool = True) -> None:
        super().__init__()
        self.on_change = on_change

    def act(self, observations: np.ndarray, context: mate.PolicyContext) -> np.ndarray:
        own, (targets, is_seen), memory = (
            Cameras.from_observations(observations),
            sightings(observations),
            context.memory,
        )
        marked, place = is_seen.argmax(axis=-1), targets.sum(axis=-1)  # for the radar, which sees no other target
        x, y = (np.rint((values + 1000) / self.UNIT).astype(int) for values in (place.real, place.imag))
        has_news = (marked != memory["told"]) | (memory["silence"] >= self.PATIENCE) | (not self.on_change)
        words, arrived = (
            each[..., RADAR] for each in broadcast(context, x << 8 | y, has_news & (context.members == RADAR))
        )
        # The radar hears its own broadcast, and so knows whether it could pay.
        memory["told"] = np.where(arrived, marked, memory["told"])
        memory["silence"] = np.where(arrived, 0, memory["silence"] + 1)

        told = ((words >> 8) + 1j * (words & 255)) * self.UNIT - (1000 + 1000j)
        goals = np.where(arrived, told, memory["goal"] @ [1, 1j])
        gaps = np.where(is_seen, abs(targets - goals[..., None]), np.inf)
        nearest = np.take_along_axis(targets, gaps.argmin(axis=-1)[..., None], axis=-1)[..., 0]
        goals = np.where(gaps.min(axis=-1) < self.NEAR, nearest, goals)
        memory["goal"] = np.stack([goals.real, goals.imag], axis=-1)

        offsets = goals - own.places
        return own.steer(np.angle(offsets, deg=True), own.areas / (abs(offsets) + self.MARGIN) ** 2)

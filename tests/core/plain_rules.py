"""The rules once more, slowly and plainly, for the kernels to be tested against. It imports nothing of theirs."""

import math

import numpy as np

WAREHOUSES = np.array([[925.0, 925.0], [-925.0, 925.0], [-925.0, -925.0], [925.0, -925.0]])
IS_LOADED, TOP_SPEED, CAPACITY, GOALS, EMPTY = 3, 4, 5, slice(6, 10), slice(10, 14)


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def wrapped(angle):
    return (angle + 180) % 360 - 180


def bearing(vector):
    return math.degrees(math.atan2(vector[1], vector[0]))


def unit(angle):
    return np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])


def distances_to_line(points, start, end):
    """From each point to the nearest one of a segment."""
    line = end - start
    along = np.clip((points - start) @ line / (line @ line), 0, 1) if line @ line else np.zeros(len(points))
    return norm(start + along[:, None] * line - points)


def first_contact(place, move, discs):
    """The share of a move that is made before it enters a disc, and that disc's index."""
    contacts = [(1.0, None)]
    for index, (x, y, radius) in enumerate(discs.tolist()):
        gap = place - (x, y)
        a, b, c = move @ move, 2 * gap @ move, gap @ gap - radius**2
        if radius > 0 and b < 0 and b * b > 4 * a * c:
            contacts.append((max((-b - math.sqrt(b * b - 4 * a * c)) / (2 * a), 0.0), index))
    return min(contacts, key=lambda contact: contact[0])


class World:
    """A flat global state, taken apart. The parts are views of `state`.

    A flat state has neither each camera's `narrowest` viewing angle, where they differ, nor whether it `is_active`.
    """

    def __init__(self, config, state, narrowest=None):
        self.config, self.state = config, np.array(state)
        self.counts = cameras, targets, obstacles = [int(count) for count in state[:3]]
        parts = np.split(self.state, np.cumsum([13, 9 * cameras, 14 * targets, 3 * obstacles, targets, targets]))
        self.cameras, self.targets = parts[1].reshape(-1, 9), parts[2].reshape(-1, 14)
        self.obstacles, self.waiting = parts[3].reshape(-1, 3), parts[6].reshape(4, 4)
        self.freights, self.bounties = parts[4:6]
        self.discs = np.concatenate([self.cameras[:, :3], self.obstacles])
        self.freight_scale = math.ceil(2000 / config.target.step_size)
        self.bounty_scale = math.ceil(self.freight_scale * config.bounty_factor)
        self.narrowest = np.full(cameras, config.camera.min_viewing_angle) if narrowest is None else narrowest
        self.is_active = np.ones(cameras, bool)
        self.delivered = self.sparse_return = 0

    @property
    def undelivered(self):
        return self.waiting.sum() + self.targets[:, GOALS].sum()

    def step(self, camera_actions, target_actions, outcome):
        """Returns the targets' reward. The goals that are drawn are read from `outcome`, the engine's next world."""
        for index in np.flatnonzero(self.is_active):
            self._turn(self.cameras[index], camera_actions[index], self.narrowest[index])
        for target, action in zip(self.targets, target_actions, strict=True):
            self._move(target, action)
        exposed = self.tracked() & (self.bounties > 0)
        self.bounties -= exposed
        dense, sparse = np.sum([self._visit(index, outcome) for index in range(len(self.targets))], axis=0)
        self.sparse_return += sparse
        return sparse if self.config.reward_type == "sparse" else dense - exposed.sum()

    def _turn(self, camera, action, narrowest):
        turn, zoom = np.clip(action, -camera[7:9], camera[7:9])
        camera[5] = np.clip(camera[5] + zoom, narrowest, 180)
        camera[3:5] = camera[6] * math.sqrt(narrowest / camera[5]) * unit(bearing(camera[3:5]) + turn)

    def _move(self, target, action):
        move = action * target[TOP_SPEED] / max(norm(action), target[TOP_SPEED])
        share, touched = first_contact(target[:2], move, self.discs)
        place = target[:2] + share * move
        if touched is not None:
            normal = unit(bearing(place - self.discs[touched, :2]))
            slide = (1 - share) * (move - (move @ normal) * normal)
            place += first_contact(place, slide, np.delete(self.discs, touched, axis=0))[0] * slide
        target[:2] = np.clip(place, -1000, 1000)

    def _visit(self, index, outcome):
        """What one target earns at a warehouse, dense and sparse."""
        target, pay = self.targets[index], (0.0, 0.0)
        for warehouse in np.flatnonzero(abs(target[:2] - WAREHOUSES).max(axis=1) <= 75):
            waiting = self.waiting[warehouse]
            if weight := target[GOALS][warehouse]:
                dense = self.freights[index] + self.bounties[index]
                pay = dense, dense - (weight * self.bounty_scale - self.bounties[index])
                self.delivered += weight
                target[GOALS] = target[IS_LOADED] = self.freights[index] = self.bounties[index] = 0
            if not target[IS_LOADED] and waiting.any():
                goal = outcome.targets[index, GOALS].argmax()
                weight = min(target[CAPACITY], waiting[goal])
                waiting[goal] -= weight
                target[GOALS][goal], target[IS_LOADED] = weight, 1
                self.freights[index], self.bounties[index] = weight * self.freight_scale, weight * self.bounty_scale
            target[EMPTY][warehouse] = not waiting.any()
        return pay

    def in_sector(self, camera, place):
        gap = place - camera[:2]
        return norm(gap) <= norm(camera[3:5]) and abs(wrapped(bearing(gap) - bearing(camera[3:5]))) <= camera[5] / 2

    def is_hidden(self, camera, place):
        return (distances_to_line(self.obstacles[:, :2], camera[:2], place) < self.obstacles[:, 2]).any()

    def camera_sees(self, camera, place):
        """For a transmittance of 0 or 1, where no draw matters."""
        is_clear = self.config.obstacle.transmittance == 1
        return self.in_sector(camera, place) and (is_clear or not self.is_hidden(camera, place))

    def tracked(self):
        eyes = self.cameras[self.is_active]
        return np.array([any(self.camera_sees(eye, target[:2]) for eye in eyes) for target in self.targets])

    def metrics(self):
        tracked, wanted = self.tracked(), self.bounties > 0
        full_pay = (self.freight_scale + self.bounty_scale) * self.delivered
        return {
            "coverage_rate": tracked.mean(),
            "real_coverage_rate": tracked[wanted].mean() if wanted.any() else 0.0,
            "num_delivered_cargoes": self.delivered,
            "mean_transport_rate": self.sparse_return / full_pay if full_pay else 0.0,
        }

    def camera_observation(self, index):
        own = self.cameras[index]

        def sees(row):
            return self.is_active[index] and self.camera_sees(own, row[:2])

        return self._observation(
            index,
            own,
            [(row[:4], sees(row)) for row in self.targets],
            [(row, norm(row[:2] - own[:2]) < own[6] + row[2]) for row in self.obstacles],
            [(row[:6], other == index or sees(row)) for other, row in enumerate(self.cameras)],
        )

    def target_observation(self, index):
        own = self.targets[index]
        return self._observation(
            index,
            own,
            [(row[:6], norm(row[:2] - own[:2]) <= own[2] + row[2]) for row in self.cameras],
            [(row, norm(row[:2] - own[:2]) <= own[2] + row[2]) for row in self.obstacles],
            [(row[:4], norm(row[:2] - own[:2]) <= own[2]) for row in self.targets],
        )

    def _observation(self, index, own, opponents, obstacles, teammates):
        slots = [np.append(row, 1.0) * is_seen for row, is_seen in opponents + obstacles + teammates]
        return np.concatenate([[*self.counts, index], WAREHOUSES.ravel(), [75], own, *slots])

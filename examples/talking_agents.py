"""Two cameras that talk, so that they don't both follow the same target."""

import numpy as np

import mate


class Sharer(mate.CameraAgentBase):
    """Announces the target that it means to follow, and gives way to a teammate who is nearer to it."""

    def observe(self, observation, info=None):
        super().observe(observation, info)
        targets, seen = self.get_all_opponent_states(observation)
        self.offsets = {target.index: target - self.state for target in targets if seen[target.index]}

    def nearest(self):
        return min(self.offsets, key=lambda index: self.offsets[index].norm)

    def send_requests(self):
        if self.offsets:
            target = self.nearest()
            yield self.pack_message({"target": target, "distance": self.offsets[target].norm})

    def receive_requests(self, messages):
        for claim in messages:
            own = self.offsets.get(claim["target"])
            if claim.sender != self.index and own is not None and claim["distance"] < own.norm:
                del self.offsets[claim["target"]]

    def act(self, observation, info=None, deterministic=None):
        if not self.offsets:
            return np.array([self.state.rotation_step, 0.0])
        offset = self.offsets[self.nearest()]
        turn = (offset.angle - self.state.orientation + 180) % 360 - 180
        zoom = 1.0 if offset.norm < 0.7 * self.state.sight_range else -1.0
        return np.array([turn, zoom * self.state.zooming_step])


lines = {
    "a clear line": [],
    "half is lost": [mate.WrapperSpec(mate.RandomMessageDropout, 0.5)],
    "no line": [mate.NoCommunication],
}
for name, wrappers in lines.items():
    result = mate.run_match("2v2-0", Sharer(), episodes=20, max_episode_steps=150, wrappers=wrappers)
    print(f"{name:<14} coverage {result.coverage_rate}")

"""Write a camera agent, and measure it against two built-in ones on the same episodes."""

import mate


class Watcher(mate.CameraAgentBase):
    """Turns to the nearest target in view, and sweeps while there is none."""

    def act(self, observation, info=None, deterministic=None):
        targets, seen = self.get_all_opponent_states(observation)
        offsets = [target - self.state for target, is_seen in zip(targets, seen, strict=True) if is_seen]
        if not offsets:
            return self.state.rotation_step, 0.0
        nearest = min(offsets, key=lambda offset: offset.norm)
        return (nearest.angle - self.state.orientation + 180) % 360 - 180, 0.0


for name, cameras in {"random": "random", "watcher": Watcher(), "greedy": "greedy"}.items():
    result = mate.run_match("MATE-4v8-9", cameras, "greedy", episodes=8, max_episode_steps=300)
    print(f"{name:8} tracks {result.coverage_rate.mean:.0%} ± {result.coverage_rate.se:.0%} of the targets")

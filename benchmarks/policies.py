"""How fast a `Policy` plays in a match, over how fast the same network plays in its training loop."""

import argparse
import functools
import time

import numpy as np

import mate

WORLDS, FRAME_SKIP = 512, 5
FLAT = (mate.DiscreteCamera, mate.RelativeCoordinates, mate.RescaledObservation)


class Network(mate.Policy):
    """One hidden layer, on which the cameras may talk. With no hidden units, it stands still."""

    wrappers, frame_skip, dtype = FLAT, FRAME_SKIP, "float32"

    def __init__(self, hidden, talks=False):
        random = np.random.default_rng(0)
        self.first, self.last = (random.standard_normal(shape, np.float32) for shape in ((126, hidden), (hidden, 25)))
        self.talks = talks

    def act(self, observations, context):
        return self.decide(observations, context.exchange)

    def decide(self, observations, exchange):
        if not self.first.size:
            return np.full(observations.shape[:2], 12)
        hidden = np.maximum(observations.reshape(-1, 126) @ self.first, 0).reshape(*observations.shape[:2], -1)
        if self.talks:
            hidden[..., :16] += exchange(hidden[..., :16])[0].sum(axis=2)
        return (hidden.reshape(-1, len(self.last)) @ self.last).argmax(axis=-1).reshape(observations.shape[:2])


def loop(network, conditions, steps):
    wrappers = [*conditions, mate.MultiCamera, *FLAT, mate.WrapperSpec(mate.FrameSkip, FRAME_SKIP)]
    envs = mate.make_vec(num_envs=WORLDS, wrappers=wrappers, dtype="float32", num_threads=1, max_episode_steps=steps)
    observations, _ = envs.reset(seed=0)
    for _ in range(steps // FRAME_SKIP):
        observations, *_ = envs.step(network.decide(observations, functools.partial(envs.exchange, "camera")))


def match(network, conditions, steps):
    mate.run_match(None, network, "greedy", WORLDS, wrappers=conditions, num_threads=1, max_episode_steps=steps)


def seconds(play, *arguments):
    start = time.process_time()
    play(*arguments)
    return time.process_time() - start


CASES = {
    "no network": (Network(0), []),
    "64 hidden units": (Network(64), []),
    "64 hidden units that talk": (Network(64, talks=True), []),
    "the same, with dropout and delay": (
        Network(64, talks=True),
        [
            mate.WrapperSpec(mate.RandomMessageDropout, 0.3, "camera"),
            mate.WrapperSpec(mate.ExtraCommunicationDelays, 3, "camera"),
        ],
    ),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1000, help="of each episode")
    parser.add_argument("--rounds", type=int, default=7, help="the quickest counts")
    args = parser.parse_args()
    for name, case in CASES.items():
        rounds = [[seconds(play, *case, args.steps) for play in (loop, match)] for _ in range(args.rounds)]
        in_loop, in_match = np.min(rounds, axis=0) / (WORLDS * args.steps) * 1e9
        print(f"{name}: {in_loop / in_match:.2f} (ns a world and step: loop {in_loop:.0f}, match {in_match:.0f})")

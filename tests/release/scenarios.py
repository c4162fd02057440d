"""Environments that cover every built-in agent and wrapper of the first release, and fingerprints of their play.

`record.py` runs this with that release, so it may use no newer name.
"""

import collections
import hashlib
from pathlib import Path

import numpy as np
from gymnasium import spaces

import mate
from mate import WrapperSpec as With

DATA = Path(__file__).parent / "data"
_SAVED = Path(__file__).parents[1] / "agents" / "data"
_NAMES = ("random", "naive", "greedy", "heuristic", "expert")
CAMERAS = {name: name for name in _NAMES} | {"saved": str(_SAVED / "camera-version-1.npz")}
TARGETS = {name: name for name in _NAMES} | {"saved": str(_SAVED / "target-version-1.npz")}
CAMERAS["mixture"] = mate.MixtureCameraAgent(["greedy", "heuristic", "random"])
TARGETS["mixture"] = mate.MixtureTargetAgent(["greedy", "expert", "naive"])

DELAYS = With(mate.ExtraCommunicationDelays, 3)
DROPOUT = With(mate.RandomMessageDropout, 0.3)
NOISE = With(mate.PartialObservation, sight_scale=0.9, miss_rate=0.2, position_noise=30.0)
CAMERA_TERMS = "raw_reward coverage_rate real_coverage_rate mean_transport_rate soft_coverage_score num_tracked"
TARGET_TERMS = "raw_reward normalized_goal_distance sparse_delivery soft_coverage_score is_tracked is_colliding"
CAMERA_REWARDS = With(mate.AuxiliaryCameraRewards, dict.fromkeys(CAMERA_TERMS.split(), 0.3))
TARGET_REWARDS = With(mate.AuxiliaryTargetRewards, dict.fromkeys(TARGET_TERMS.split(), 0.3), "mean")
USUAL = [mate.DiscreteCamera, mate.MultiCamera, mate.RelativeCoordinates, mate.RescaledObservation, CAMERA_REWARDS]
USUAL += [With(mate.FrameSkip, 5)]


class CameraObject(mate.GreedyCameraAgent):
    """A subclass is run as objects, one member at a time."""


class TargetObject(mate.HeuristicTargetAgent):
    """Likewise."""


def _fading(member, episode_id, episode_step, raw_reward, term):
    return (member + 1) / episode_step


def _downhill(env, message):
    return message.sender >= message.recipient


def _by_sender(env, message):
    return message.sender % 3


Scenario = collections.namedtuple("Scenario", "steps wrappers arguments make", defaults=({}, mate.make_vec))


def _batch(steps, *wrappers, **arguments):
    """Its first episodes end on the way."""
    return Scenario(steps, wrappers, {"num_envs": 3, "max_episode_steps": steps * 3 // 4} | arguments)


def _talking(rule):
    return _batch(60, rule, With(mate.SingleCamera, "greedy", "expert"))


_FEW_CARGOES = {"config": "4v8-9", "num_cargoes_per_target": 4}
EPISODES = {
    **{f"{name} cameras": _batch(60, With(mate.MultiTarget, agent)) for name, agent in CAMERAS.items()},
    **{f"{name} targets": _batch(200, With(mate.MultiCamera, agent)) for name, agent in TARGETS.items()},
    "whole episodes": _batch(400, mate.MultiCamera, With(mate.FrameSkip, 4), max_episode_steps=10_000, **_FEW_CARGOES),
    "bare": _batch(60),
    "float32": _batch(30, dtype="float32"),
    "no cameras": _batch(30, config="Navigation"),
    "single": Scenario(60, USUAL, {}, mate.make),
    "parallel": Scenario(30, [mate.MultiTarget], {}, mate.parallel_env),
    "usual": _batch(30, *USUAL, max_episode_steps=98),
    "usual, same step": _batch(30, *USUAL, max_episode_steps=98, autoreset_mode="SameStep"),
    "usual, large": _batch(8, *USUAL, max_episode_steps=22, num_envs=300, num_threads=2),
    "agent objects": _batch(16, DELAYS, With(mate.SingleCamera, CameraObject(), TargetObject()), num_envs=2),
    "SingleCamera": _batch(60, With(mate.SingleCamera, "heuristic", "random")),
    "SingleTarget": _batch(60, NOISE, With(mate.SingleTarget, "heuristic", "greedy")),
    **{
        name: _batch(24, getattr(mate, name))
        for name in (
            *("EnhancedObservation", "SharedFieldOfView", "WarehouseGoalBits", "RelativeCoordinates"),
            *("RescaledObservation", "MoreTrainingInformation", "DiscreteCamera", "DiscreteTarget"),
            *("RescaledAction", "GoalControl", "TargetSelection"),
        )
    },
    "PartialObservation": _batch(24, NOISE),
    "CameraScan": _batch(24, With(mate.CameraScan, width=8)),
    "TargetSelection of one": _batch(24, With(mate.TargetSelection, multi_selection=False), With(mate.FrameSkip, 2)),
    "FrameSkip": _batch(24, mate.MoreTrainingInformation, With(mate.FrameSkip, 3)),
    "AuxiliaryCameraRewards": _batch(24, With(mate.AuxiliaryCameraRewards, {"num_tracked": _fading}, "max")),
    "AuxiliaryTargetRewards": _batch(40, mate.MultiTarget, TARGET_REWARDS, With(mate.FrameSkip, 2)),
    "NoCommunication": _talking(mate.NoCommunication),
    "RestrictedCommunicationRange": _talking(With(mate.RestrictedCommunicationRange, 700)),
    "RandomMessageDropout": _talking(DROPOUT),
    "ExtraCommunicationDelays": _talking(DELAYS),
    "RenderCommunication": _talking(mate.RenderCommunication),
    "delays by callback": _batch(24, With(mate.ExtraCommunicationDelays, _by_sender), mate.MultiTarget),
    "MessageFilter": _batch(24, With(mate.MessageFilter, _downhill), mate.MultiTarget),
    "Smuggle": _batch(40, id="MATE-Smuggle-v0"),
    "Spotlight": _batch(40, id="MATE-Spotlight-v0"),
}


def _world(steps, *wrappers, **arguments):
    return Scenario(steps, wrappers, {"config": "4v2-9", "num_cargoes_per_target": 4} | arguments, mate.make)


_SLOW = With(mate.ExtraCommunicationDelays, 10)
STATES = {
    **{f"{name} cameras": _world(30, DELAYS, With(mate.MultiTarget, agent)) for name, agent in CAMERAS.items()},
    **{f"{name} targets": _world(80, _SLOW, With(mate.MultiCamera, agent)) for name, agent in TARGETS.items()},
    "SingleCamera": _world(30, DROPOUT, DELAYS, NOISE, With(mate.SingleCamera, "greedy", "expert")),
    "SingleTarget": _world(30, DROPOUT, DROPOUT, With(mate.SingleTarget, "heuristic", "heuristic")),
    "senses": _world(20, NOISE, mate.SharedFieldOfView, mate.WarehouseGoalBits, mate.MoreTrainingInformation),
    "controls": _world(20, mate.TargetSelection, With(mate.GoalControl, "target"), With(mate.FrameSkip, 3)),
    "rewards": _world(20, mate.MultiTarget, mate.RenderCommunication, TARGET_REWARDS, With(mate.FrameSkip, 2)),
    "usual": _world(20, *USUAL),
    "exchange": _world(10, DROPOUT, DELAYS),
    "Smuggle": Scenario(10, (), {"id": "MATE-Smuggle-v0"}, mate.make),
    "Spotlight": Scenario(20, (), {"id": "MATE-Spotlight-v0"}, mate.make),
}

SOFT_EPISODES = ("usual", "AuxiliaryTargetRewards")
_PLAIN = [With(mate.DiscreteCamera, levels=3), DELAYS, With(mate.MultiCamera, "heuristic"), With(mate.FrameSkip, 2)]
SPECS = {
    "single": Scenario(10, _PLAIN, {"id": "MATE-4v2-9-v0", "dtype": "float32", "max_episode_steps": 15}, mate.make),
    "vector": _batch(10, *_PLAIN, id="MATE-4v2-9-v0"),
    "task": Scenario(10, [mate.DiscreteCamera], {"id": "MATE-Spotlight-v0", "opponent": "naive"}, mate.make),
}


def build(scenario):
    return scenario.make(wrappers=list(scenario.wrappers), **scenario.arguments)


def random_action(space, rng):
    """`space.sample` may change with Gymnasium, while `RandomState` is frozen."""
    if isinstance(space, spaces.Tuple):
        return tuple(random_action(part, rng) for part in space)
    if space.dtype.kind == "f":
        return space.low + (space.high - space.low) * rng.random_sample(space.shape)
    if isinstance(space, spaces.Box):
        choices = space.high + 1
    else:
        choices = 2 if isinstance(space, spaces.MultiBinary) else space.n if space.shape == () else space.nvec
    return (choices * rng.random_sample(space.shape)).astype(space.dtype)[()]


def play(env, steps, exchanges=False):
    """Play random actions. For each step, what came back, by name."""
    rng = np.random.RandomState(0)
    for _ in range(steps):
        heard = {}
        if exchanges:
            heard["exchange"] = [env.exchange("camera", rng.random_sample((4, size))) for size in (2, 3)]
        if callable(env.action_space):
            action = {name: random_action(env.action_space(name), rng) for name in env.agents}
        else:
            action = random_action(env.action_space, rng)
        result = dict(zip(("observation", "reward", "terminated", "truncated", "info"), env.step(action), strict=True))
        yield result | heard | {"state": env.state()}
        if result["terminated"] is True or result["truncated"] is True:  # a batch goes on by itself
            return


def _leaves(name, value):
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _leaves(f"{name}.{key}".lstrip("."), part)
    elif isinstance(value, tuple | list) or getattr(value, "dtype", None) == np.dtype(object):
        for part in value:
            yield from _leaves(name, part)
    elif value is not None:
        yield name, np.asarray(value)


def fingerprint(results):
    """A digest of each named result over all steps: of its types, shapes and bits, but for the sign of zero."""
    digests = collections.defaultdict(hashlib.sha256)
    for result in results:
        for name, array in _leaves("", result):
            digests[name].update(f"{array.dtype.str}{array.shape}".encode())
            digests[name].update((array + 0.0 if array.dtype.kind == "f" else array).tobytes())
    return {name: digest.hexdigest()[:8] for name, digest in digests.items()}


def future_of(name, state, without=None):
    """The fingerprint of what follows from a state dict of one of `STATES`, perhaps with a part left out."""
    env = build(STATES[name])
    env.set_states({key: value for key, value in state.items() if key != without})
    return fingerprint(play(env, STATES[name].steps, exchanges=name == "exchange"))


def seeded_fingerprint(env, steps):
    observation, info = env.reset(seed=3)
    return fingerprint([{"first": {"observation": observation, "info": info}}]) | fingerprint(play(env, steps))


def soft_rewards(name):
    """The rewards of one of `SOFT_EPISODES`, which may change by rounding, and so are stored as numbers."""
    env = build(EPISODES[name])
    env.reset(seed=3)
    return np.array([result["reward"] for result in play(env, EPISODES[name].steps)])

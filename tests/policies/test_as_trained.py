"""A policy plays, bit for bit, the episodes of the loop that it was trained in."""

import copy
import functools
import json
import pickle
from typing import NamedTuple

import numpy as np
import pytest
from gymnasium import spaces
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mate
from mate import WrapperSpec as Spec

WORLDS, STEPS = 3, 23
ROLES = {"camera": mate.MultiCamera, "target": mate.MultiTarget}


def uneven(env, message):
    """Later messages overtake earlier ones."""
    return (7 - env.episode_step + message.sender) % 8


class Smooth(mate.Wrapper):
    """Its observations and its actions both depend on its memory and its random numbers."""

    memory = {"last": 0.0}  # noqa: RUF012

    def action_space(self, default):
        return spaces.Discrete(7)

    def action(self, states, actions):
        states.extras["last"] = 0.5 * states.extras["last"] + actions[:, 0]
        turns = actions - states.extras["last"][:, None] + self.rng.normal(shape=actions.shape[1])
        return np.stack([turns, -turns], axis=-1)

    def observation(self, states, default):
        default[..., 12] += states.extras["last"][:, None] + self.rng.uniform(shape=1)
        return default


class Jolt(mate.Wrapper):
    def before_step(self, states):
        states.cameras.orientation += self.rng.normal(shape=4)


VIEWS = [
    (),
    (mate.RelativeCoordinates,),
    (mate.RelativeCoordinates, mate.RescaledObservation),
    (mate.EntityObservation,),
]
CONTROLS = {
    "camera": [mate.DiscreteCamera, mate.TargetSelection, Spec(mate.TargetSelection, multi_selection=False)],
    "target": [Spec(mate.DiscreteTarget, levels=3)],
}
CONDITIONS = [
    Spec(mate.RandomMessageDropout, 0.4),
    Spec(mate.RestrictedCommunicationRange, 1200),
    Spec(mate.ExtraCommunicationDelays, 2),
    Spec(mate.ExtraCommunicationDelays, uneven),
    Spec(mate.PartialObservation, miss_rate=0.2, position_noise=30.0),
    Spec(mate.FrameSkip, 2),
    Spec(mate.BurstyMessageLoss, 0.3, 4),
    Spec(mate.LimitedBandwidth, 5, burst=8),
    Spec(mate.CameraFailure, 0.1, 0.3),
    Jolt,
]


class Setting(NamedTuple):
    team: str
    wrappers: tuple
    frame_skip: int
    dtype: str
    rounds: int
    conditions: list


@st.composite
def setting(draw):
    team = draw(st.sampled_from(list(ROLES)))
    forms = [Spec(Smooth, team=team), mate.RescaledAction, mate.GoalControl, *CONTROLS[team]]
    controls = draw(st.lists(st.sampled_from(forms), max_size=1))
    return Setting(
        team,
        (*controls, *draw(st.sampled_from(VIEWS))),
        draw(st.sampled_from([3, 1, 2, 5])),
        draw(st.sampled_from(["float64", "float32"])),
        draw(st.sampled_from([2, 1, 0])),
        draw(st.lists(st.sampled_from(CONDITIONS), max_size=3, unique=True)),
    )


LATE_AND_LOSSY = Setting("camera", (mate.DiscreteCamera,), 5, "float32", 2, [CONDITIONS[0], CONDITIONS[3]])
PAY = Spec(mate.AuxiliaryCameraRewards, {"coverage_rate": 1.0})
PAID = Setting("camera", (), 3, "float64", 0, [PAY, mate.MoreTrainingInformation])


def digest(values):
    """A number for each member that any change to its values upsets, whatever the batch."""
    parts = values.values() if isinstance(values, dict) else [values]
    rows = np.concatenate([part.reshape(*part.shape[:2], -1) for part in parts], axis=-1, dtype=np.float64)
    return np.sin(1e3 * (rows * np.arange(1, rows.shape[-1] + 1)).cumsum(axis=-1)[..., -1])


class Scrambler(mate.Policy):
    """Its actions depend on every bit of its observations, inboxes, memory and info."""

    memory = {"hidden": 0.25}  # noqa: RUF012

    def __init__(self, case):
        super().__init__(wrappers=case.wrappers, frame_skip=case.frame_skip, dtype=case.dtype)
        self.team, self.rounds = case.team, case.rounds
        self.space = getattr(training_env(case), f"{case.team}_action_space")

    def act(self, observations, context):
        return self.decide(observations, context.exchange, context.memory, context.info)

    def decide(self, observations, exchange, memory, info):
        hidden = digest(observations) + memory["hidden"]
        hidden += (info["coverage_rate"] + info["target_team_reward"])[:, None]
        for name in ("reward", "num_tracked"):
            if name in info.get("camera", {}):
                hidden += info["camera"][name][:, :1]
        for number in range(self.rounds):
            to = np.sin(1e3 * hidden[..., None] * np.arange(1, hidden.shape[1] + 1)) > -0.5 if number else None
            payload = np.stack([hidden, -hidden], axis=-1).astype(self.dtype)
            hidden = hidden + sum(map(digest, exchange(payload, to, return_age=True)))
        memory["hidden"] = hidden
        shares = abs(np.sin(1e3 * hidden[..., None] * np.arange(1, 9))) % 1
        if isinstance(self.space, spaces.Box):
            return self.space.low + shares[..., :2] * (self.space.high - self.space.low)
        if isinstance(self.space, spaces.MultiBinary):
            return (shares > 0.3) & (info["camera"]["action_mask"] > 0)
        return (shares[..., 0] * self.space.n).astype(int)


def plain_env(case, worlds=WORLDS, dtype="float64"):
    return mate.make_vec("MATE-4v8-9-v0", worlds, wrappers=case.conditions, dtype=dtype, max_episode_steps=STEPS)


def training_env(case):
    envs = ROLES[case.team](plain_env(case, dtype=case.dtype), "greedy")
    for wrapper in case.wrappers:
        envs = wrapper(envs)
    return mate.FrameSkip(envs, case.frame_skip)


def train(case, policy, seeds):
    """Each world's last state, and its total reward."""
    envs = training_env(case)
    observations, info = envs.reset(seed=seeds)
    memory, total = {"hidden": 0.25}, 0.0
    while envs.episode_step[0] < STEPS:
        actions = policy.decide(observations, functools.partial(envs.exchange, case.team), memory, info)
        observations, *_, info = envs.step(actions)
        total += info["target_team_reward"]
    return envs.state(), total


class Steady(mate.Policy):
    """Stands in for the user, with the moves of `walk`."""

    def act(self, observations, context):
        return walk(observations.shape[:2])


def walk(shape):
    return np.full((*shape, 2), 3.0)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(setting())
@example(LATE_AND_LOSSY)
@example(PAID)
def test_a_match_equals_the_training_loop(case):
    policy, final = Scrambler(case), []

    def note_worlds(envs):
        final.append(envs)
        return envs

    agents = (policy, "greedy") if case.team == "camera" else ("greedy", policy)
    result = mate.run_match("4v8-9", *agents, WORLDS, wrappers=[*case.conditions, note_worlds], max_episode_steps=STEPS)
    states, rewards = train(case, policy, result.seeds.tolist())
    np.testing.assert_array_equal(final[-1].state(), states)
    np.testing.assert_array_equal(np.asarray(result.target_reward), rewards)


def as_opponent(case, agent):
    return ROLES["target" if case.team == "camera" else "camera"](plain_env(case), agent)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(setting(), st.sampled_from(["alone", "mixture", "lineup"]))
@example(LATE_AND_LOSSY, "alone")
@example(LATE_AND_LOSSY, "mixture")
@example(PAID, "mixture")
def test_worlds_out_of_phase_equal_the_training_loop(case, form):
    policy = Scrambler(case)
    envs = ROLES[case.team](plain_env(case, dtype=case.dtype), Steady())
    envs = mate.FrameSkip(functools.reduce(lambda env, wrapper: wrapper(env), case.wrappers, envs), case.frame_skip)
    observations, info = envs.reset(seed=0)
    memory = {"hidden": 0.25}
    while envs.episode_step[0] < STEPS:
        actions = policy.decide(observations, functools.partial(envs.exchange, case.team), memory, info)
        observations, *_, info = envs.step(actions)
    expected = envs.state()

    mixture = getattr(mate, f"Mixture{case.team.title()}Agent")([policy, copy.copy(policy)])
    lineup = mate.Lineup([policy] * getattr(envs, f"num_{case.team}s"))
    envs = as_opponent(case, {"alone": policy, "mixture": mixture, "lineup": lineup}[form])
    envs.reset(seed=10)
    found = {}
    for step in range(STEPS + WORLDS):
        if step < WORLDS:
            envs.reset(seed=0, options={"reset_mask": np.arange(WORLDS) == step})
        envs.step(walk(envs.action_space.shape[:2]))
        for world in np.flatnonzero(envs.episode_step == STEPS):
            found.setdefault(world, envs.state()[world])
    np.testing.assert_array_equal([found[world] for world in range(WORLDS)], expected)


@pytest.mark.parametrize("control", [mate.DiscreteCamera, mate.GoalControl, Smooth])
def test_copies_and_states_carry_memory_held_actions_and_messages(control):
    case = Setting("camera", (control,), 5, "float32", 2, [CONDITIONS[0], CONDITIONS[2], PAY])
    envs = as_opponent(case, Scrambler(case))

    def play(envs, steps):
        return [envs.step(walk((WORLDS, 8))) and envs.state() for _ in range(steps)]

    envs.reset(seed=0)
    play(envs, 8)  # vectors have arrived, and wait for the decision at step 10
    states, copies = envs.get_states(), [copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))]
    stored = json.loads(json.dumps(envs.get_states(mode="dict")))
    expected = play(envs, 9)
    for saved in (states, stored):
        copies.append(as_opponent(case, Scrambler(case)))
        copies[-1].reset(seed=5)
        copies[-1].set_states(saved)
    for other in copies:
        np.testing.assert_array_equal(play(other, 9), expected)

"""Environments for the adapters to wrap, and the plain vector environment's account of what should happen."""

import math
import re
import runpy
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

import mate
from mate.integrations.seeds import world_seeds
from tests.wrappers.table import ROWS, name_of

WORLDS = 3
SEED = 7
EXAMPLES = Path(__file__).parents[2] / "examples" / "frameworks"


@mate.register_task("StaggeredEnds-v0")
class StaggeredEnds(mate.Task):
    """Observations are dicts, and each episode is won after a number of steps of its own."""

    scenario = "MATE-2v4-0"
    max_episode_steps = 3
    memory = {"wins_at": 0}  # noqa: RUF012

    def prepare_states(self, states, rng):
        states.extras["wins_at"] = 1 + rng.integers(5)

    def success(self, states):
        return states.episode_step >= states.extras["wins_at"]

    def observation(self, states, default):
        return {"usual": default, "clock": np.tile(states.episode_step[:, None, None], (1, 2, 1))}

    def observation_space(self, default):
        return spaces.Dict(clock=spaces.Box(0, 3, (1,), np.int64), usual=default)


class EvenOnly(mate.Wrapper):
    """A user's own mask, for two cameras with 25 actions."""

    team = "camera"

    def info(self, states):
        return {"action_mask": np.tile(np.arange(25) % 2 == 0, (len(states), 2, 1))}


def staggered(num_envs=16, **arguments):
    return mate.make_vec("StaggeredEnds-v0", num_envs, **arguments)


def both_teams(**arguments):
    return mate.make_vec("MATE-2v4-0-v0", WORLDS, **{"max_episode_steps": 4} | arguments)


def cameras(**arguments):
    return mate.MultiCamera(both_teams(**arguments))


def one_team_under(row, **arguments):
    name = name_of(row)
    if name.startswith(("Multi", "Single")):
        return row(both_teams(**arguments))
    role = mate.MultiTarget if name in ("DiscreteTarget", "AuxiliaryTargetRewards") else mate.MultiCamera
    return row(role(both_teams(**arguments)))


def flat(observations, leading_axes):
    """An array, a tensor or a dict of either, with its leading axes made one, and all the others too."""
    if hasattr(observations, "keys"):
        return np.hstack([flat(observations[key], leading_axes) for key in sorted(observations.keys())])
    return np.asarray(observations).reshape(math.prod(observations.shape[:leading_axes]), -1)


class Step(NamedTuple):
    """Each array has a row for each member of each world."""

    actions: np.ndarray
    observations: np.ndarray  # of the next episode, where one has ended
    last_observations: np.ndarray  # of the episode in which the step was played
    rewards: np.ndarray
    terminated: np.ndarray
    truncated: np.ndarray


def account_of(make, steps=6):
    """The first observations and the steps of one team's random play, as Gymnasium's interface gives them."""
    envs = make(autoreset_mode="disabled")
    envs.action_space.seed(0)
    observations = envs.reset(seed=world_seeds(SEED, envs.num_envs))[0]
    leading = (envs.num_envs,) if hasattr(envs, "index") else envs.action_space.shape[:2]
    members = math.prod(leading[1:])

    def by_member(values):
        return flat(values, len(leading)).astype(np.float32)

    first, account = by_member(observations), []
    for _ in range(steps):
        actions = envs.action_space.sample()
        actions = actions.astype(np.float32) if actions.dtype == np.float64 else actions
        last, rewards, terminated, truncated, info = envs.step(actions)
        own = (info.get("camera", {}) | info.get("target", {})).get("reward", rewards.repeat(members))
        observations = envs.reset(options={"reset_mask": terminated | truncated})[0]
        actions = actions.reshape(-1, *actions.shape[len(leading) :])
        ends = terminated.repeat(members), truncated.repeat(members)
        account.append(Step(actions, by_member(observations), by_member(last), np.float32(own).ravel(), *ends))
    return first, account


# By name, functions of make_vec's arguments: each of our wrappers, and a task.
ONE_TEAM = {
    f"{name_of(row)}-{number}": lambda row=row, **arguments: one_team_under(row, **arguments)
    for number, row in enumerate(ROWS)
} | {"task": staggered}


def seeds_of(envs):
    """Those that its worlds are playing."""
    return envs.get_states().random["seed"].tolist()


def run_example(name, monkeypatch, capsys, *flags):
    """Returns what it prints. It runs in this process, which has already paid for importing its framework."""
    monkeypatch.setattr(sys, "argv", [name, *flags])
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    return capsys.readouterr().out


def score_of_example(name, monkeypatch, capsys, *flags):
    """The coverage in the match that ends a very short run."""
    output = run_example(name, monkeypatch, capsys, "--steps", "5000", "--episodes", "2", *flags)
    return float(re.search(r"^coverage_rate +(\S+)", output, re.MULTILINE).group(1))

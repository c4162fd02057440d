"""A user's program, for mypy. Each ignored error is a mistake that it has to catch, or the ignore is unused."""

from typing import assert_type

import numpy as np

import mate


def single() -> None:
    env = mate.FrameSkip(mate.MultiCamera(mate.make("MATE-4v8-9-v0"), "greedy"), 5)
    assert_type(env.config, mate.Config)
    assert_type(env.get_states(), mate.States)
    assert_type(env.state(), np.ndarray)
    env.stpe(np.zeros((4, 2)))  # type: ignore[attr-defined]
    env.reset(seed="one")  # type: ignore[arg-type]
    mate.make(4)  # type: ignore[arg-type]


def vector() -> None:
    envs = mate.DiscreteCamera(mate.make_vec(num_envs=8), levels=3)
    assert_type(envs.num_envs, int)
    assert_type(envs.get_states()[0].targets.location, np.ndarray)
    envs.get_state()  # type: ignore[attr-defined]
    mate.make_vec(num_envs="eight")  # type: ignore[call-overload]


def parallel() -> None:
    env = mate.RelativeCoordinates(mate.parallel_env())
    assert_type(env.get_states(), mate.States)
    env.get_states(mode="json")  # type: ignore[call-overload]


def wrappers() -> None:
    env = mate.make()
    mate.FrameSkip(env, "five")  # type: ignore[arg-type]
    mate.FrameSkip(env)  # type: ignore[call-arg]
    mate.DiscreteCamera(env, level=3)  # type: ignore[call-arg]
    mate.FrameSkip("MATE-v0", 5)  # type: ignore[type-var]

"""Splits a match into batches of episodes, and plays them here or on an executor."""

import functools
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from tqdm import tqdm

from mate.agents.names import AgentLike
from mate.config import Config
from mate.core.streams import as_key, branches
from mate.envs.making import Wrappers
from mate.errors import MateError, whole_number
from mate.match.playing import play_episodes
from mate.match.results import MatchResult, Metric

MAX_EPISODES = 10_000_000
_BATCH_VALUES = 2**21  # a batch holds about this many observation values
_SHARED_BATCH = 16  # episodes in one job for an executor, so that a short match still spreads


def run_match(
    config: Any = None,
    camera_agent: AgentLike = "greedy",
    target_agent: AgentLike = "greedy",
    episodes: int = 100,
    seed: int = 0,
    wrappers: Wrappers = (),
    executor: Executor | None = None,
    *,
    progress: bool = False,
    **overrides: Any,
) -> MatchResult:
    """Play whole episodes, each counted once.

    Args:
        config: As for :func:`make`, as are `overrides`.
        camera_agent, target_agent: A name, ``"module:attribute"``, an agent object or a team policy.
        episodes: How many. A longer match begins with the episodes of a shorter one.
        seed: Fixes everything. Matches with one seed meet the same maps and cargo.
        wrappers: Applied to the game that both teams play.
        executor: Plays the episodes elsewhere. It changes no figure.
        progress: Show a progress bar, if there is a terminal.

    >>> result = mate.run_match("2v4-0", "random", "greedy", episodes=20)
    >>> result.coverage_rate.values.shape, 0 < result.coverage_rate.se < result.coverage_rate.mean
    ((20,), True)
    """
    seeds = _episode_seeds(as_key(whole_number("seed", seed)), whole_number("episodes", episodes, 1, MAX_EPISODES))
    if executor is not None and not hasattr(executor, "submit"):
        raise MateError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if isinstance(wrappers, Iterator):  # or only the first batch would get them
        wrappers = list(wrappers)
    settings: dict[str, Any] = {name: overrides.pop(name) for name in ("dtype", "num_threads") if name in overrides}
    config = Config(config, **overrides)
    play = functools.partial(
        play_episodes, {"config": config, "wrappers": wrappers, **settings}, camera_agent, target_agent
    )

    observers = config.num_cameras + config.num_targets
    size = max(_BATCH_VALUES // (observers * 8 * (observers + config.num_obstacles)), 1)
    size = size if executor is None else min(size, max(_SHARED_BATCH, episodes // 64))
    batches = np.array_split(seeds, -(-episodes // size))
    layout = "{percentage:3.0f}%|{bar}| " + f"{episodes} episodes" + " [{elapsed}<{remaining}]"
    with tqdm(total=episodes, disable=None if progress else True, leave=False, bar_format=layout) as bar:
        parts = list(_play_all(play, batches, executor, bar))
    return MatchResult(seeds, **{name: Metric(np.concatenate([part[name] for part in parts])) for name in parts[0]})


def _episode_seeds(seed: int, episodes: int) -> np.ndarray:
    """The match's own seed comes first, so that any episode can be played again as a match of one."""
    seeds = branches(0, np.uint64(seed), np.arange(episodes)) >> np.uint64(11)  # exact in JSON
    seeds[0] = seed
    return seeds


def _play_all(
    play: Callable[..., dict[str, np.ndarray]], batches: list[np.ndarray], executor: Executor | None, bar: tqdm
) -> Iterator[Mapping[str, np.ndarray]]:
    if executor is None:
        for batch in batches:
            yield play(batch, None if bar.disable else bar.update)
        return
    futures = [executor.submit(play, batch, None) for batch in batches]
    try:
        for batch, future in zip(batches, futures, strict=True):
            yield future.result()
            bar.update(len(batch))
    finally:
        for future in futures:
            future.cancel()

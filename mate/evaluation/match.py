"""A match: who plays, on which seeds, and the scores that have come in so far."""

import contextlib
import copy
import gc
from collections.abc import Callable
from typing import Any

import numpy as np

from mate.agents.registry import AgentLike, find_player
from mate.agents.runners.factory import plays_in_python
from mate.constants import Team
from mate.envs.registration import Wrappers
from mate.envs.specs import PUBLIC_WRAPPERS, as_spec, listed_wrappers
from mate.errors import whole_number
from mate.evaluation.episodes import ENDING, EpisodeBatch, MatchSettings, open_batch
from mate.evaluation.notation import NO_AGENT, label_of
from mate.evaluation.results import METRICS, TASK_METRICS, MatchResult, result_of
from mate.evaluation.scenario import find_scenario
from mate.jit.rng import as_key, branches

MAX_EPISODES = 10_000_000
_BLANK = np.dtype([(name, float) for name in METRICS])
_BLANK_OF_TASKS = np.dtype([(name, float) for name in (*METRICS, *TASK_METRICS)])
_BATCH_VALUES = 2**21  # a batch holds about this many observation values

# The fewest episodes in a job for an executor, and the number of jobs past which they grow.
# Small jobs spread well, but compiled agents and policies gain much from playing side by side.
_JOBS_IN_PYTHON, _JOBS_IN_BATCHES = (1, 2048), (8, 128)


class Match:
    """A match, from the arguments of `run_match`. Agents are loaded here, so that workers need none of their files."""

    def __init__(
        self,
        config: Any,
        cameras: AgentLike,
        targets: AgentLike,
        episodes: int,
        seed: int,
        wrappers: Wrappers,
        /,
        **overrides: Any,
    ) -> None:
        episodes = whole_number("episodes", episodes, 1, MAX_EPISODES)
        self.seeds = _episode_seeds(as_key(whole_number("seed", seed)), episodes)
        wrappers = listed_wrappers(wrappers)  # from an iterator, only the first batch would get them
        settings: dict[str, Any] = {name: overrides.pop(name) for name in ("dtype", "num_threads") if name in overrides}
        self.scenario = scenario = find_scenario(config, **overrides)
        self.config = scenario.config
        cameras = scenario.agent(Team.CAMERA, cameras) if self.config.num_cameras else "random"
        targets = scenario.agent(Team.TARGET, targets)
        self.labels = label_of(cameras) if self.config.num_cameras else NO_AGENT, label_of(targets)
        self.players = [find_player(cameras, Team.CAMERA), find_player(targets, Team.TARGET)]
        arguments = scenario.arguments(wrappers) | settings
        self.terms = MatchSettings(arguments, self.players[Team.CAMERA], self.players[Team.TARGET], scenario.team)
        self.scores = np.zeros(episodes, _BLANK if scenario.task is None else _BLANK_OF_TASKS)
        self._under_way: tuple[slice, EpisodeBatch] | None = None

    def play(self, show: Callable[[float], Any] | None) -> None:
        """Play it in this thread. `show` is told how many more episodes are done, in fractions."""
        for part in self._parts(self._largest_batch()):
            self._play_part(part, show)
            # A game is a few young objects in cycles, with large arrays. Left to Python, dozens of them pile up.
            gc.collect(1)

    def _play_part(self, part: slice, show: Callable[[float], Any] | None) -> None:
        with open_batch(self.terms, self.seeds[part]) as batch:
            self._under_way = part, batch
            try:
                batch.play(None if show is None else _reporter(batch, show))
            except Exception:
                self._under_way = None
                with contextlib.suppress(Exception):  # scoring a task calls the hooks that may just have failed
                    self.store(part, batch.scores())
                raise
            self.store(part, batch.scores())
            self._under_way = None

    def store(self, part: slice, scores: np.ndarray) -> None:
        """Take the records of some episodes. The first of them bring the metrics that the wrappers add."""
        if scores.dtype != self.scores.dtype:
            self.scores = np.zeros(len(self.seeds), scores.dtype)
        self.scores[part] = scores

    def excerpt(self, episodes: list[int]) -> "Match":
        """A match of only these episodes, yet to be played. It doesn't record them a second time."""
        match, arguments = copy.copy(self), self.terms.arguments
        match.seeds, match.scores = self.seeds[episodes], np.zeros(len(episodes), self.scores.dtype)
        recorder = PUBLIC_WRAPPERS["RecordTrajectory"]
        wrappers = [_unchanged if as_spec(each).wrapper is recorder else each for each in arguments["wrappers"]]
        match.terms = self.terms._replace(arguments=arguments | {"wrappers": wrappers})
        return match

    def jobs(self) -> list[slice]:
        """The parts to hand to an executor."""
        size, count = _JOBS_IN_PYTHON if any(map(plays_in_python, self.players)) else _JOBS_IN_BATCHES
        return self._parts(min(self._largest_batch(), max(size, len(self.seeds) // count)))

    def result(self) -> MatchResult:
        """The episodes that have ended. It may be asked for at any moment."""
        if under_way := self._under_way:
            part, batch = under_way
            self.store(part, batch.scores())
        return result_of(self.seeds, self.metrics(), self.labels)

    def metrics(self) -> np.ndarray:
        """A record of the metrics of each episode."""
        return self.scores[[name for name in self.scores.dtype.names or () if name != ENDING]]

    def is_over(self) -> bool:
        return bool(self.scores["length"].all())

    def _largest_batch(self) -> int:
        observers = self.config.num_cameras + self.config.num_targets
        return max(_BATCH_VALUES // (observers * 8 * (observers + self.config.num_obstacles)), 1)

    def _parts(self, size: int) -> list[slice]:
        episodes = len(self.seeds)
        count = -(-episodes // size)
        return [slice(episodes * index // count, episodes * (index + 1) // count) for index in range(count)]


def _unchanged(env: object) -> object:
    """Keeps a wrapper's place, since a task meets its opponent elsewhere in the stack if there are no wrappers."""
    return env


def _episode_seeds(seed: int, episodes: int) -> np.ndarray:
    """The match's own seed comes first, so that any episode can be played again as a match of one."""
    seeds = branches(0, np.uint64(seed), np.arange(episodes)) >> np.uint64(11)  # exact in JSON
    seeds[0] = seed
    return seeds


def _reporter(batch: EpisodeBatch, show: Callable[[float], Any]) -> Callable[[], None]:
    shown = 0.0

    def report() -> None:
        nonlocal shown
        before, shown = shown, batch.episodes_done()
        show(shown - before)

    return report

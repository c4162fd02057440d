"""A match: who plays, on which seeds, and the scores that have come in so far."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from mate.agents.registry import AgentLike, find_player
from mate.agents.runners.factory import plays_in_python
from mate.constants import Team
from mate.envs.registration import Wrappers
from mate.envs.specs import listed_wrappers
from mate.errors import whole_number
from mate.evaluation.episodes import EpisodeBatch, MatchSettings, open_batch
from mate.evaluation.notation import NO_AGENT, label_of
from mate.evaluation.results import METRICS, SCORES, MatchResult, result_of
from mate.evaluation.scenario import find_scenario
from mate.jit.rng import as_key, branches

MAX_EPISODES = 10_000_000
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
        self.scores = np.zeros(episodes, SCORES)
        self._under_way: tuple[slice, EpisodeBatch] | None = None

    def play(self, show: Callable[[float], Any] | None) -> None:
        """Play it in this thread. `show` is told how many more episodes are done, in fractions."""
        for part in self._parts(self._largest_batch()):
            with open_batch(self.terms, self.seeds[part]) as batch:
                self._under_way = part, batch
                try:
                    batch.play(None if show is None else _reporter(batch, show))
                except Exception:
                    self._under_way = None
                    with contextlib.suppress(Exception):  # scoring a task calls the hooks that may just have failed
                        self.scores[part] = batch.scores()
                    raise
                self.scores[part], self._under_way = batch.scores(), None

    def jobs(self) -> list[slice]:
        """The parts to hand to an executor."""
        size, count = _JOBS_IN_PYTHON if any(map(plays_in_python, self.players)) else _JOBS_IN_BATCHES
        return self._parts(min(self._largest_batch(), max(size, len(self.seeds) // count)))

    def result(self) -> MatchResult:
        """The episodes that have ended. It may be asked for at any moment."""
        if under_way := self._under_way:
            part, batch = under_way
            self.scores[part] = batch.scores()
        return result_of(self.seeds, self.metrics(), self.labels)

    def metrics(self) -> np.ndarray:
        """A record for each episode, of the metrics that apply to this match."""
        return self.scores if self.scenario.task is not None else self.scores[list(METRICS)]

    def is_over(self) -> bool:
        return bool(self.scores["length"].all())

    def _largest_batch(self) -> int:
        observers = self.config.num_cameras + self.config.num_targets
        return max(_BATCH_VALUES // (observers * 8 * (observers + self.config.num_obstacles)), 1)

    def _parts(self, size: int) -> list[slice]:
        episodes = len(self.seeds)
        count = -(-episodes // size)
        return [slice(episodes * index // count, episodes * (index + 1) // count) for index in range(count)]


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

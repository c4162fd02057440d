"""Plays matches, here or on an executor."""

import contextlib
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from mate.agents.registry import AgentLike
from mate.envs.registration import Wrappers
from mate.evaluation.jobs import OnEnd, play_on
from mate.evaluation.match import Match
from mate.evaluation.progress import progress_bar
from mate.evaluation.results import MatchResult
from mate.evaluation.scenario import UNNAMED_AGENT


class MatchInterrupted(KeyboardInterrupt):
    """Ctrl-C in mid-match. `finished` holds the episodes that had ended."""

    def __init__(self, match: Match) -> None:
        self.finished = match.result()
        super().__init__(how_far(match))


def run_match(
    config: Any = None,
    camera_agent: AgentLike = UNNAMED_AGENT,
    target_agent: AgentLike = UNNAMED_AGENT,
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
        config: As for :func:`make`, as are `overrides`; or a task's id.
        camera_agent, target_agent: A name, ``"module:attribute"``, a saved agent, an agent object or a team policy.
            A task's opponent is by default its own.
        episodes: How many. A longer match begins with the episodes of a shorter one.
        seed: Fixes everything. Matches with one seed meet the same maps and cargo.
        wrappers: Applied to the game that both teams play.
        executor: Plays the episodes elsewhere. It changes no figure.
        progress: Show a progress bar, if there is a terminal.

    Raises:
        KeyboardInterrupt: On Ctrl-C. Its ``finished`` is the result of the episodes that had ended, which are
            no fair sample: the short ones end first. An agent's exception gets that attribute too.

    >>> result = mate.run_match("2v4-0", "random", "greedy", episodes=20)
    >>> result.coverage_rate.values.shape, 0 < result.coverage_rate.se < result.coverage_rate.mean
    ((20,), True)
    """
    match = Match(config, camera_agent, target_agent, episodes, seed, wrappers, **overrides)
    try:
        play_matches([match], executor, progress)
    except KeyboardInterrupt as interrupt:
        raise MatchInterrupted(match).with_traceback(interrupt.__traceback__) from None
    except Exception as error:
        attach_finished(error, match.result())
        raise
    return match.result()


def attach_finished(error: BaseException, result: object) -> None:
    """Let whatever has ended a long job carry its results so far."""
    with contextlib.suppress(AttributeError):  # a user's exception may take no attributes
        error.finished = result  # type: ignore[attr-defined]


def _raise_if_failed(match: Match, error: Exception | None) -> None:
    if error is not None:
        raise error


def play_matches(
    matches: Sequence[Match], executor: Executor | None, progress: bool, on_end: OnEnd = _raise_if_failed
) -> None:
    """Fill in their scores. An executor gets the jobs of all at once, so that no worker waits for a match to end."""
    with progress_bar(sum(len(match.seeds) for match in matches), progress) as show:
        if executor is not None:
            play_on(executor, matches, show, on_end)
            return
        for match in matches:
            try:
                match.play(show)
            except Exception as error:  # an agent may raise anything
                on_end(match, error)
            else:
                on_end(match, None)


def how_far(match: Match) -> str:
    """What to say of a match that was cut short."""
    ended, episodes = len(match.result().seeds), len(match.seeds)
    warning = " They are not a fair sample, as short episodes end first." if 0 < ended < episodes else ""
    return f"{ended} of {episodes} episodes had ended.{warning}"

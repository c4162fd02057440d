"""Plays a tournament's matches, and keeps those that have ended."""

import sys
import traceback
from concurrent.futures import Executor
from typing import Any

from tqdm import tqdm

from mate.constants import Team
from mate.envs.registration import Wrappers
from mate.errors import MateError, shortened
from mate.evaluation.match import Match
from mate.evaluation.notation import one_line, wrapper_text
from mate.evaluation.records import Cell
from mate.evaluation.runner import attach_finished, how_far, play_matches
from mate.evaluation.tournament.checkpoint import Checkpoint
from mate.evaluation.tournament.entries import Agents
from mate.evaluation.tournament.result import TournamentResult
from mate.evaluation.tournament.schedule import Conditions, Pairing, Schedule
from mate.evaluation.tournament.standings import Outcome, Round
from mate.utils.files import FilePath


def run_tournament(
    camera_agents: Agents | None = None,
    target_agents: Agents | None = None,
    conditions: Conditions | None = None,
    episodes: int | None = None,
    seed: int | None = None,
    checkpoint: FilePath | None = None,
    executor: Executor | None = None,
    *,
    config: Any = None,
    wrappers: Wrappers = (),
    team: Team | str | None = None,
    progress: bool = False,
    **overrides: Any,
) -> TournamentResult:
    """Play a match for each pairing of a camera agent with a target agent, under each condition.

    Args:
        camera_agents, target_agents: A list of agents, or a dict of them by labels, in which a list is one
            method's training runs. By default the built-in agents, or a task's own opponent.
        conditions: A dict by names, a suite's name, or a file. Each holds arguments of :func:`run_match`, and may
            name an ``opponent`` and ``teammates`` for the team under test.
        episodes, seed: Of every match. By default a file's, or else 100 and 0.
        checkpoint: A folder that keeps each match as it ends, so that a second call plays only what is missing, or
            may have changed.
        executor, progress: As for :func:`run_match`.
        config, wrappers: As for :func:`run_match`, as are `overrides`. A condition's own wrappers go outside these,
            and its other settings replace these.
        team: The team under test. By default the only one whose agents are given, or a task's, or the cameras.

    With several conditions, a pairing that raises an exception is marked with it, and the rest go on, unless an
    agent fails in all. Whatever ends a tournament early, Ctrl-C too, has the results so far as its ``finished``.

    >>> results = mate.run_tournament(
    ...     ["greedy", "random"], ["greedy"], {"open": {}, "silent": {"wrappers": [mate.NoCommunication]}},
    ...     episodes=2, max_episode_steps=10,
    ... )
    >>> [(record["condition"], record["camera_agent"]) for record in results.to_records()]
    [('open', 'greedy'), ('open', 'random'), ('silent', 'greedy'), ('silent', 'random')]
    """
    agents = {"camera_agents": camera_agents, "target_agents": target_agents}
    common = {"episodes": episodes, "seed": seed, "config": config, "wrappers": wrappers, "team": team}
    tournament = Tournament(Schedule(conditions, **agents, **common, **overrides), checkpoint)
    try:
        tournament.play(executor, progress)
        tournament.raise_if_an_agent_never_played()
    except BaseException as error:
        attach_finished(error, TournamentResult(tournament.outcome()))
        if tournament.has_results() and hasattr(error, "finished"):
            error.add_note(f"The tournament's results so far are in this exception's `finished`. {tournament}")
        raise
    return TournamentResult(tournament.outcome())


class Tournament:
    """A schedule that is being played. Only whole matches get figures, since only they are fair samples."""

    def __init__(self, schedule: Schedule, checkpoint: FilePath | None) -> None:
        self._schedule = schedule
        self._pairings = {match: pairing for pairing in schedule.pairings for match in pairing.matches}
        self._errors: dict[Match, Exception] = {}
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint, schedule.pairings)
        self._reported: set[str] = set()

    def play(self, executor: Executor | None, progress: bool) -> None:
        """Play the matches that the checkpoint doesn't have."""
        for condition in self._schedule.conditions:
            with self._schedule.blaming(condition.name):
                condition.check_wrappers()
        if self._checkpoint is not None:
            self._restore(self._checkpoint, executor, progress)
        play_matches([match for match in self._pairings if not match.is_over()], executor, progress, self._on_end)

    def raise_if_an_agent_never_played(self) -> None:
        """One that fails under every condition has a fault of its own, which is no result."""
        played = {(team, own.agents[team]) for match, own in self._pairings.items() if match.is_over() for team in Team}
        for match, error in self._errors.items():
            pairing = self._pairings[match]
            if any((team, pairing.agents[team]) not in played for team in Team if team not in pairing.condition.fixed):
                raise error

    def outcome(self) -> Outcome:
        """The scores of the matches that have ended so far."""
        schedule = self._schedule
        wrappers = {tuple(map(wrapper_text, condition.wrappers)) for condition in schedule.conditions}
        title = [*schedule.title(), *map(shortened, wrappers.pop() if len(wrappers) == 1 else ())]
        rounds = {own.name: Round([], own.ranked_by, own.team, frozenset(own.fixed)) for own in schedule.conditions}
        metrics: dict[str, tuple[str, ...]] = {}  # a match that has not begun lacks those of its wrappers
        for match, pairing in self._pairings.items():
            name = pairing.condition.name
            metrics[name] = max(metrics.get(name, ()), match.metrics().dtype.names or (), key=len)
        for pairing in schedule.pairings:
            rounds[pairing.condition.name].cells.append(self._cell_of(pairing, metrics[pairing.condition.name]))
        return Outcome(title, schedule.settings(), rounds, schedule.compared(), schedule.baselines)

    def has_results(self) -> bool:
        return any(map(Match.is_over, self._pairings))

    def what_has_ended(self) -> str:
        """What to say when it is cut short."""
        whole, partial = [], []
        for match, pairing in self._pairings.items():
            result = match.result()
            if match.is_over():
                figures = ", ".join(f"{metric} {result[metric]}" for metric in pairing.condition.ranked_by)
                whole.append(f"{self._name_of(match)}: {figures}")
            elif len(result.seeds):
                partial.append(f"{self._name_of(match)}: {how_far(match)}")
        return "\n".join([str(self), *whole, *partial])

    def __str__(self) -> str:
        count = f"{sum(map(Match.is_over, self._pairings))} of {len(self._pairings)} matches had ended."
        if self._checkpoint is None:
            return f"{count} With a checkpoint, a second try would play only the rest." if self.has_results() else count
        return f"{count} They are kept in {self._checkpoint.folder}, and a second try plays only the rest."

    def _goes_on_after_errors(self) -> bool:
        return len(self._schedule.conditions) > 1

    def _on_end(self, match: Match, error: Exception | None) -> None:
        if error is None:
            self._keep(match)
            return
        if not self._goes_on_after_errors():
            raise error
        self._errors[match] = error
        place = "".join(traceback.format_tb(error.__traceback__)[-1:])  # its traceback is shown once
        is_new = not isinstance(error, MateError) and place not in self._reported
        details = "\n" + "".join(traceback.format_exception(error)) if is_new else f" {_reason(error)}"
        self._reported.add(place)
        tqdm.write(f"Could not play {self._name_of(match)}:{details}", file=sys.stderr)
        traceback.clear_frames(error.__traceback__)  # they hold a batch of worlds

    def _restore(self, checkpoint: Checkpoint, executor: Executor | None, progress: bool) -> None:
        by_reason: dict[str, list[Match]] = {}
        for match, reason in checkpoint.restore(executor, progress).items():
            by_reason.setdefault(reason, []).append(match)
        for reason, (first, *others) in by_reason.items():
            matches = self._name_of(first) + f" and {len(others)} more" * bool(others)
            tqdm.write(f"Playing {matches} again, in spite of the checkpoint: {one_line(reason)}.", file=sys.stderr)

    def _keep(self, match: Match) -> None:
        """A full disk must not cost the results, which are still in memory."""
        try:
            if self._checkpoint is not None:
                self._checkpoint.keep(match)
        except MateError as error:
            tqdm.write(f"The checkpoint lacks {self._name_of(match)}: {error}", file=sys.stderr)

    def _name_of(self, match: Match) -> str:
        pairing = self._pairings[match]
        condition = f"{pairing.condition.name}, " * (len(self._schedule.conditions) > 1)
        runs = divmod(pairing.matches.index(match), pairing.runs[Team.TARGET])
        cameras, targets = (
            f"{pairing.agents[team]} {team.label}s" + f" (run {runs[team]})" * (pairing.runs[team] > 1) for team in Team
        )
        return f"{condition}{cameras} against {targets}"

    def _cell_of(self, pairing: Pairing, metrics: tuple[str, ...]) -> Cell:
        played = [match.metrics() if match.is_over() else self._why_not(match) for match in pairing.matches]
        return Cell(pairing.condition.name, pairing.agents, pairing.runs, pairing.matches[0].seeds, metrics, played)

    def _why_not(self, match: Match) -> str:
        return _reason(self._errors[match]) if match in self._errors else "the tournament ended first"


def _reason(error: Exception) -> str:
    """An error on one line, for a table."""
    return one_line(shortened(error if isinstance(error, MateError) else f"{type(error).__name__}: {error}"))

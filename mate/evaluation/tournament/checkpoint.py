"""A folder of finished matches, from which a second run of a tournament takes those that still hold.

A match of built-in agents and wrappers is in a file that is named by all that fixes its scores. Nothing can name all
that a user's code depends on. So its match is reused only if the data, the source files and the named files are
unchanged, and two whole episodes come out the same when they are played again.
"""

import functools
import json
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from mate.constants import Team
from mate.errors import MateError
from mate.evaluation.episodes import ENDING
from mate.evaluation.match import Match
from mate.evaluation.notation import agent_text, file_digest, wrapper_text
from mate.evaluation.results import METRICS
from mate.evaluation.runner import play_matches
from mate.evaluation.tournament.fingerprint import Fingerprint, fingerprint
from mate.evaluation.tournament.schedule import Pairing
from mate.utils.archive import Archive, Format
from mate.utils.files import FilePath, as_path, is_file
from mate.utils.json_arguments import texts_among_arguments
from mate.utils.outputs import check_writable
from mate.utils.pickles import source_digest
from mate.version import __version__

# Version 2 added the arrays `more_names`, `more_scores` and `evidence` to that of each built-in metric.
MATCH_FILE = Format("match", version=2, max_bytes=2**32)

Evidence = dict[str, str]  # a digest of each thing that a match with a user's code is seen to depend on, by its name

_REPLAYED = [0, -1]  # the episodes that test a kept match
_ROUNDING = 1e-3  # by which an episode's ending may differ, as a network's last digits depend on its batch


class Checkpoint:
    """Saves a tournament's matches as they end, and restores those that an earlier run saved."""

    def __init__(self, folder: FilePath, pairings: list[Pairing]) -> None:
        """This looks at the agents, and so comes before any play, which may change them."""
        self.folder = as_path("checkpoint", folder)
        self._fingerprints: dict[int, Fingerprint] = {}  # by the id of something that the pairings hold
        self._digest_of = functools.cache(lambda file: f"{Path(file).name} {file_digest(file)}")
        self._files: dict[Match, Path] = {}
        self._evidence: dict[Match, Evidence] = {}
        for pairing in pairings:
            for index, match in enumerate(pairing.matches):
                self._identify(match, pairing, divmod(index, pairing.runs[Team.TARGET]))
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MateError(f"cannot make the checkpoint's folder {self.folder}: {error.strerror}") from None
        check_writable(next(iter(self._files.values())))

    def restore(self, executor: Executor | None, progress: bool) -> dict[Match, str]:
        """Give the matches the scores that were kept. Returns the reason for each kept match that doesn't hold."""
        doubts: dict[Match, str] = {}
        replays: dict[Match, tuple[Match, np.ndarray]] = {}
        for match, file in self._files.items():
            try:
                kept = read_match(file, len(match.seeds)) if file.exists() else None
            except MateError as error:
                doubts[match], kept = str(error), None
            if kept is None:
                continue
            scores, evidence = kept
            if change := _change(evidence, self._evidence[match]):
                doubts[match] = change
            elif evidence:
                replays[match.excerpt(_REPLAYED)] = match, scores
            else:
                match.store(slice(None), scores)

        def judge(replay: Match, error: Exception | None) -> None:
            match, scores = replays[replay]
            if error is None and _are_alike(replay.scores, scores[_REPLAYED]):
                match.store(slice(None), scores)
            else:
                doubts[match] = (
                    "an episode came out differently when it was replayed, so the code reads something that has "
                    "changed, or draws random numbers that the seed doesn't fix"
                )

        if replays:
            play_matches(list(replays), executor, progress, judge)
        return doubts

    def keep(self, match: Match) -> None:
        more = [name for name in match.scores.dtype.names or () if name not in METRICS]
        arrays: dict[str, object] = {name: match.scores[name] for name in METRICS}
        arrays |= {"more_names": more, "more_scores": [match.scores[name] for name in more]}
        MATCH_FILE.write(self._files[match], arrays | {"evidence": json.dumps(self._evidence[match])})

    def _identify(self, match: Match, pairing: Pairing, runs: tuple[int, int]) -> None:
        """Find a match's file, and its evidence if it has a user's code."""
        condition = pairing.condition
        parts: dict[str, object] = {f"the {team.label} agent": match.players[team] for team in Team}
        parts |= {"a wrapper": condition.wrappers, "the task": getattr(match.scenario.task, "task", None)}
        prints = {name: self._fingerprint(part) for name, part in parts.items()}
        name: list[object] = [__version__, source_digest(), self._fingerprint(condition.scenario.config).digest]
        name += [condition.episodes, condition.seed, condition.arguments["dtype"]]
        name += [own.digest if own.is_built_in else None for own in prints.values()]

        evidence = {what: own.digest for what, own in prints.items() if not own.is_built_in}
        if evidence:  # the file is that of this place in the tournament, so that a change can be found and named
            wrappers = list(map(wrapper_text, condition.wrappers))
            name += [condition.name, condition.scenario.task_id, wrappers, pairing.agents, runs]
            agents = [*(pairing.given[team][runs[team]] for team in Team), condition.teammates, *match.players]
            task = json.dumps(condition.scenario.settings().get("task_parameters", {}))
            # Any text among the arguments may name a file of weights or settings.
            files = set[str]().union(*map(texts_among_arguments, (*map(agent_text, agents), *wrappers, task)))
            files.update(*(map(str, own.files) for own in prints.values()))
            evidence = {file: self._digest_of(file) for file in sorted(files) if is_file(file)} | evidence
        self._files[match] = self.folder / f"match-{fingerprint(name).digest[:32]}.npz"
        self._evidence[match] = evidence

    def _fingerprint(self, thing: object) -> Fingerprint:
        if id(thing) not in self._fingerprints:
            self._fingerprints[id(thing)] = fingerprint(thing)
        return self._fingerprints[id(thing)]


def read_match(path: Path, episodes: int) -> tuple[np.ndarray, Evidence]:
    """The records of a kept match's metrics, and its evidence."""
    archive = MATCH_FILE.read(path)
    columns = {name: _scores_in(archive, name, episodes) for name in METRICS}
    if archive.version > 1:
        names = [str(name) for name in archive.arrays.get("more_names", np.array([])).flat]
        columns |= zip(names, _scores_in(archive, "more_scores", len(names), episodes), strict=True)
    scores = np.zeros(episodes, [(name, float) for name in columns])
    for name, values in columns.items():
        scores[name] = values
    return scores, archive.mapping("evidence") if archive.version > 1 else {}


def _scores_in(archive: Archive, name: str, *shape: int) -> np.ndarray:
    """Unlike other files' arrays, these may hold NaN."""
    scores = archive.arrays.get(name)
    if scores is None or scores.dtype != float or scores.shape != shape:
        raise archive.refusal(f"its {name} is missing or damaged")
    return scores


def _change(kept: Evidence, present: Evidence) -> str | None:
    """What has changed, if anything. The files' folders don't count, so that a project may be moved."""
    if sorted(map(str, kept.values())) == sorted(present.values()):
        return None
    changed = [name for name, digest in present.items() if digest not in kept.values()]
    return f"{changed[0] if changed else 'the set of source files'} has changed"


def _are_alike(replayed: np.ndarray, kept: np.ndarray) -> bool:
    return replayed.dtype == kept.dtype and all(
        np.allclose(
            replayed[name], kept[name], rtol=1e-6 * (name != ENDING), atol=_ROUNDING * (name == ENDING), equal_nan=True
        )
        for name in kept.dtype.names or ()
    )

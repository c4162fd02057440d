"""A folder of finished matches, each in a file that is named by all that fixes its scores."""

import contextlib
from pathlib import Path

import numpy as np

from mate.errors import MateError
from mate.evaluation.match import MAX_EPISODES, Match
from mate.evaluation.notation import name_of
from mate.evaluation.results import SCORES
from mate.evaluation.tournament.fingerprint import fingerprint
from mate.utils.archive import Format
from mate.utils.files import FilePath, as_path
from mate.utils.outputs import check_writable
from mate.version import __version__

MATCH_FILE = Format("match", version=1, max_bytes=(MAX_EPISODES + 1000) * SCORES.itemsize)


class Checkpoint:
    """Saves a tournament's matches as they end, and restores those that an earlier run saved."""

    def __init__(self, folder: FilePath, matches: list[Match]) -> None:
        """Gives the matches the scores that were kept. It comes first, since playing may change a policy's pickle."""
        self.folder = as_path("checkpoint", folder)
        self._fingerprints: dict[int, str] = {}  # of agents, by id
        self._files = {match: self._file_of(match) for match in matches}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MateError(f"cannot make the checkpoint's folder {self.folder}: {error.strerror}") from None
        check_writable(self._files[matches[0]])
        for match in matches:
            self._restore(match)

    def _restore(self, match: Match) -> None:
        """With a damaged file, the match is left to be played again."""
        with contextlib.suppress(MateError):
            kept = MATCH_FILE.read(self._files[match]).arrays
            names = SCORES.names or ()
            if all(
                name in kept and kept[name].dtype == float and kept[name].shape == match.seeds.shape for name in names
            ):
                match.scores[:] = np.rec.fromarrays([kept[name] for name in names], SCORES)

    def keep(self, match: Match) -> None:
        MATCH_FILE.write(self._files[match], {name: match.scores[name] for name in SCORES.names or ()})

    def _file_of(self, match: Match) -> Path:
        for player in match.players:
            if id(player) not in self._fingerprints:
                self._fingerprints[id(player)] = _fingerprint_of(player, f"the agent {name_of(player)}")
        settings = {name: value for name, value in match.terms.arguments.items() if name != "num_threads"}
        settings |= {"config": match.config.to_dict(), "dtype": str(np.dtype(settings.get("dtype")))}
        agents = [self._fingerprints[id(player)] for player in match.players]
        digest = _fingerprint_of((__version__, settings, match.seeds, agents), "a wrapper or the task")
        return self.folder / f"match-{digest[:32]}.npz"


def _fingerprint_of(thing: object, what: str) -> str:
    try:
        return fingerprint(thing)
    except Exception as error:  # an object's own pickling may raise anything
        raise MateError(
            f"a checkpoint knows a match by its pickle, but {what} has none: {error}; "
            "give it a __getstate__, or leave out the checkpoint"
        ) from error

"""Plays matches on an executor. A job's scores depend only on its seeds, so one that is lost can be run again."""

import contextlib
import pickle
import queue
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import cloudpickle
import numpy as np

from mate.agents.base import AgentBase
from mate.agents.mixture import players_in
from mate.errors import MateError
from mate.evaluation import workers
from mate.evaluation.episodes import MatchSettings, open_batch
from mate.evaluation.match import Match
from mate.evaluation.progress import REFRESH_SECONDS
from mate.evaluation.workers import RemoteJob, WorkerError, check_cluster
from mate.utils.file_names import in_job, new_job_id
from mate.utils.source_files import is_from_file
from mate.version import __version__

# Is called as a match ends, with the exception that ended it if one did. The other matches go on unless it raises.
OnEnd = Callable[[Match, Exception | None], None]


def play_on(
    executor: Executor, matches: Sequence[Match], show: Callable[[float], object] | None, on_end: OnEnd
) -> None:
    check_cluster(executor, __version__)
    ticket = workers.new_ticket()
    pending: dict[Future, tuple[Match, slice]] = {}
    ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
    jobs_left: Counter[Match] = Counter()  # a match that has failed has none
    try:
        for match in matches:
            terms = _terms_for(executor, match)
            for part in match.jobs():
                future = executor.submit(
                    RemoteJob(), __version__, terms, match.seeds[part].tolist(), ticket, new_job_id()
                )
                pending[future] = match, part
                jobs_left[match] += 1
                future.add_done_callback(ended.put)
        while pending:
            try:
                future = ended.get(timeout=REFRESH_SECONDS)
            except queue.Empty:
                episodes = 0
            else:
                match, part = pending.pop(future)
                episodes = part.stop - part.start
                if jobs_left[match]:
                    error = _take_scores(future, match, part)
                    jobs_left[match] = jobs_left[match] - 1 if error is None else 0
                    if not jobs_left[match]:
                        on_end(match, error)
            if show is not None:
                show(episodes)
    except BaseException:
        workers.cancel(ticket, pending)
        raise


def _take_scores(future: Future, match: Match, part: slice) -> Exception | None:
    """Returns what went wrong in the match, if anything. What went wrong with the executor is raised."""
    try:
        scores = future.result()
    except (BrokenExecutor, CancelledError, WorkerError):
        raise
    except Exception as error:
        if type(error).__module__.startswith("distributed."):
            raise
        return error
    if isinstance(scores, str):
        raise WorkerError.of("a worker", scores, __version__)
    match.store(part, scores)
    return None


def _terms_for(executor: Executor, match: Match) -> MatchSettings | bytes:
    """Each job unpacks a copy of its own. Threads can share the agents, unless a policy remembers its episodes."""
    terms = match.terms._replace(arguments={"num_threads": 1} | match.terms.arguments)  # the executor has the cores
    players = [found for player in match.players for found in players_in(player)]
    has_memory = any(hasattr(player, "reset") and not isinstance(player, AgentBase) for player in players)
    return terms if isinstance(executor, ThreadPoolExecutor) and not has_memory else _pack(terms)


def play_job(terms: MatchSettings | bytes, seeds: list[int], ticket: str, job_id: str) -> np.ndarray:
    """Play the episodes of some seeds on a worker, and return their scores."""
    with workers.working_on(ticket):
        settings = _unpacked(terms) if isinstance(terms, bytes) else terms
        with in_job(job_id), open_batch(settings, np.array(seeds, np.uint64)) as batch:
            batch.play(lambda: workers.check(ticket))
            return batch.scores()


def _unpacked(terms: bytes) -> MatchSettings:
    try:
        return pickle.loads(terms)
    except ImportError as error:
        raise WorkerError(f"a worker lacks what the agents or wrappers need: {error}") from error


def _pack(things: object) -> bytes:
    """A pickle for workers. The user's own code goes by value: a worker may lack its file, or have an older one.

    If that code holds something that can't be pickled, it goes by name, for the worker to import.
    """
    with contextlib.suppress(Exception), contextlib.ExitStack() as registered:
        for module in _own_modules():
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(things)
    try:
        return cloudpickle.dumps(things)
    except Exception as error:  # an object's own pickling may raise anything
        raise MateError(f"an executor's jobs need copies of the agents and wrappers, but: {error}") from error


def _own_modules() -> list[ModuleType]:
    """The modules of files named by path, and of the current folder or the script's, that don't go by value yet."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    folders = {Path.cwd(), Path(script).resolve().parent if script else Path.cwd()}
    left_alone = {"mate", "__main__", *cloudpickle.list_registry_pickle_by_value()}
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and left_alone.isdisjoint((name, name.partition(".")[0]))
        and (is_from_file(name) or _folder_of(name, module) in folders)
    ]


def _folder_of(name: str, module: ModuleType) -> Path | None:
    """The entry of ``sys.path`` under which a module's source was found."""
    file = vars(module).get("__file__")
    if not (isinstance(file, str) and file.endswith(".py") and module.__name__ == name):
        return None
    depth, folders = name.count(".") + ("__path__" in vars(module)), Path(file).parents
    return folders[depth] if depth < len(folders) else None

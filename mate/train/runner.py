"""The way in. All that can be checked is checked here, before PyTorch is loaded."""

from pathlib import Path
from typing import Any

from mate.agents.registry import AgentLike
from mate.agents.saved.agent import AGENT_FILE
from mate.constants import Team
from mate.errors import MateError, import_extra, whole_number
from mate.jit.thread_pool import available_cores
from mate.train.plans import make_plan
from mate.utils.files import FilePath, as_path

_MAX_THREADS = 1024
_DEFAULT_THREADS = 4  # the network is too small to keep more at work


def train(
    out: FilePath,
    team: Team | str | None = None,
    opponent: AgentLike | None = None,
    config: Any = None,
    *,
    algorithm: str | None = None,
    steps: int | None = None,
    minutes: float | None = None,
    seed: int | None = None,
    resume: bool | FilePath = False,
    threads: int | None = None,
    progress: bool = False,
) -> Path:
    """Train a team, and return the path of its file, which plays wherever an agent is asked for.

    Args:
        out: The file, which is also the checkpoint. The learning curve goes beside it, as ``.csv`` and ``.png``.
        team: ``"camera"``, the default, or ``"target"``.
        opponent: Any agent; by default ``"greedy"``.
        config: As for :func:`mate.make`.
        algorithm: ``"mappo"``, the default, or ``"ippo"``.
        steps: How long to train, in steps of the game, resumed parts included.
        minutes: The same by the clock, in place of `steps`. The default is one minute.
        seed: By default 0. With `steps` and `threads`, it fixes the result on one machine.
        resume: Go on from `out`, or from another file. The settings that it holds replace the defaults.
        threads: By default one for each available core, up to 4.
        progress: Show a progress bar, if there is a terminal.
    """
    out = _writable(out)
    if threads is None:
        threads = min(available_cores(), _DEFAULT_THREADS)
    threads = whole_number("threads", threads, 1, _MAX_THREADS)
    checkpoint = None if resume is False or resume is None else AGENT_FILE.read(out if resume is True else resume)
    given = {"team": team, "opponent": opponent, "config": config, "algorithm": algorithm, "seed": seed}
    plan = make_plan(given | {"steps": steps, "minutes": minutes}, checkpoint)

    torch = import_extra("torch", "train")
    import_extra("matplotlib", "train")
    from mate.train.trainer import Trainer

    threads_before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with torch.enable_grad():
            Trainer(plan, checkpoint, threads).run(out, progress)
    finally:
        torch.set_num_threads(threads_before)
    return out


def _writable(out: FilePath) -> Path:
    path = as_path("out", out)
    if path.suffix.lower() in (".csv", ".png"):
        raise MateError(f"cannot save the agent as {path}, which is where its curve goes; end its name in .npz")
    if not path.parent.is_dir():
        raise MateError(f"cannot write {path}: there is no folder {path.parent}")
    for each in (path, path.parent / f"{path.stem}.csv", path.parent / f"{path.stem}.png"):
        if each.is_dir():
            raise MateError(f"cannot write {each}: it is a folder")
    return path

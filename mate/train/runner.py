"""`train`, which checks all that it can before PyTorch is loaded."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mate.agents.registry import AgentLike
from mate.agents.saved.agent import AGENT_FILE
from mate.constants import Team
from mate.envs.registration import Wrappers
from mate.errors import boolean, import_extra, whole_number
from mate.evaluation.notation import is_saved_agent
from mate.train.outputs import Outputs
from mate.train.plans import DEFAULTS, as_list, given_settings, make_plan
from mate.train.stored_plans import resumed_plan
from mate.utils.files import FilePath
from mate.utils.resources import available_cores

_MAX_THREADS = 1024
_DEFAULT_THREADS = 4  # the network is too small to keep more at work


def train(
    out: FilePath,
    team: Team | str | None = None,
    opponent: AgentLike | Sequence[AgentLike] | None = None,
    config: Any = None,
    *,
    algorithm: str | None = None,
    steps: int | None = None,
    minutes: float | None = None,
    seed: int | None = None,
    resume: bool | FilePath = False,
    threads: int | None = None,
    progress: bool = False,
    wrappers: Wrappers | None = None,
    overwrite: bool = False,
) -> Path:
    """Train a team, and return the path of its file, which plays wherever an agent is asked for.

    Args:
        out: The file, which is also the checkpoint. The learning curve goes beside it, as ``.csv`` and ``.png``.
        team: ``"camera"`` or ``"target"``; by default a task's team, or the cameras.
        opponent: Any agent; by default a task's own, or ``"greedy"``. With a list, the team trains against each.
        config: As for :func:`mate.make`, or a task's id. With a list, the team meets each opponent on each map.
        algorithm: ``"mappo"``, the default, or ``"ippo"``.
        steps: How long to train, in steps of the game, resumed parts included.
        minutes: The same by the clock, in place of `steps`. The default is one minute.
        seed: By default 0. With `steps` and `threads`, it fixes the result on one machine.
        resume: Go on from `out`, or from another file. The settings that it holds replace the defaults.
        threads: By default one for each available core, up to 4.
        progress: Show a progress bar, if there is a terminal.
        wrappers: The conditions to train under, as for :func:`mate.run_match`.
        overwrite: Replace a file that is at `out`. Without this, only a run that resumes that file may.
    """
    outputs = Outputs.of(out)
    if threads is None:
        threads = min(available_cores(), _DEFAULT_THREADS)
    threads = whole_number("threads", threads, 1, _MAX_THREADS)
    progress, overwrite = boolean("progress", progress), boolean("overwrite", overwrite)
    source = resume if isinstance(resume, str | os.PathLike | None) else out if boolean("resume", resume) else None
    checkpoint = None if source is None else AGENT_FILE.read(source)
    given = {"team": team, "opponent": opponent, "config": config, "algorithm": algorithm, "seed": seed}
    given = given_settings(**given, wrappers=wrappers, steps=steps, minutes=minutes)
    plan = make_plan(**DEFAULTS | given) if checkpoint is None else resumed_plan(checkpoint, given)
    opponents = [each.agent(plan.team.opponent, named) for each in plan.scenarios for named in plan.named_opponents]
    inputs = [*filter(is_saved_agent, opponents), *as_list("config", config)]
    outputs.check(inputs, None if checkpoint is None else checkpoint.path, overwrite)

    torch = import_extra("torch", "train")
    import_extra("matplotlib", "train")
    from mate.train.trainer import Trainer

    threads_before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with torch.enable_grad(), contextlib.closing(Trainer(plan, checkpoint, threads)) as trainer:
            trainer.run(outputs, progress)
    finally:
        torch.set_num_threads(threads_before)
    return outputs.agent

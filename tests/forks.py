"""Runs ``python ARGUMENTS`` in a fork of a process that has only imported the package, which saves that import.

Tests of importing, of threads and of what happens at exit need a real start: see `tests.machines.processes`.
"""

import contextlib
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[1]
HUNG_AFTER = 600  # seconds; it may have to compile the kernels

_CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()
_CONTEXT = multiprocessing.get_context("forkserver" if _CAN_FORK else "spawn")
if _CAN_FORK:
    _CONTEXT.set_forkserver_preload(["mate.cli"])


def python(*arguments, cwd=".", env=None):
    """As ``subprocess.run``, with both outputs as text. It is ``python -P``, with warnings as errors."""
    arguments = [os.fspath(each) for each in arguments]
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = _CONTEXT.Process(
            target=_main, args=(arguments, Path(cwd).resolve(), dict(env or os.environ), outputs)
        )
        with contextlib.chdir(ROOT):  # where the server finds the package
            process.start()
        try:
            process.join(HUNG_AFTER)
        finally:
            if process.is_alive():
                os.killpg(process.pid, signal.SIGKILL) if _CAN_FORK else process.kill()
                process.join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *map(Path.read_text, outputs))


def output_of(*arguments, **settings):
    """What it prints. It has to end well, and with nothing on stderr."""
    done = python(*arguments, **settings)
    assert (done.returncode, done.stderr) == (0, ""), f"exit code {done.returncode}: {done.stderr}"
    return done.stdout.strip()


def run_here(arguments):
    """Carry out Python's arguments in this process: ``-c CODE``, ``-m MODULE`` or a script, and then their own."""
    match arguments:
        case ["-c", code, *rest]:
            sys.argv = ["-c", *rest]
            exec(textwrap.dedent(code), {"__name__": "__main__"})
        case ["-m", module, *rest]:
            sys.argv = [module, *rest]
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *_]:
            sys.argv = list(arguments)
            sys.path.insert(0, str(Path(script).resolve().parent))
            runpy.run_path(script, run_name="__main__")


def _main(arguments, cwd, environment, outputs):
    if _CAN_FORK:
        os.setsid()  # so that what it starts can be ended with it
    for stream, path in enumerate(outputs, 1):
        with path.open("wb") as file:
            os.dup2(file.fileno(), stream)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:] = [entry for entry in sys.path if Path(entry).is_absolute()]
    warnings.simplefilter("error")
    run_here(arguments)

"""How a page's script carries out the page's shell commands."""

import contextlib
import io
import re
import shlex
import subprocess
from itertools import takewhile

from tests.forks import run_here


def run(command, fails):
    """A command whose shown output is an error has to end as one."""
    status = _status_of(command)
    assert status == (2 if fails else 0), f"`{command}` ended with status {status}"


def check_flags(command):
    words = shlex.split(command)
    program = takewhile(lambda word: not word.startswith("--"), words)
    with contextlib.redirect_stdout(io.StringIO()) as usage:
        run(shlex.join([*program, "--help"]), fails=False)
    flags = {word.partition("=")[0] for word in words if word.startswith("--")}
    unknown = flags - set(re.findall(r"--[\w-]+", usage.getvalue()))
    assert not unknown, f"`{command}` has unknown flags: {sorted(unknown)}"


def _status_of(command):
    """Python's own run in the page's process, which has loaded the libraries and the kernels."""
    program, *arguments = shlex.split(command)
    if program not in ("mate", "python"):
        done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, text=True, check=False)
        print(done.stdout)
        return done.returncode
    try:
        run_here(["-m", "mate", *arguments] if program == "mate" else arguments)
    except SystemExit as end:
        return end.code or 0
    return 0

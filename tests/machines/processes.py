"""Runs code in a Python of its own, with warnings as errors."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]


def start(code, cwd=ROOT, **variables):
    """`cwd` decides which copy of the package it imports. A variable that is None is taken away."""
    environment = {name: str(value) for name, value in (os.environ | variables).items() if value is not None}
    command = [sys.executable, "-W", "error", "-c", textwrap.dedent(code)]
    return subprocess.Popen(
        command, cwd=cwd, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def finish(process):
    with process:
        try:
            output, errors = process.communicate(timeout=500)
        finally:
            process.kill()
    assert (process.returncode, errors) == (0, ""), f"exit code {process.returncode}: {errors}"
    return output.strip()


def run(code, cwd=ROOT, **variables):
    return finish(start(code, cwd, **variables))

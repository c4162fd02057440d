"""How a page's script carries out the page's shell commands."""

import re
import shlex
import subprocess
from itertools import takewhile


def run(command, fails):
    """A command whose shown output is an error has to end as one."""
    status = subprocess.run(command, shell=True, check=False).returncode
    assert status == (2 if fails else 0), f"`{command}` ended with status {status}"


def check_flags(command):
    words = shlex.split(command)
    program = takewhile(lambda word: not word.startswith("--"), words)
    usage = subprocess.run([*program, "--help"], check=True, stdout=subprocess.PIPE, text=True).stdout
    flags = {word.partition("=")[0] for word in words if word.startswith("--")}
    unknown = flags - set(re.findall(r"--[\w-]+", usage))
    assert not unknown, f"`{command}` has unknown flags: {sorted(unknown)}"

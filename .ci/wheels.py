#!/usr/bin/env python3
"""Usage: wheels.py FOLDER PYTHON_VERSION PLATFORM...

Installs another platform's wheels of our dependencies in a folder, and what the tests of videos and the release need.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

folder, version, *platforms = sys.argv[1:]
project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
# pip reads markers for the machine that it runs on, and so would leave out the colorama that Windows needs.
packages = [*project["dependencies"], *project["optional-dependencies"]["video"], "pytest", "colorama"]
options = [f"--target={folder}", f"--python-version={version}", *(f"--platform={name}" for name in platforms)]
pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--no-warn-conflicts", "--only-binary=:all:"]
subprocess.run([*pip, *options, *packages], check=True)

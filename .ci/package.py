"""Install the project into this Python in each of three ways, and use it away from the checkout."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PIP = (sys.executable, "-m", "pip", "--quiet")


def output_of(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def match_played_by(source, folder):
    output_of(*PIP, "install", "--no-compile", source, cwd=folder)
    installed = Path(output_of(sys.executable, "-c", "import mate; print(mate.__path__[0])", cwd=folder).strip())
    assert installed.is_relative_to(sys.prefix), f"mate was imported from {installed}"
    tracked = output_of("git", "ls-files", "mate", cwd=ROOT).splitlines()
    missing = [name for name in tracked if not (installed.parent / name).is_file()]
    assert not missing, f"{source} lacks {missing}"
    mate = Path(sys.executable).with_name("mate")
    trained = "--camera-agent", "learned-v1", "--target-agent", "learned-v1"  # this Python has no PyTorch
    figures = json.loads(output_of(mate, "evaluate", *trained, "--episodes", "4", "--seed", "0", "--json", cwd=folder))
    output_of(*PIP, "uninstall", "--yes", "mate-tracking", cwd=folder)
    return figures["coverage_rate"]["mean"]


with tempfile.TemporaryDirectory() as folder:
    output_of(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    (wheel,), (archive,) = Path(folder).glob("*.whl"), Path(folder).glob("*.tar.gz")
    coverages = {str(source): match_played_by(source, folder) for source in (wheel, archive, f"git+{ROOT.as_uri()}")}
print(json.dumps(coverages, indent=1))
assert all(0 < coverage < 1 for coverage in coverages.values())
assert len(set(coverages.values())) == 1, "the three installs differ; is everything committed?"

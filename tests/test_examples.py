import subprocess
import sys
from pathlib import Path

import pytest

from tests.needs import require_modules_for

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))

# Examples that would run for long take flags that shorten them.
SHORT_RUNS = {
    "self_play": ["--rounds", "2", "--steps", "1", "--episodes", "2"],
}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_runs_and_reports(example, tmp_path):
    require_modules_for(example.read_text(encoding="utf-8"))
    command = [sys.executable, example, *SHORT_RUNS.get(example.stem, ())]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert result.stdout.strip()

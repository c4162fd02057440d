from pathlib import Path

import pytest

from tests.forks import python
from tests.needs import require_modules_for

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))

# Examples that would run for long take flags that shorten them.
SHORT_RUNS = {
    "dagger": ["--rounds", "2", "--episodes", "2"],
    "tasks": ["20"],
    "self_play": ["--rounds", "2", "--steps", "1", "--episodes", "2", "--seeds", "0"],
}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_runs_and_reports(example, tmp_path):
    require_modules_for(example.read_text(encoding="utf-8"))
    result = python(example, *SHORT_RUNS.get(example.stem, ()), cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert result.stdout.strip()

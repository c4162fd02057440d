"""`reproduce.py`, and the tables that it publishes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest


def test_a_table_keeps_what_it_has_and_takes_the_runs_of_another_machine(load, tmp_path):
    reproduce = load("reproduce")

    def run(folder, *flags):
        short = ["--game-steps=45000", "--episodes=2", "--rows=tarmac", f"--out={tmp_path / folder}"]
        assert reproduce.main(reproduce.parser.parse_args([*short, *flags])) == 0
        return json.loads((tmp_path / folder / "results.json").read_text())["runs"]

    [first] = run("here", "--seeds=1", f"--weights={tmp_path / 'weights'}")
    second = first | {"seed": 2, "scores": [score + 0.1 for score in first["scores"]]}
    (tmp_path / "there.json").write_text(json.dumps({"version": 2, "runs": [second, second | {"seed": 1}]}))

    assert run("here", "--seeds", "1", "2", f"--merge={tmp_path / 'there.json'}") == [first, second]
    assert f"| TarMAC | {np.mean([first['scores'], second['scores']]):.3f} ± " in (
        tmp_path / "here/tables.md"
    ).read_text("utf-8")
    assert (tmp_path / "here/curves.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in (tmp_path / "weights").iterdir()) == ["tarmac-1.csv", "tarmac-1.npz"]
    for other_settings in ("--episodes=3", "--game-steps=50000"):
        with pytest.raises(SystemExit):
            run("here", other_settings)


@pytest.mark.parametrize("runs", [3, 5])
@pytest.mark.parametrize("deviations", [(1, 0.1, 0.1), (0.1, 5, 0.1), (0, 0, 1), (0.3, 1, 1)])
def test_an_interval_holds_the_truth_whichever_luck_is_largest(runs, deviations, load):
    rng, estimate, held = np.random.default_rng(0), load("report").estimate, 0
    for _ in range(200):
        shapes = (runs, 1), (1, 40), (runs, 40)
        mean, margin = estimate(sum(rng.normal(0, *each) for each in zip(deviations, shapes, strict=True)))
        held += abs(mean) < margin
    assert held >= 0.92 * 200


def test_with_runs_that_differ_only_by_a_shift_the_interval_is_students(load):
    assert load("report").estimate(np.array([[1.0, 1], [2, 2], [3, 3]])) == pytest.approx(
        (2, 4.303 / 3**0.5), abs=0.002
    )


def test_the_manual_shows_the_kept_runs_and_those_follow_the_protocol(load, tmp_path):
    reproduce, report = load("reproduce"), load("report")
    runs = reproduce.read(reproduce.PUBLISHED / "results.json", reproduce.parser.parse_args([]))
    tables, shown = report.tables(list(runs.values())), ""

    for page in reproduce.PAGES:
        report.put_in_page(tables, copy := Path(shutil.copy(page, tmp_path)))
        assert copy.read_text(encoding="utf-8") == page.read_text(encoding="utf-8")
        shown += page.read_text(encoding="utf-8")
    assert all(table in shown for table in tables.values())

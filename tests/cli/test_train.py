import json
import shutil
from pathlib import Path

import pytest

from mate.cli import main


def test_a_team_is_trained_resumed_and_scored(tmp_path, monkeypatch, capsys):
    pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    maps = ["--config", "1v1-0", "--config", "1v2-0"]
    main(["train", "--team", "target", "--opponent", "random", "--steps", "1", "--threads", "1", *maps])
    assert "mate evaluate --target-agent agent.npz" in capsys.readouterr().out
    main(["train", "--resume", "--steps", "20000", "--threads", "1"])
    header, *rows = (tmp_path / "agent.csv").read_text().splitlines()
    assert header.startswith("steps,seconds,")
    assert [row.split(",")[0] for row in rows] == ["8192", "16384", "24576"]

    capsys.readouterr()
    main(["evaluate", "--target-agent", "agent.npz", "--episodes", "2", "--max-episode-steps", "300", "--json"])
    assert json.loads(capsys.readouterr().out)["mean_transport_rate"]["mean"] > 0


@pytest.mark.parametrize("flags", [["--resume"], ["--steps", "5", "--minutes", "1"], ["--opponent", "lost.npz"]])
def test_an_error_is_one_line_and_writes_nothing(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main(["train", *flags])
    assert stop.value.code == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_resuming_a_file_does_not_replace_the_default_one(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "agent.npz").write_text("another agent")
    shutil.copy(Path(__file__).parents[1] / "agents" / "data" / "camera-version-2.npz", "cameras.npz")
    with pytest.raises(SystemExit, match="2"):
        main(["train", "--resume", "cameras.npz"])
    assert "add --out cameras.npz" in capsys.readouterr().err

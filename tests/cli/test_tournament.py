"""``mate tournament``: its figures, in each of their forms."""

import contextlib
import hashlib
import io
import json
import os
import shlex
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import mate
from mate.cli import main

SAVED_CAMERAS = Path(__file__).parents[1] / "agents" / "data" / "camera-version-1.npz"
BRIEF = "--config 2v4-9 --episodes 12 --max-episode-steps 150 --seed 3"
FIELD = f"{BRIEF} --camera-agents random greedy naive --target-agents random greedy"


@pytest.fixture
def tournament(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(flags):
        main(["tournament", *shlex.split(flags)])
        return capsys.readouterr().out

    return run


def brief_match(cameras, targets, **arguments):
    return mate.run_match("2v4-9", cameras, targets, 12, 3, max_episode_steps=150, **arguments)


def rows_of(markdown):
    return [[cell.strip() for cell in line[1:-1].split(" | ")] for line in markdown.splitlines() if line[:1] == "|"]


def test_each_match_is_the_one_that_run_match_plays(tournament):
    printed = json.loads(tournament(f"{FIELD} --no-communication --json"))
    assert len({(match["cameras"], match["targets"]) for match in printed["matches"]}) == 6
    for match in printed["matches"]:
        own = brief_match(match["cameras"], match["targets"], wrappers=[mate.NoCommunication]).target_reward
        assert match["target_reward"] == {"mean": own.mean, "se": own.se}
    settings = printed["settings"]
    assert (printed["version"], settings["seed"], settings["no_communication"]) == (mate.__version__, 3, "both")
    assert mate.Config(settings["config"]) == mate.Config("2v4-9", max_episode_steps=150)


def test_differences_are_paired_by_seed_against_each_opponent_and_against_all(tournament):
    stats = pytest.importorskip("scipy.stats")
    cameras = json.loads(tournament(f"{FIELD} --json"))["cameras"]

    def coverage(agent, opponent):
        opponents = [opponent] if opponent else ["random", "greedy"]
        return np.mean([brief_match(agent, name).coverage_rate.values for name in opponents], axis=0)

    assert len(cameras["differences"]) == 3 * 3
    for lead in cameras["differences"]:
        first, second = coverage(lead["agent"], lead["against"]), coverage(lead["minus"], lead["against"])
        assert (lead["mean"], lead["se"]) == pytest.approx(((first - second).mean(), stats.sem(first - second)))
        assert lead["interval"] == pytest.approx(stats.ttest_rel(first, second).confidence_interval(), abs=1e-6)
    means = [entry["mean"] for entry in cameras["ranking"]]
    assert (cameras["ranking"][0]["agent"], means) == ("greedy", sorted(means, reverse=True))


def test_the_tables_and_the_files_say_the_same(tournament):
    pytest.importorskip("matplotlib")
    printed = tournament(f"{FIELD} --markdown t.md --json t.json --plot t.png")
    assert Path("t.md").read_text(encoding="utf-8") == printed
    rows, targets = rows_of(printed), json.loads(Path("t.json").read_text(encoding="utf-8"))["targets"]
    coverage, lead = brief_match("greedy", "greedy").coverage_rate, targets["differences"][0]
    assert rows[0] == ["cameras", "greedy", "random", "all"]
    assert rows[2][:2] == ["greedy", f"{coverage.mean:.3f} ± {coverage.se:.3f}"]
    assert rows[-1] == ["greedy − random", f"{lead['mean']:+.3f}", "{:+.3f} to {:+.3f}".format(*lead["interval"])]
    with Image.open("t.png") as picture:
        red, _, blue = np.asarray(picture.convert("RGB"), int).transpose(2, 0, 1)
    assert min((blue > red + 5).mean(), (red > blue + 5).mean()) > 0.1


def test_agents_may_be_classes_and_files_with_labels_and_arguments(tournament):
    shutil.copy(SAVED_CAMERAS, "lr=0.1.npz")
    jumpy = """'jumpy=mate:RandomCameraAgent{"frame_skip": 2}'"""
    printed = json.loads(tournament(f"{BRIEF} --camera-agents lr=0.1.npz {jumpy} --target-agents greedy --json"))
    assert {match["cameras"]: match["coverage_rate"]["mean"] for match in printed["matches"]} == {
        "lr=0.1.npz": brief_match(SAVED_CAMERAS, "greedy").coverage_rate.mean,
        "jumpy": brief_match(mate.RandomCameraAgent(frame_skip=2), "greedy").coverage_rate.mean,
    }
    assert printed["settings"]["sha256"] == {"lr=0.1.npz": hashlib.sha256(SAVED_CAMERAS.read_bytes()).hexdigest()}


def test_a_map_with_no_cameras_ranks_only_the_targets(tournament):
    printed = tournament("--config Navigation --episodes 2 --max-episode-steps 200 --target-agents random greedy")
    assert [row[0] for row in rows_of(printed) if "--" not in row[0]][:3] == ["targets", "greedy", "random"]


def test_ctrl_c_reports_the_whole_matches_and_writes_nothing(tournament, monkeypatch, capsys):
    monkeypatch.setattr(mate, "ctrl_c", lambda observations: signal.raise_signal(signal.SIGINT), raising=False)
    Path("t.md").write_text("earlier")
    with pytest.raises(SystemExit) as stop:
        tournament(f"{BRIEF} --camera-agents greedy mate:ctrl_c --target-agents greedy --markdown t.md")
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out) == (130, "")
    assert "1 of 2 matches had ended" in printed.err
    assert f"greedy targets: coverage_rate {brief_match('greedy', 'greedy').coverage_rate}" in printed.err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"t.md": "earlier"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--episodes 1", "episodes"),
        ("--episodes 9000000", "episodes"),
        ("--camera-agents greedy greedy", "LABEL=AGENT"),
        ("--camera-agents " + "greedy " * 65, "at most 64"),
        ("--target-agents gredy", "did you mean 'greedy'"),
        ("--target-agents missing.npz", "missing.npz"),
        ("--target-agents greedy{1}", "JSON object"),
        ("--target-agents runs/lr=0.1/missing.npz", "runs/lr=0.1/missing.npz".replace("/", os.sep)),
        ("""--target-agents 'greedy{"noise_scale": 0, "noise_scale": 1}'""", "'noise_scale' is given twice"),
        ("--plot map.doc", ".png"),
        ("--json nowhere/t.json", "cannot write"),
        ("--json t --markdown ./t", "a file of their own"),
    ],
)
def test_bad_input_is_one_line_before_any_play(flags, cause, tournament, capsys):
    with pytest.raises(SystemExit) as stop:
        tournament(flags)
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out, printed.err.count("\n")) == (2, "", 1)
    assert cause in printed.err
    assert not list(Path().iterdir())


def test_arguments_may_be_repeated_spaced_and_broken_over_lines(tournament):
    targets = """'calm = greedy {"noise_scale": 0.1}' 'greedy{\n "noise_scale": 0.1\n}'"""
    silence = "--no-communication camera --no-communication target"
    printed = tournament(
        f"{BRIEF} --camera-agents ours=naive --camera-agents ours=random --target-agents {targets} {silence}"
    )
    head, _, (name, first, second, _), *_ = rows_of(printed)
    assert head == ["cameras", "calm", 'greedy{ "noise_scale": 0.1 }', "all"]
    assert (name, first) == ("ours (2 runs)", second)
    assert "no communication: both" in printed


@pytest.mark.parametrize("ending", [name for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)])
def test_other_signals_end_it_as_ctrl_c_does(ending, tournament, monkeypatch, capsys):
    number = getattr(signal, ending)
    monkeypatch.setattr(mate, "late", lambda observations: signal.raise_signal(number), raising=False)
    earlier = signal.signal(number, signal.SIG_DFL)  # the tests may run under nohup
    try:
        with pytest.raises(SystemExit) as stop:
            tournament(f"{BRIEF} --camera-agents greedy mate:late --target-agents greedy --checkpoint kept")
    finally:
        assert signal.signal(number, earlier) is signal.SIG_DFL
    assert (stop.value.code, len(list(Path("kept").iterdir()))) == (128 + number, 1)
    assert f"coverage_rate {brief_match('greedy', 'greedy').coverage_rate}" in capsys.readouterr().err


def test_with_no_terminal_left_the_finished_matches_go_to_a_file(tournament, monkeypatch):
    monkeypatch.setattr(mate, "late", lambda observations: signal.raise_signal(signal.SIGINT), raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    pipe = io.TextIOWrapper(io.FileIO(writer, "w"), write_through=True)
    with pipe, contextlib.redirect_stderr(pipe), pytest.raises(SystemExit, match="130"):
        tournament(f"{BRIEF} --camera-agents greedy mate:late --target-agents greedy")
    (file,) = Path().glob("mate-interrupted-*.txt")
    assert "greedy targets: coverage_rate" in file.read_text(encoding="utf-8")


def test_an_agents_error_keeps_its_traceback_and_the_finished_matches(tournament, monkeypatch, capsys):
    monkeypatch.setattr(mate, "late", lambda observations: Path("weights.pt").read_bytes(), raising=False)
    with pytest.raises(SystemExit, match="2"):
        tournament(f"{BRIEF} --camera-agents greedy mate:late --target-agents greedy")
    printed = capsys.readouterr().err
    assert "greedy targets: coverage_rate" in printed
    assert f'File "{__file__}"' in printed


def test_one_output_that_cannot_be_written_does_not_cost_the_others(tournament, monkeypatch, capsys):
    def blocking(observations):
        Path("t.md").mkdir(exist_ok=True)
        return 0 * observations[..., :2]

    monkeypatch.setattr(mate, "blocking", blocking, raising=False)
    with pytest.raises(SystemExit, match="2"):
        tournament(
            f"{BRIEF} --camera-agents mate:blocking --target-agents greedy --markdown t.md --latex t.tex --json t"
        )
    assert "cannot write t.md" in capsys.readouterr().err
    assert (len(json.loads(Path("t").read_text())["matches"]), "tabular" in Path("t.tex").read_text()) == (1, True)


@pytest.mark.parametrize("output", ["map.json", "link", "agent.npz", "conditions.yaml", "kept_source.py"])
def test_no_output_replaces_an_input(output, tournament, capsys):
    Path("map.json").write_text(json.dumps(mate.Config("1v1-0").to_dict()))
    Path("link").hardlink_to("map.json")
    Path("conditions.yaml").write_text("one: {config: map.json}")
    Path("kept_source.py").write_text("from mate import NaiveCameraAgent")
    shutil.copy(SAVED_CAMERAS, "agent.npz")
    with pytest.raises(SystemExit, match="2"):
        tournament(
            f"--suite conditions.yaml --camera-agents a=agent.npz kept_source:NaiveCameraAgent --json ./{output}"
        )
    del sys.modules["kept_source"]
    assert "which is read as an input" in capsys.readouterr().err


def test_no_output_replaces_a_file_that_an_agent_is_given(tournament, monkeypatch, capsys):
    monkeypatch.setattr(
        mate, "Loader", type("Loader", (), {"__init__": lambda *_, weights: None, "__call__": id}), False
    )
    Path("w.json").write_text("[]")
    Path("c.yaml").write_text("""one: {opponent: 'mate:Loader{"weights": ["w.json"]}'}""")
    for flags in ("""--camera-agents 'mate:Loader{"weights": "w.json"}'""", "--suite c.yaml --import mate"):
        with pytest.raises(SystemExit, match="2"):
            tournament(f"{flags} --json w.json")
        assert "which is read as an input" in capsys.readouterr().err


def test_outputs_may_go_in_the_checkpoints_new_folder_but_not_in_its_place(tournament, capsys):
    flags = f"{BRIEF} --camera-agents naive --target-agents greedy --checkpoint"
    assert tournament(f"{flags} runs/a --markdown runs/a/t.md") == Path("runs/a/t.md").read_text(encoding="utf-8")
    with pytest.raises(SystemExit, match="2"):
        tournament(f"{flags} b --json b")
    assert ("it is a folder" in capsys.readouterr().err, list(Path("b").iterdir())) == (True, [])


def test_a_label_may_hold_any_sign_and_be_split_by_the_shell(tournament):
    shutil.copy(SAVED_CAMERAS, "lr=1.npz")
    cameras = """lr=0.1=naive 'w/o talk (v2)=naive' ours = lr=1.npz slow= random '{"frame_skip": 50}'"""
    printed = json.loads(tournament(f"{BRIEF} --camera-agents {cameras} --target-agents greedy --json"))
    assert [match["cameras"] for match in printed["matches"]] == ["lr=0.1", "w/o talk (v2)", "ours", "slow"]
    slow = brief_match(mate.RandomCameraAgent(frame_skip=50), "greedy")
    assert printed["matches"][-1]["coverage_rate"]["mean"] == slow.coverage_rate.mean


def test_a_dash_prints_that_form_and_is_no_file(tournament):
    flags = f"{BRIEF} --camera-agents naive --target-agents greedy"
    assert tournament(f"{flags} --markdown -") == tournament(flags)
    assert tournament(f"{flags} --latex -").startswith("%")
    assert not list(Path().iterdir())

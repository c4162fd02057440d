"""``mate tournament`` with conditions from a file, and the suites."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import mate
from mate.cli import main
from tests.platforms import IS_WINDOWS

VERSION_1 = """
version: 1
name: Mine
episodes: 30
max_episode_steps: 100
config: 2v4-9
target_agents: [greedy]
baselines: [random, greedy]
conditions:
  plain:
  own map: {config: map.json, episodes: 20}
  lossy:
    opponent: naive
    wrappers:
      - PartialObservation: {team: camera, miss_rate: 5e-1}
      - 'RandomMessageDropout {"dropout_rate": 0.5}'
"""


@pytest.fixture
def tournament(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])

    def run(flags):
        main(["tournament", *shlex.split(flags)])
        return capsys.readouterr().out

    return run


def test_scores_are_scaled_between_the_baselines_with_the_error_of_a_jackknife(tournament):
    Path("suite").mkdir()
    Path("suite/mine.yaml").write_text(VERSION_1, encoding="utf-16")
    Path("suite/map.json").write_text(json.dumps(mate.Config("2v4-0").to_dict()))
    assert tournament("--conditions suite/mine.yaml --print-suite").splitlines() == VERSION_1.splitlines()
    printed = json.loads(tournament("--conditions suite/mine.yaml --camera-agents naive --json"))

    lossy = [mate.WrapperSpec(mate.PartialObservation, "camera", miss_rate=0.5)]
    lossy.append(mate.WrapperSpec(mate.RandomMessageDropout, 0.5))
    matches = [("2v4-9", "greedy", 30, []), ("2v4-0", "greedy", 20, []), ("2v4-9", "naive", 30, lossy)]
    scores = [
        [
            mate.run_match(config, cameras, targets, episodes, 0, wrappers, max_episode_steps=100).coverage_rate.values
            for cameras in ("naive", "random", "greedy")
        ]
        for config, targets, episodes, wrappers in matches
    ]

    def scaled(without=None):
        means = [[values[np.arange(len(values)) != without].mean() for values in own] for own in scores]
        return [(own - low) / (high - low) for own, low, high in means]

    assert [own["scaled_score"]["mean"] for own in printed["matches"][::3]] == pytest.approx(scaled())
    ranking = {own["agent"]: own for own in printed["scaled"]["ranking"]}
    assert [ranking[name]["mean"] for name in ("random", "naive", "greedy")] == pytest.approx([0, np.mean(scaled()), 1])
    jackknife = np.std([np.mean(scaled(without=seed)) for seed in range(30)]) * np.sqrt(29)
    assert ranking["naive"]["se"] == pytest.approx(jackknife, rel=0.1)
    assert ranking["naive"]["interval"][1] - ranking["naive"]["mean"] == pytest.approx(2.045 * jackknife, rel=0.1)


@pytest.mark.parametrize("team", ["camera", "target"])
def test_a_suite_plays_every_condition_and_is_only_a_file(team, tournament):
    flags = f"--{team}-agents greedy --episodes 2 --max-episode-steps 3 --json"
    Path("copy.yaml").write_text(tournament(f"--suite generalization {flags} --print-suite"))
    printed = json.loads(tournament(f"--suite {'generalization' if team == 'target' else 'copy.yaml'} {flags}"))
    assert printed["scaled"]["team"] == team
    assert [(match["error"], match["length"]["mean"]) for match in printed["matches"]] == [(None, 3)] * 13 * 3
    sizes = [mate.Config(own["config"]) for own in printed["settings"]["conditions"].values()]
    assert {(own.num_cameras, own.num_targets) for own in sizes} == {(2, 4), (4, 8), (8, 8), (16, 32)}


@pytest.mark.parametrize(
    "condition",
    [
        "{opponent: 'unasked:Agent'}",
        "{teammates: 'label = unasked:Agent {}'}",
        "{config: 'unasked:Task-v0'}",
        "{wrappers: ['unasked:Wrapper']}",
        "{wrappers: [{'unasked:Wrapper': {}}]}",
        """{opponent: 'mate:MixtureTargetAgent{"candidates": ["unasked:Agent"]}'}""",
        "{wrappers: [{'mate:MultiCamera': {target_agent: 'unasked.py:Agent'}}]}",
        "{wrappers: [{MultiCamera: {target_agent: 'unasked:Agent'}}]}",
    ],
)
def test_a_file_imports_nothing_unasked(condition, tournament, monkeypatch):
    Path("unasked.py").write_text("raise SystemExit('it was imported')")
    monkeypatch.syspath_prepend(Path.cwd())
    for name in ("unasked:Agent", "unasked:Wrapper") * (not IS_WINDOWS):  # a file of that very name changes nothing
        Path(name).touch()
    Path("c.yaml").write_text(f"one: {condition}\ntwo: {{}}")
    with pytest.raises(SystemExit, match="2"):
        tournament("--conditions c.yaml --import mate")


def test_a_whole_number_may_have_a_point(tournament):
    Path("own.py").write_text("import mate\nclass Own(mate.Wrapper):\n    count, rate = 1, 0.5")
    own = "'own.py:Own': {count: 2.0, rate: 1.0}"
    wrappers = f"""[ExtraCommunicationDelays: {{delay: 3.0}}, 'FrameSkip{{"frame_skip": 2.0}}', {own}]"""
    Path("c.yaml").write_text(f"version: 1.0\nepisodes: 2.0\nconditions: {{a: {{wrappers: {wrappers}}}}}")
    flags = "--camera-agents naive --target-agents naive --max-episode-steps 2 --json"
    printed = tournament(f"--conditions c.yaml --import own.py {flags}")
    settings = json.loads(printed)["settings"]["conditions"]["a"]
    arguments = [text[text.index("{") :] for text in settings["wrappers"]]
    assert arguments == ['{"delay": 3}', '{"frame_skip": 2}', '{"count": 2, "rate": 1.0}']


def test_a_file_may_name_the_code_of_a_module_that_is_asked_for(tournament):
    Path("asked.py").write_text("from mate import NaiveTargetAgent as Agent")
    Path("c.yaml").write_text("one: {opponent: 'asked:Agent'}")
    flags = "--conditions c.yaml --import asked --camera-agents greedy --episodes 2 --max-episode-steps 30 --json"
    (match,) = json.loads(tournament(flags))["matches"]
    expected = mate.run_match(None, "greedy", "naive", 2, max_episode_steps=30)
    assert match["coverage_rate"]["mean"] == expected.coverage_rate.mean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version: 2\nconditions: {a: {}}", "upgrade mate-tracking"),
        ("a: {wrappers: [NoComunication]}", "c.yaml: the condition 'a': unknown wrapper 'NoComunication'"),
        ("a: {wrappers: [RandomMessageDropout]}", "dropout_rate"),
        ("a: {episodes: many}", "the condition 'a': episodes"),
        ("a: {wrapper: [NoCommunication]}", "did you mean 'wrappers'"),
        ("a: {wrappers: [FrameSkip: {frame_skip: 0}]}", "the condition 'a': frame_skip"),
        ("camera_agents: [gredy]\nconditions: {a: {}}", "did you mean 'greedy'"),
        ("a: {opponent: [" + "a long list, " * 9000 + "]}", "must name an agent"),
        ("a: 3", "mapping of settings"),
        ("conditions: []", "one or more"),
        ("baselines: [random]\nconditions: {a: {}}", "two agents"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_file_is_one_line(text, cause, tournament, capsys):
    Path("c.yaml").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        tournament("--conditions c.yaml")
    (line,) = capsys.readouterr().err.splitlines()
    assert (cause in line, "c.yaml: " in line, len(line) < 400) == (True, True, True)


@pytest.mark.parametrize(("team", "config"), [("camera", "4v8-9"), ("target", "2v4-0"), ("camera", "MATE-Handover-v0")])
def test_the_communication_suite_limits_the_team_under_test_on_any_map(team, config, tournament):
    flags = f"--config {config} --{team}-agents naive --episodes 2 --max-episode-steps 3 --json"
    conditions = json.loads(tournament(f"--suite communication {flags}"))["settings"]["conditions"]
    assert len(conditions) == 7
    assert {(own["team"], own["task"] or config) for own in conditions.values()} == {(team, config)}
    assert all(f'"team": "{team}"' in wrapper for own in conditions.values() for wrapper in own["wrappers"])


@pytest.mark.parametrize(("team", "other"), [("camera", "target"), ("target", "camera")])
def test_the_second_edition_adds_the_learned_opponent(team, other, tournament):
    first, second = (
        yaml.safe_load(tournament(f"--suite {name} --{team}-agents greedy --print-suite"))
        for name in ("generalization", "generalization-2")
    )
    assert second["team"] == team
    assert second["conditions"] == first["conditions"] | {f"learned-v1 {other}s": {"opponent": "learned-v1"}}

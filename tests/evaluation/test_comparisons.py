"""A tournament's raw scores, and the comparisons and aggregates that follow from them."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

import mate
from mate.cli import main

BRIEF = {"config": "2v4-9", "episodes": 5, "max_episode_steps": 40}
BLIND = [mate.WrapperSpec(mate.PartialObservation, "camera", miss_rate=0.9)]
CONDITIONS = {"open": {}, "blind": {"wrappers": BLIND}, "large": {"config": "4v8-9", "episodes": 3, "seed": 5}}
CAMERAS = {"ours": ["greedy", "heuristic", "naive"], "theirs": ["random", "naive"], "single": "greedy"}
LABELS = ["=1+1", "@a", "-b", "<b>x</b> & $y$", "__init__ *a* [b](c) `d` |e\\", "1. # ~~f~~ &amp;"]


@pytest.fixture(scope="module")
def results():
    return mate.run_tournament(CAMERAS, {"foe": ["greedy", "random"]}, CONDITIONS, **BRIEF)


def by_run(results, agent, condition, metric="coverage_rate"):
    own = [
        each for each in results.to_records("run") if (each["camera_agent"], each["condition"]) == (agent, condition)
    ]
    return np.reshape([each[metric] for each in own], (-1, 2)).mean(axis=1)


def test_each_episodes_record_is_that_of_its_match(results):
    records = results.to_records(by="episode")
    assert len(records) == 6 * 2 * (5 + 5 + 3)
    names = {"condition": "blind", "camera_agent": "ours", "camera_run": 2, "target_agent": "foe", "target_run": 1}
    match = mate.run_match(camera_agent="naive", target_agent="random", wrappers=BLIND, **BRIEF)
    expected = [own | names for own in match.to_records()]
    np.testing.assert_equal([own for own in records if names.items() <= own.items()], expected)
    assert [(own["seed"], own["target_reward"]) for own in expected] == list(
        zip(match.seeds, match.target_reward, strict=True)
    )
    (run,) = (own for own in results.to_records(by="run") if names.items() <= own.items())
    assert (run["coverage_rate"], run["coverage_rate_se"]) == (match.coverage_rate.mean, match.coverage_rate.se)


def test_a_comparison_of_two_agents_holds_every_run_against_every_other(results):
    stats = pytest.importorskip("scipy.stats")
    pairs = [[by_run(results, agent, condition) for agent in ("ours", "theirs")] for condition in CONDITIONS]
    lead = results.compare("ours", "theirs")
    assert lead.mean == pytest.approx(np.mean([ours.mean() - theirs.mean() for ours, theirs in pairs]))
    assert lead.probability_of_improvement == pytest.approx(np.mean([stats.mannwhitneyu(*own)[0] / 6 for own in pairs]))
    assert results.compare("theirs", "ours").interval == pytest.approx((-lead.interval[1], -lead.interval[0]))


def test_an_ablation_holds_each_run_against_itself(results):
    gains = by_run(results, "ours", "open") - by_run(results, "ours", "blind")
    lead = results.compare(("ours", "open"), ("ours", "blind"))
    assert (lead.mean, lead.probability_of_improvement) == pytest.approx(
        (gains.mean(), np.mean(np.sign(gains) + 1) / 2)
    )
    same = results.compare(("ours", "open"), ("ours", "open"))
    assert (same.interval, same.probability_of_improvement) == ((0, 0), 0.5)
    targets = results.compare(("foe", "open"), ("foe", "blind"), team="target")
    assert (targets.mean < 0, "normalized_target_reward" in str(targets)) == (True, True)


def test_aggregates_are_those_of_agarwal_et_al(results):
    stats = pytest.importorskip("scipy.stats")
    scores = np.transpose([by_run(results, "ours", condition, "target_reward") for condition in CONDITIONS])
    expected = {"iqm": stats.trim_mean(scores, 0.25, None), "median": np.median(scores.mean(0)), "mean": scores.mean()}
    for statistic, value in expected.items():
        figures = results.aggregate(statistic, "target_reward")
        assert list(figures) == list(CAMERAS)
        assert figures["ours"].interval[0] < value == pytest.approx(figures["ours"].mean)
        assert np.isfinite([figures["single"].mean, *figures["single"].interval]).tolist() == [True, False, False]


def test_aggregates_are_scaled_between_the_baselines():
    results = mate.run_tournament(
        {"ours": CAMERAS["ours"]}, ["greedy"], CONDITIONS, baselines=["random", "greedy"], **BRIEF
    )
    figures = results.aggregate("mean")
    for own in json.loads(results.to_json())["scaled"]["ranking"]:
        assert figures[own["agent"]].mean == pytest.approx(own["mean"])
        assert own["runs"] == 1 or figures[own["agent"]].interval == pytest.approx(own["interval"])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda results: results.compare("our", "theirs"), "choose from ours, theirs, single"),
        (lambda results: results.compare("ours", "foe"), 'team="target"'),
        (lambda results: results.compare(("ours", "opn"), "theirs"), "choose from open, blind, large"),
        (lambda results: results.compare(("ours",), "theirs"), "a label or a pair"),
        (lambda results: results.compare("ours", "theirs", "coverage"), "choose from coverage_rate"),
        (lambda results: results.aggregate(metric="task_return"), "choose from coverage_rate"),
        (lambda results: results.aggregate("mode"), "choose from iqm, median, mean"),
        (lambda results: results.to_records("seed"), "choose from cell, run, episode"),
    ],
)
def test_an_unknown_name_is_refused_with_the_choices(call, cause, results):
    with pytest.raises(mate.MateError, match=cause):
        call(results)


def test_labels_stay_text_in_every_output(tmp_path):
    conditions = {label: {} for label in LABELS[-2:]}
    cameras = dict.fromkeys([*LABELS, "\x1b[2J"], "naive")
    results = mate.run_tournament(cameras, ["naive"], conditions, **BRIEF | {"name": LABELS[-1], "episodes": 2})
    rendered = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(results.to_markdown())
    for page in (f"<div>{rendered}</div>", results._repr_html_()):
        tree = ElementTree.fromstring(page)
        assert {*LABELS, r"\x1b[2J"} <= {cell.text for cell in tree.iter("th")}
        assert tree[0].text.startswith(LABELS[-1])

    results.to_csv(tmp_path / "scores.csv")
    with (tmp_path / "scores.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["camera_agent"] for row in rows[:12:2]] == ["'=1+1", "'@a", "'-b", *LABELS[3:]]
    assert [float(row["target_reward"]) for row in rows] == [
        own["target_reward"] for own in results.to_records("episode")
    ]


@pytest.mark.parametrize("command", ["evaluate", "tournament --camera-agents greedy --target-agents greedy"])
def test_every_command_prints_or_saves_json_and_csv_alike(command, tmp_path, monkeypatch, capsys):
    def run(flags):
        main(f"{command} --config 2v4-9 --episodes 5 --max-episode-steps 40 {flags}".split())
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    assert run("--json a.json --csv a.csv") == run("")
    for form in ("json", "csv"):
        assert run(f"--{form}") == run(f"--{form} -") == (tmp_path / f"a.{form}").read_text()
    mate.run_match(**BRIEF).to_csv("b.csv")
    assert (tmp_path / "b.csv").read_text() == (tmp_path / "a.csv").read_text()
    (tmp_path / "map.json").write_text(json.dumps(mate.Config("1v1-0").to_dict()))
    for flags in ("--json --csv", "--config map.json --csv map.json"):
        with pytest.raises(SystemExit, match="2"):
            run(flags)

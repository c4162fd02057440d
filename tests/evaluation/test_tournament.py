"""`run_tournament`: conditions, outputs, and agents that fail."""

import json
import shutil
import subprocess
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

import mate

BRIEF = {"config": "2v4-9", "episodes": 5, "max_episode_steps": 40}
LOSSY = mate.WrapperSpec(mate.PartialObservation, "camera", miss_rate=0.9)


def turning(by):
    return mate.Policy(lambda observations: 0 * observations[..., :2] + [by, 0])


def of_fixed_width(observations):
    return observations @ np.zeros((92, 2))


def coverage(cameras, targets="greedy", **arguments):
    return mate.run_match(camera_agent=cameras, target_agent=targets, **BRIEF | arguments).coverage_rate


def by_cell(results):
    return {(own["condition"], own["camera_agent"], own["target_agent"]): own for own in results.to_records()}


def test_each_condition_is_the_match_that_it_describes():
    conditions = {
        "open": {},
        "lossy": {"wrappers": [LOSSY]},
        "large": {"config": "4v8-9", "episodes": 3, "seed": 7},
        "other": {"opponent": "naive"},
        "mixed": {"config": "4v8-9", "teammates": "random"},
    }
    records = by_cell(mate.run_tournament(["greedy"], ["greedy"], conditions, **BRIEF))
    expected = {
        ("open", "greedy", "greedy"): coverage("greedy"),
        ("lossy", "greedy", "greedy"): coverage("greedy", wrappers=[LOSSY]),
        ("large", "greedy", "greedy"): coverage("greedy", **conditions["large"]),
        ("other", "greedy", "naive"): coverage("greedy", "naive"),
        ("mixed", "greedy", "greedy"): coverage(mate.Lineup(["greedy", "random"] * 2), config="4v8-9"),
    }
    assert list(records) == list(expected)
    assert len({metric.mean for metric in expected.values()}) == len(expected)
    for cell, metric in expected.items():
        own = records[cell]
        assert (own["runs"], own["coverage_rate"], own["coverage_rate_se"]) == (1, metric.mean, metric.se)


def test_targets_are_under_test_if_only_they_are_given():
    conditions = {"one": {"opponent": "random", "teammates": "random"}}
    (record,) = mate.run_tournament(target_agents=["naive"], conditions=conditions, **BRIEF).to_records()
    assert (record["camera_agent"], record["target_agent"]) == ("random", "naive")
    assert record["coverage_rate"] == coverage("random", mate.Lineup(["naive", "random"] * 2)).mean


def test_conditions_may_name_both_agents():
    conditions = {name: {"camera_agent": name, "target_agent": "naive"} for name in ("greedy", "random")}
    results = mate.run_tournament(conditions=conditions, **BRIEF)
    assert list(by_cell(results)) == [("greedy", "greedy", "naive"), ("random", "random", "naive")]
    assert all(f"{coverage(name, 'naive'):.3f}" in results.to_markdown() for name in conditions)


def test_the_settings_hold_the_parameters_of_wrappers_and_agents():
    class Fog(mate.Wrapper):
        rate, weights = 0.5, np.zeros(100)

    def dimmed(env, rate=0.25):
        return Fog(env, rate=rate)

    wrappers = [mate.WrapperSpec(Fog, weights=np.arange(2)), Fog, dimmed, LOSSY]
    cameras = {"a": ['greedy{"memory_period": 7}', mate.RandomCameraAgent(frame_skip=3)]}
    settings = json.loads(mate.run_tournament(cameras, ["naive"], wrappers=wrappers, **BRIEF).to_json())["settings"]
    given, default, function, ours = settings["conditions"]["default"]["wrappers"]
    assert (given, function) == ('Fog{"rate": 0.5, "weights": [0, 1]}', 'dimmed{"rate": 0.25}')
    assert settings["conditions"]["default"]["applied_wrappers"][2].startswith('Fog{"rate": 0.25')
    assert default.startswith('Fog{"rate": 0.5, "weights": "array (100,) ')
    assert ours == 'PartialObservation{"team": "camera", "miss_rate": 0.9}'
    assert settings["camera_agents"] == {"a": [cameras["a"][0], 'RandomCameraAgent{"frame_skip": 3}']}


@pytest.mark.parametrize(("agents", "pairs"), [(16, 120), (17, 16)])
def test_a_large_field_lists_only_the_differences_from_the_best(agents, pairs):
    cameras = {f"random {number}": "random" for number in range(agents - 1)} | {"greedy": "greedy"}
    results = mate.run_tournament(cameras, ["greedy"], **BRIEF)
    differences = json.loads(results.to_json())["cameras"]["differences"]
    assert len(differences) == 2 * pairs  # against all targets, and against the one
    assert results.to_markdown().count(" − ") == pairs
    assert sum(lead["agent"] == "greedy" for lead in differences) == 2 * (agents - 1)


def test_a_heat_map_is_fit_for_a_column_and_its_colours_span_an_ablation(tmp_path):
    pytest.importorskip("matplotlib")
    conditions = {"open": {}, "silent": {"wrappers": [mate.NoCommunication]}}
    results = mate.run_tournament(["greedy"], ["greedy"], conditions, **BRIEF)
    for suffix in ("png", "svg", "pdf"):
        results.plot(tmp_path / f"plot.{suffix}")
    assert b"Type3" not in (tmp_path / "plot.pdf").read_bytes()
    for text in ((tmp_path / "plot.svg").read_text(encoding="utf-8"), results.to_latex()):
        assert "5 episodes of at most 40 steps" in text
        assert "against greedy targets" in text
    with Image.open(tmp_path / "plot.png") as picture:
        assert picture.width / picture.info["dpi"][0] == pytest.approx(8 / 2.54, abs=0.01)
        assert (np.asarray(picture.convert("L")) < 80).mean() > 0.1


def test_the_outputs_say_the_same_and_latex_compiles(tmp_path):
    pytest.importorskip("matplotlib")
    odd = r"[50% a_b & $c$ \ #~^{}|"
    cameras = {"greedy": "greedy", odd: [turning(1), turning(4)]}
    results = mate.run_tournament(cameras, ["greedy"], {"open": {}, odd: {"wrappers": [LOSSY]}}, **BRIEF)
    for record, match in zip(results.to_records(), json.loads(results.to_json())["matches"], strict=True):
        mean, se = record["coverage_rate"], record["coverage_rate_se"]
        assert match["coverage_rate"] == {"mean": mean, "se": se}
        assert f"{mean:.3f} ± {se:.3f}" in results.to_markdown()
        assert rf"{mean:.3f} \pm {se:.3f}" in results.to_latex().replace("}", "")
    results.plot(tmp_path / "plot.svg")
    assert "(2 runs)" in (tmp_path / "plot.svg").read_text(encoding="utf-8")

    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    document = rf"\documentclass{{article}}\begin{{document}}{results.to_latex()}\end{{document}}"
    (tmp_path / "table.tex").write_text(document, encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "-draftmode", "table.tex"], cwd=tmp_path, input="", check=True)


def test_an_agent_that_cannot_play_a_condition_is_marked_and_the_rest_go_on(capsys):
    arguments = {"net": of_fixed_width, "greedy": "greedy"}, ["greedy"], {"large": {"config": "4v8-9"}, "own": {}}
    results = mate.run_tournament(*arguments, **BRIEF)
    failed, *played = results.to_records()
    assert failed["error"].startswith("ValueError: matmul")
    assert np.isnan(failed["coverage_rate"])
    assert [(own["error"], own["length"]) for own in played] == [(None, 40)] * 3
    assert "- large, net cameras against greedy targets: ValueError" in results.to_markdown()
    assert "in of_fixed_width" in capsys.readouterr().err
    with ThreadPoolExecutor(2) as executor:
        assert mate.run_tournament(*arguments, executor=executor, **BRIEF).to_json() == results.to_json()


@pytest.mark.parametrize("conditions", [None, {"one": {}, "two": {"seed": 1}}])
def test_an_agent_that_never_plays_raises_its_own_exception_with_the_results_so_far(conditions):
    with pytest.raises(ZeroDivisionError) as stop:
        mate.run_tournament({"greedy": "greedy", "bad": lambda _: 1 / 0}, ["greedy"], conditions, **BRIEF)
    assert stop.traceback[-1].name == "<lambda>"
    assert stop.value.finished.to_records()[0]["coverage_rate"] == coverage("greedy").mean


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"conditions": {"a": {"wrapers": []}}}, "condition 'a'.*wrapers"),
        ({"conditions": {"a": [LOSSY]}}, "condition 'a'.*dict of settings"),
        ({"conditions": {"a": {"executor": None}}}, "no setting of a single condition"),
        ({"conditions": {"a": {"opponent": "gready"}}}, "condition 'a'.*did you mean 'greedy'"),
        ({"conditions": {"a": {"config": "1v1-0", "teammates": "greedy"}}}, "needs two cameras"),
        ({"conditions": {"a": {}, "b": {"wrappers": [mate.WrapperSpec(mate.FrameSkip, 0)]}}}, "'b'.*frame_skip"),
        ({"conditions": {"a": {"oponent": "naive"}}}, "condition 'a'.*did you mean 'opponent'"),
        ({"conditions": {"a": {"wrappers": [LOSSY] * 65}}}, "at most 64 wrappers"),
        ({"conditions": {"a" * 1001: {}}}, "^.{,200}has 1,001$"),
        ({"conditions": dict.fromkeys(range(1000)), "target_agents": {"a": ["naive"] * 101}}, "100,000 matches"),
        ({"conditions": {}}, "from 1 to 1000 conditions"),
        ({"conditions": "generalisation"}, "did you mean 'generalization'"),
        ({"camera_agents": {"ours": []}}, "has no runs"),
        ({"camera_agents": [["greedy", "naive"]]}, "go under a label"),
        ({"camera_agents": [turning(1), turning(2)]}, "pass a dict by labels"),
        ({"camera_agents": {"expert": "naive"}, "conditions": "generalization", "config": None}, "name of a baseline"),
    ],
)
def test_bad_arguments_are_refused_by_name_before_any_play(arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.run_tournament(**{"camera_agents": [pytest.fail], "target_agents": ["greedy"]} | BRIEF | arguments)


@pytest.mark.parametrize(
    ("settings", "teams"),
    [
        ({}, ["Cameras", "Targets"]),
        ({"target_agents": ["random", "naive"], "team": "camera"}, ["Cameras", "Targets"]),
        ({"target_agents": ["random", "naive"]}, ["Targets"]),
    ],
)
def test_a_lone_agent_under_test_gets_its_table(settings, teams):
    results = mate.run_tournament(["naive"], conditions={"a": {}, "b": {}}, episodes=2, max_episode_steps=1, **settings)
    assert [line[3:] for line in results.to_markdown().splitlines() if line.startswith("## ")] == teams


def test_the_worlds_of_finished_matches_do_not_pile_up():
    def peak(agents):
        tracemalloc.start()
        try:
            mate.run_tournament(dict.fromkeys(agents, "random"), ["random"], episodes=200, max_episode_steps=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    mate.run_match("4v8-9", "random", "random", episodes=2, max_episode_steps=1)  # loads the kernels
    assert peak("abcdefgh") < 1.5 * peak("a")

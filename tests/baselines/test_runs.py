"""A run is never written over unasked, can be resumed, and keeps to its budget."""

import csv
from pathlib import Path

import numpy as np
import pytest

import mate


@pytest.fixture
def start(parse):
    def start(command, **settings):
        learner, args = parse(f"{command} --no-tensorboard")
        vars(args).update(settings)
        learner.train(args)

    return start


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def logged_steps(folder):
    with (folder / "run.csv").open() as file:
        return [int(line["game_steps"]) for line in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("ppo", "run.npz exists; pass --resume"),
        ("ppo --out {}/run.weights", "run.csv exists; pass --overwrite"),
        ("ppo --out {}/run.weights --resume", "run.csv exists"),
        ("ppo --resume --lambda 0.5", "its --lambda was 0.7"),
        ("maddpg --resume", "cannot resume"),
        ("ppo --overwrite --wrapper Fog", "Fog"),
    ],
)
def test_an_earlier_run_survives_a_second_start(command, complaint, start, tmp_path):
    start("ppo")
    before = contents(tmp_path)
    with pytest.raises(mate.MateError, match=complaint):
        start(command.format(tmp_path.as_posix()))
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", ["ppo --talk i2c", "q_learning", "maddpg"])
def test_a_resumed_run_goes_on_from_all_that_it_had_learned(command, start, load, tmp_path):
    start(f"{command} --resume")
    before, log = load("agent").read_arrays(tmp_path / "run.npz"), (tmp_path / "run.csv").read_text()
    start(f"{command} --resume")
    assert (tmp_path / "run.csv").read_text() == log

    start(f"{command} --resume --updates 3")

    after = load("agent").read_arrays(tmp_path / "run.npz")
    assert (tmp_path / "run.csv").read_text().startswith(log)
    assert np.diff(logged_steps(tmp_path)).tolist() == [8 * 6 * 5, 8 * 7 * 5]
    assert after["training.0.count"] == 1.5 * before["training.0.count"]
    for name in before.keys() - {"version", "design"}:
        if before[name].ndim == 2:  # one update moves a matrix by little, and a new start by much
            assert abs(after[name] - before[name]).max() < 0.05, name
    assert (after["standardizer.vector_scale"] == before["standardizer.vector_scale"]).all()


def test_overwrite_replaces_a_run_and_a_budget_of_steps_is_never_exceeded(start, tmp_path):
    start("ppo --updates 4")
    start("ppo --overwrite", updates=None, game_steps=1399)
    assert logged_steps(tmp_path) == [920, 1160]
    start("ppo --resume", updates=None, game_steps=1920)
    assert logged_steps(tmp_path) == [920, 1160, 1440, 1680, 1920]
    with pytest.raises(mate.MateError, match="at least 920"):
        start("ppo --overwrite", updates=None, game_steps=919)


def test_weights_of_version_1_are_not_resumed_but_kept(start, tmp_path):
    stored = Path(__file__).with_name("version-1.npz").read_bytes()
    (tmp_path / "run.npz").write_bytes(stored)
    with pytest.raises(mate.MateError, match="doesn't hold the state"):
        start("ppo --resume")
    assert contents(tmp_path) == {"run.npz": stored}


def test_of_two_runs_that_start_together_the_later_to_save_is_refused(start, parse, load, tmp_path):
    args = parse("ppo --no-tensorboard")[1]
    slower = load("schedule").schedule(args, load("worlds").Worlds(args, "grid"))
    next(slower)
    start("ppo")
    before = contents(tmp_path)
    with pytest.raises(mate.MateError, match="exists"):
        next(slower)
    assert contents(tmp_path) == before

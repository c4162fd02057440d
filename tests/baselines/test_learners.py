"""Every algorithm and option trains, logs, and saves a team that plays; and each family learns."""

import csv
import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mate

ROOT = Path(__file__).parents[2]
LATE = """--wrapper 'ExtraCommunicationDelays{"delay": 7}' --wrapper 'RandomMessageDropout{"dropout_rate": 0.3}'"""


def play(agent, config, team="camera", **settings):
    return mate.run_match(config, **{f"{team}_agent": agent}, **{"episodes": 2, "max_episode_steps": 15} | settings)


def weights_of(agent):
    return {name: values.numpy() for name, values in agent.networks.state_dict().items()}


@pytest.mark.parametrize(
    "command",
    [
        "ppo --algorithm ippo --network flat --epochs 2",
        "ppo --recurrent --max-episode-steps 12",
        "ppo --select-targets",
        "ppo --select-targets --network flat --talk broadcast",
        f"ppo --talk tarmac --recurrent {LATE}",
        f"ppo --talk i2c --remember {LATE}",
        "ppo --talk i2c --network flat --team target",
        "ppo --talk broadcast --remember --team target --opponent random",
        "ppo --config MATE-Spotlight-v0 --network flat",
        "ppo --config MATE-Smuggle-v0 --network flat --team target --opponent greedy",
        "q_learning --algorithm qmix --recurrent",
        "q_learning --algorithm vdn --network flat",
        "q_learning --algorithm iql --team target --config 2v4-0",
        "maddpg --remember --recurrent",
        "maddpg --team target --network flat",
    ],
)
def test_a_run_trains_all_of_the_actor_and_saves_a_team_that_plays(command, load, parse, train):
    agent, (_, args) = train(command), parse(command)

    load("torch").manual_seed(args.seed)
    untrained = weights_of(load("agent").Team(agent.design))
    untouched = ("standardizer", "actor.encoder.embed.obstacles") if args.config == "2v4-0" else "standardizer"
    for name, values in weights_of(agent).items():
        assert np.isfinite(values).all(), name
        assert name.startswith(untouched) or (values != untrained[name]).any(), name
    with args.out.with_suffix(".csv").open() as file:
        assert [line["game_steps"] for line in csv.DictReader(file)] == ["240", "480"]
    talked = getattr(play(agent, args.config, args.team), f"{args.team}_bytes_per_step").mean
    assert (talked > 0) == ("--talk" in command)


@pytest.mark.parametrize("learner", ["ppo", "q_learning", "maddpg"])
def test_each_family_beats_the_random_agent(learner, train):
    quick = """--worlds 64 --steps 16 --width 32 --gamma 0.6 --lambda 0.3 --reward '{"exclusive_coverage_rate": 1}'"""
    agent = train(f"{learner} --config 4v4-0 --updates 40 --minibatch 16 {quick}")

    ours, random = (play(each, "4v4-0", episodes=64, max_episode_steps=300) for each in (agent, "random"))

    assert ours.coverage_rate.mean > random.coverage_rate.mean + 0.08


def test_a_seed_fixes_a_run(train):
    first, again, other = (weights_of(train(f"ppo --seed {seed}"))["actor.head.axes.weight"] for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_tensorboard_gets_the_log_where_it_is_installed(train, tmp_path):
    train("ppo")
    events = b"".join(path.read_bytes() for path in tmp_path.glob("run-tensorboard/events*"))
    assert (b"coverage_rate" in events) == (importlib.util.find_spec("tensorboard") is not None)


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("ppo --select-targets --team target", "is for cameras"),
        ("ppo --request-rate 0.1", "is for --talk i2c"),
        ("ppo --remember --network flat", "needs the entity network"),
        ("ppo --config MATE-Spotlight-v0", "pass --network flat"),
        ("ppo --wrapper Fog", "Fog"),
        ("ppo --wrapper RandomMessageDropout", "dropout_rate"),
        ("ppo --device abacus", "cannot use the device"),
        ("ppo --seed -1", "--seed"),
        ("maddpg --reward '{\"speed\": 1}'", "reward term 'speed'"),
    ],
)
def test_a_setting_that_cannot_hold_is_refused_before_anything_is_written(command, complaint, train, tmp_path):
    with pytest.raises(mate.MateError, match=complaint):
        train(command)
    assert not list(tmp_path.iterdir())


def test_an_entity_team_plays_other_maps_and_a_flat_one_says_why_not(train):
    assert play(train("ppo"), "2v4-0").length.mean == 15
    with pytest.raises(mate.MateError, match=r"trained on 'self' of shape \[126\]"):
        play(train("ppo --network flat"), "2v4-0")


def test_only_plain_arrays_of_a_known_version_are_loaded(load, train, tmp_path):
    train("ppo")
    with np.load(tmp_path / "run.npz", allow_pickle=False) as archive:
        arrays = dict(archive)
    for change, complaint in [({"design": np.array([{}])}, "allow_pickle"), ({"version": 2}, "has version 2")]:
        np.savez(tmp_path / "other.npz", **arrays | change)
        with pytest.raises(mate.MateError, match=complaint):
            load("agent").Agent(str(tmp_path / "other.npz"))


def test_a_file_of_version_1_plays_beside_scripted_teammates(load):
    agent = load("agent").Agent(str(Path(__file__).with_name("version-1.npz")))
    assert (agent.design.talk, agent.design.remember, agent.design.recurrent) == ("i2c", True, True)
    assert play(mate.Lineup([agent, "random", agent, "random"]), "4v8-9").camera_bytes_per_step.mean > 0


def test_the_last_line_is_an_agent_for_the_command_line(load, tmp_path):
    def run(*command):
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run([sys.executable, *command], cwd=ROOT, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    output = run("examples/baselines/ppo.py", "--minutes=0.001", "--worlds=8", f"--out={tmp_path / 'a b'}")
    flags = ["--episodes=2", "--max-episode-steps=10", "--json"]
    result = json.loads(run("-m", "mate", "evaluate", "--camera-agent", output.splitlines()[-1], *flags))

    assert "a b" in result["settings"]["camera_agent"]


def test_the_table_resumes_and_keeps_what_it_has(load, tmp_path):
    reproduce = load("reproduce")

    def run(*flags):
        short = ["--minutes=0.0001", "--episodes=2", f"--out={tmp_path}", f"--weights={tmp_path / 'weights'}"]
        reproduce.main(reproduce.parser.parse_args([*short, "--rows", "tarmac", *flags]))
        return json.loads((tmp_path / "results.json").read_text())["runs"]

    [first] = run("--seeds", "1")
    (tmp_path / "weights" / "tarmac-1.npz").unlink()
    kept, second = run("--seeds", "1", "2")

    assert kept == first
    assert not (tmp_path / "weights" / "tarmac-1.npz").exists()
    assert f"| TarMAC | 2 | {(first['score'] + second['score']) / 2:.3f} ± " in (tmp_path / "tables.md").read_text()
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(SystemExit):
        run("--episodes=3")

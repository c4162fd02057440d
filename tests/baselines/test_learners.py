"""Every algorithm and option trains, logs, and saves a team that plays; and each family learns."""

import importlib.util
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import mate

ROOT = Path(__file__).parents[2]
LATE = """--wrapper 'ExtraCommunicationDelays{"delay": 7}' --wrapper 'RandomMessageDropout{"dropout_rate": 0.3}'"""


def play(agent, config, team="camera", **settings):
    return mate.run_match(config, **{f"{team}_agent": agent}, **{"episodes": 2, "max_episode_steps": 15} | settings)


def weights_of(team):
    return {name: values.numpy() for name, values in team.networks.state_dict().items()}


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
        "ppo --network flat --remember",
        "ppo --talk dial --config MATE-Dispatch-v0",
        "ppo --config MATE-Spotlight-v0 --network flat",
        "ppo --config MATE-Smuggle-v0 --network flat --team target --opponent greedy",
        "q_learning --algorithm qmix --recurrent",
        "q_learning --algorithm qplex",
        "q_learning --algorithm vdn --network flat",
        "q_learning --algorithm iql --team target --config 2v4-0",
        "maddpg --remember --recurrent",
        "maddpg --team target --network flat",
    ],
)
def test_a_run_trains_all_of_the_actor_and_saves_a_team_that_plays(command, load, parse, train):
    agent, (_, args) = train(command), parse(command)

    load("torch").manual_seed(args.seed)
    untrained = weights_of(load("agent").Team(agent.team.design))
    has_obstacles = mate.make_vec(
        args.config if "-v0" in args.config else f"MATE-{args.config.removeprefix('MATE-')}-v0"
    ).num_obstacles
    untouched = "standardizer" if has_obstacles else ("standardizer", "actor.encoder.embed.obstacles")
    for name, values in weights_of(agent.team).items():
        assert np.isfinite(values).all(), name
        assert name.startswith(untouched) or (values != untrained[name]).any(), name
    talked = getattr(play(agent, args.config, args.team), f"{args.team}_bytes_per_step").mean
    assert (talked > 0) == ("--talk" in command)


@pytest.mark.parametrize("learner", ["ppo", "q_learning", "maddpg"])
def test_each_family_beats_the_random_agent(learner, train):
    quick = """--worlds 64 --steps 16 --width 32 --gamma 0.6 --lambda 0.3 --reward '{"exclusive_coverage_rate": 1}'"""
    agent = train(f"{learner} --config 4v4-0 --updates 40 --minibatch 16 {quick}")

    ours, random = (play(each, "4v4-0", episodes=64, max_episode_steps=300) for each in (agent, "random"))

    assert ours.coverage_rate.mean > random.coverage_rate.mean + 0.08


def test_a_seed_fixes_a_run(train):
    first, again, other = (weights_of(train(f"ppo --seed {seed}").team)["actor.head.axes.weight"] for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_tensorboard_gets_the_log_where_it_is_installed(parse, tmp_path):
    learner, args = parse("ppo")
    learner.train(args)
    events = b"".join(path.read_bytes() for path in tmp_path.glob("run-tensorboard/events*"))
    assert (b"coverage_rate" in events) == (importlib.util.find_spec("tensorboard") is not None)


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("ppo --select-targets --team target", "is for cameras"),
        ("ppo --request-rate 0.1", "is for --talk i2c"),
        ("ppo --message-bytes 1 --talk tarmac", "is for --talk dial"),
        ("ppo --width 100000", "more than 16,777,216 weights"),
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
    for change, complaint in [({"design": np.array([{}])}, "allow_pickle"), ({"version": 3}, "has version 3")]:
        np.savez(tmp_path / "other.npz", **arrays | change)
        with pytest.raises(mate.MateError, match=complaint):
            load("agent").Agent(str(tmp_path / "other.npz"))


@pytest.mark.parametrize(("version", "coverage", "sent"), [(1, 0.29167, 10.94896), (2, 0.30260, 0.30000)])
def test_stored_weights_play_as_they_did_in_their_release(version, coverage, sent, load):
    agent = load("agent").Agent(str(Path(__file__).with_name(f"version-{version}.npz")))
    result = play(mate.Lineup([agent, "random", agent, agent]), "4v8-9", episodes=4, max_episode_steps=60)
    assert (result.coverage_rate.mean, result.camera_bytes_per_step.mean) == pytest.approx((coverage, sent), abs=1e-4)


@pytest.mark.parametrize("is_own", [False, True])
def test_a_wrappers_reward_is_the_one_that_is_learned(is_own, load, parse, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import mate\n"
        "class Pay(mate.Wrapper):\n"
        f"    team = {'camera' if is_own else 'target'!r}\n"
        "    def reward(self, states, default):\n"
        "        return 0 * default + range(default.shape[1])\n"
    )
    worlds = load("worlds").Worlds(parse(f"ppo --wrapper '{tmp_path / 'mine.py'}:Pay'")[1], "grid")

    reward = worlds.step(load("torch").zeros(8, 1, 4).long())["reward"][:, 0].numpy()

    expected = np.tile([0, 1, 2, 3], (8, 1)) if is_own else worlds.info["coverage_rate"][:, None].repeat(4, axis=1)
    np.testing.assert_allclose(reward / reward.max(), expected / expected.max(), rtol=1e-5)


def test_copies_of_the_folder_keep_their_own_modules_under_either_form_of_name(load, train, tmp_path):
    train("ppo")
    for name in ("theirs", "ours"):
        shutil.copytree(ROOT / "examples" / "baselines", tmp_path / name)
    changed = tmp_path / "ours" / "networks.py"
    changed.write_text(changed.read_text(encoding="utf-8").replace("nn.ReLU(inplace=True)", "nn.Tanh()"), "utf-8")
    sys.path.append(str(tmp_path))  # `load` restores it

    def activation(source):
        agent = mate.load_agent(f"{source}:Agent" + json.dumps({"path": str(tmp_path / "run.npz")}), "camera")
        return type(agent.team.actor.encoder.trunk[1]).__name__

    sources = [tmp_path / "theirs" / "agent.py", tmp_path / "ours" / "agent.py", "theirs.agent", "ours.agent"]
    assert list(map(activation, sources)) == ["ReLU", "Tanh", "ReLU", "Tanh"]


def test_the_last_line_is_an_agent_in_any_folder(load, parse, tmp_path, monkeypatch, capsys):
    ppo = load("ppo")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["ppo.py", "--minutes=0.001", "--worlds=8", "--out=a b", "--no-tensorboard"])
    load("common").main(ppo.parser, ppo.train)
    monkeypatch.chdir(tmp_path.parent)

    assert play(capsys.readouterr().out.splitlines()[-1], "4v8-9").length.mean == 15

import csv
import json
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("torch")

import torch
from PIL import Image

import mate
from mate.agents.saved.agent import AGENT_FILE
from mate.agents.saved.network import Network
from mate.agents.saved.script import SavedPolicy
from mate.envs.base import game_of
from mate.train import train
from mate.train.hyperparameters import BY_SCRIPT, script_for_new_run
from mate.train.model import Model
from mate.train.rollout import RolloutCollector
from tests.platforms import NO_SUCH_FILE

SMALL = {"config": "1v2-0", "threads": 1}
ONE_UPDATE = 8192  # steps, for cameras


def arrays_of(path):
    with np.load(path) as arrays:
        return dict(arrays)


class Interrupting:
    """Targets that stand still, until the user presses Ctrl-C."""

    def __init__(self, after):
        self.calls_left = after

    def __call__(self, observations):
        self.calls_left -= 1
        if self.calls_left < 0:
            raise KeyboardInterrupt
        return np.zeros((*observations.shape[:2], 2))


@pytest.fixture(scope="module")
def short_run(tmp_path_factory):
    return train(tmp_path_factory.mktemp("run") / "short.npz", steps=1, seed=3, **SMALL)


@pytest.mark.parametrize("algorithm", ["ippo", "mappo"])
def test_a_short_run_beats_the_random_cameras(algorithm, tmp_path):
    path = train(tmp_path / "agent.npz", config="2v4-0", algorithm=algorithm, steps=120_000, threads=1)
    trained, random = (mate.run_match("2v4-0", agent, episodes=40, max_episode_steps=300) for agent in (path, "random"))
    assert trained.coverage_rate.mean > random.coverage_rate.mean + 0.15

    with path.with_suffix(".csv").open() as file:
        rows = list(csv.DictReader(file))
    assert 120_000 <= int(rows[-1]["steps"]) < 120_000 + ONE_UPDATE
    assert float(rows[-1]["reward"]) > float(rows[0]["reward"])
    with Image.open(path.with_suffix(".png")) as picture:
        assert len(picture.getcolors(2**24)) > 2


def test_targets_learn_to_deliver_on_a_map_with_no_cameras(tmp_path):
    config = mate.Config("MATE-Navigation", max_episode_steps=400)
    path = train(tmp_path / "agent.npz", "target", config=config, steps=50_000, threads=1)
    trained, random = (mate.run_match(config, target_agent=agent, episodes=10) for agent in (path, "random"))
    assert trained.normalized_target_reward.mean > random.normalized_target_reward.mean + 0.1


@pytest.mark.parametrize("version", [1, 2])
def test_a_targets_checkpoint_resumes_with_the_features_that_it_has(version, tmp_path):
    source = Path(__file__).parents[1] / "agents" / "data" / f"target-version-{version}.npz"
    before = arrays_of(source)
    after = arrays_of(train(tmp_path / "agent.npz", resume=source, steps=int(before["curve"][-1, 0]) + 1, **SMALL))
    assert after["features"] == f"target features {version}"
    assert (before["score"] != after["score"]).any()
    np.testing.assert_allclose(before["score"], after["score"], atol=1e-4)  # the rates have all but run out


@pytest.mark.parametrize("team", mate.Team)
def test_the_compiled_network_is_the_one_that_pytorch_trains(team):
    config = mate.Config("4v2-9")
    hyper = BY_SCRIPT[script_for_new_run(team, has_own_reward=False)]
    model = Model(hyper, True, torch.Generator().manual_seed(0))
    policy = SavedPolicy(hyper.script, Network(model.weights()), hyper.frame_skip, temperature=1.0)
    envs = (mate.MultiCamera, mate.MultiTarget)[team](mate.make_vec(config=config, num_envs=64))
    collector = RolloutCollector(game_of(envs), policy, hyper, 0)
    with torch.no_grad():  # as an update would
        model.score.mul_(100)
        model.join.neg_()
    policy.network.update(model.weights())
    collector.collect()  # its last choice is the next rollout's first
    rollout, _ = collector.collect()
    with torch.no_grad():
        hidden = model(torch.from_numpy(rollout.tokens), torch.from_numpy(rollout.own))
        chances = model.log_probs(hidden, torch.from_numpy(rollout.own)).exp().numpy()
    assert 0 < rollout.tokens[..., 0].mean() < 1
    np.testing.assert_allclose(rollout.hidden, hidden, atol=1e-4)
    drawn = np.bincount(rollout.choices.ravel(), minlength=chances.shape[-1]) / rollout.choices.size
    np.testing.assert_allclose(drawn, chances.mean(axis=(0, 1, 2)), atol=0.02)


def test_a_seed_fixes_the_result_and_pytorch_is_left_as_it_was(short_run, tmp_path):
    before = torch.get_num_threads(), torch.get_rng_state().tolist()
    same, other = (arrays_of(train(tmp_path / f"agent{seed}", steps=1, seed=seed, **SMALL)) for seed in (3, 4))
    assert (same["join"] == arrays_of(short_run)["join"]).all()
    assert (same["join"] != other["join"]).any()
    assert (torch.get_num_threads(), torch.get_rng_state().tolist()) == before


def test_a_maps_name_is_no_formula_in_the_plot(tmp_path):
    path = train(tmp_path / "agent.npz", config=mate.Config("1v2-0", name="run_$SEED_$JOB"), steps=1, threads=1)
    assert path.with_suffix(".png").stat().st_size


def test_an_interrupted_run_keeps_a_whole_checkpoint_and_resumes(tmp_path):
    path = tmp_path / "agent.npz"
    with pytest.raises(KeyboardInterrupt):
        train(path, opponent=Interrupting(after=120), steps=3 * ONE_UPDATE, **SMALL)
    assert {file.name for file in tmp_path.iterdir()} == {"agent.npz", "agent.csv"}
    assert mate.run_match("1v2-0", path, episodes=1, max_episode_steps=10).length.mean == 10
    before = arrays_of(path)

    with pytest.raises(mate.MateError, match="give it again"):
        train(path, resume=True)
    after = arrays_of(train(path, opponent="naive", resume=True, threads=1))
    assert after["curve"][:, 0].tolist() == [ONE_UPDATE, 2 * ONE_UPDATE, 3 * ONE_UPDATE]
    assert (after["curve"][0] == before["curve"][0]).all()
    assert mate.Config(json.loads(str(after["plan"]))["config"]) == mate.Config("1v2-0")
    assert 0.9 < np.corrcoef(before["join"].ravel(), after["join"].ravel())[0, 1] < 1
    assert (arrays_of(train(path, resume=True))["join"] == after["join"]).all()  # nothing is left to do


def test_only_overwrite_replaces_an_agent_that_is_not_resumed(short_run, tmp_path):
    path = tmp_path / "agent.npz"
    path.write_text("an earlier agent")
    with pytest.raises(mate.MateError, match="would replace"):
        train(path, resume=short_run)
    assert path.read_text() == "an earlier agent"
    assert (arrays_of(train(path, resume=short_run, overwrite=True))["join"] == arrays_of(short_run)["join"]).all()


def test_a_run_goes_on_from_another_file_against_a_mixture_for_a_time(short_run, tmp_path):
    before = short_run.read_bytes()
    seconds = arrays_of(short_run)["curve"][-1, 1] + 0.06
    opponent = mate.MixtureTargetAgent(["greedy", "random"])
    path = train(tmp_path / "next.npz", opponent=opponent, minutes=seconds / 60, resume=short_run, threads=1)
    curve = arrays_of(path)["curve"]
    assert curve[-2, 1] < seconds <= curve[-1, 1]
    assert short_run.read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "add --resume, and to replace the file, --overwrite"),
        ({"overwrite": 1}, "overwrite must be"),
        ({"config": []}, "list for config is empty"),
        ({"config": ["1v1-0"] * 9, "opponent": ["greedy"] * 8}, "at most 64 pairs"),
        ({"config": ["MATE-Smuggle-v0", "MATE-Spotlight-v0"]}, "which team"),
        ({"steps": 10, "minutes": 1}, "only one"),
        ({"steps": 0}, "steps must be"),
        ({"minutes": float("nan")}, "minutes must be"),
        ({"team": "referee"}, "unknown team"),
        ({"algorithm": "mapo"}, "did you mean 'mappo'"),
        ({"opponent": "gredy"}, "did you mean 'greedy'"),
        ({"config": "MATE-Navigation"}, "no cameras"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"out": "curve.csv"}, "where its curve goes"),
        ({"out": "nowhere/agent.npz"}, "no folder"),
        ({"out": "."}, "is a folder"),
        ({"resume": "missing.npz"}, NO_SUCH_FILE),
        ({"resume": True, "team": "target"}, "can't resume as target"),
        ({"resume": True, "algorithm": "ippo"}, "can't resume as ippo"),
    ],
)
def test_bad_arguments_are_refused_and_the_old_file_stays(arguments, cause, short_run, monkeypatch):
    monkeypatch.chdir(short_run.parent)
    before = {file: file.read_bytes() for file in short_run.parent.iterdir()}
    with pytest.raises(mate.MateError, match=cause):
        train(**{"out": short_run} | arguments)
    assert {file: file.read_bytes() for file in short_run.parent.iterdir()} == before


@pytest.mark.parametrize(
    ("plan", "arrays", "cause"),
    [
        ({"opponent": "this:s"}, {}, "Python code"),
        ({"config": "other.yaml"}, {}, "its plan"),
        ({"more_configs": [{"task": None}]}, {}, "more_configs"),
        ({"more_configs": [{"task": None, "config": {}}] * 64}, {}, "at most 64 pairs"),
        ({"wrappers": [{"name": "NoCommunication", "arguments": {}}] * 101}, {}, "at most 100"),
        ({"steps": "many"}, {}, "steps must be"),
        ({"setting_of_tomorrow": 1}, {}, "setting_of_tomorrow.*upgrade"),
        ({}, {"curve": np.zeros((0, 7))}, "its curve"),
        ({}, {"critic_own": np.zeros((3, 3), np.float32)}, "critic_own must have the shape"),
    ],
)
def test_an_inconsistent_checkpoint_does_not_resume(plan, arrays, cause, short_run, tmp_path):
    found = {name: array for name, array in arrays_of(short_run).items() if name not in ("format", "version")}
    found["plan"] = json.dumps(json.loads(str(found["plan"])) | plan)
    AGENT_FILE.write(tmp_path / "agent.npz", found | arrays)
    with pytest.raises(mate.MateError, match=cause):
        train(tmp_path / "agent.npz", resume=True)

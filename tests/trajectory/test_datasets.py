import numpy as np
import pytest

import mate
from tests.trajectory.episodes import VERSION_1, record

minari = pytest.importorskip("minari", reason="needs the minari extra")


@pytest.fixture(autouse=True)
def datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))


def test_the_recovered_environment_plays_an_episode_of_the_dataset_again(tmp_path):
    trajectories = [record(tmp_path, seed=seed) for seed in (5, 6)]
    mate.export_to_minari(tmp_path, "mate/pairs-v0", description="Two short episodes.")
    dataset = minari.load_dataset("mate/pairs-v0")
    assert (dataset.total_episodes, dataset.total_steps) == (2, 40)
    assert dataset.storage.metadata["description"] == "Two short episodes."
    assert mate.Config(dataset.storage.metadata["mate_config"]) == trajectories[0].config

    env, episode = dataset.recover_environment(), dataset[1]
    assert abs(trajectories[1].target_actions).max() > 20
    observations, _ = env.reset(seed=6)
    for step, action in enumerate(zip(*episode.actions, strict=True)):
        assert action in dataset.action_space
        for ours, theirs in zip(observations, episode.observations, strict=True):
            np.testing.assert_allclose(theirs[step], ours, atol=1e-3, strict=True)
        observations, *outcome, info = env.step(action)
        assert outcome == [episode.rewards[step], episode.terminations[step], episode.truncations[step]]
        assert info["coverage_rate"] == episode.infos["coverage_rate"][step + 1]


@pytest.mark.parametrize(
    ("config", "team", "role"),
    [
        ("2v4-9", "camera", mate.MultiCamera),
        ("2v4-9", "target", mate.MultiTarget),
        ("Navigation", "both", mate.MultiTarget),
    ],
)
def test_one_team_has_the_spaces_and_reward_of_its_own_environment(tmp_path, config, team, role):
    trajectory = record(tmp_path, 60, config=config)
    dataset = mate.export_to_minari([trajectory], "team-v0", team)
    env = role(mate.make(config=config, dtype="float32"))
    assert (dataset.observation_space, dataset.action_space) == (env.observation_space, env.action_space)
    np.testing.assert_equal(dataset[0].observations[0], env.reset(seed=0)[0])
    np.testing.assert_equal(dataset[0].rewards, trajectory.rewards[:, int(role is mate.MultiTarget)])


def test_a_tasks_dataset_does_not_pass_the_plain_game_off_as_its_environment():
    trajectory = mate.record_episode("MATE-Smuggle-v0", max_episode_steps=5)
    dataset = mate.export_to_minari([trajectory], "smuggle-v0")
    np.testing.assert_array_equal(dataset[0].rewards, trajectory.rewards[:, 0])
    with pytest.raises(ValueError, match="cannot be recovered"):
        dataset.recover_environment()


def test_bad_input_leaves_no_dataset_and_harms_none(tmp_path):
    mate.export_to_minari(VERSION_1, "kept-v0")
    other = record(tmp_path / "other", config="Navigation")
    for arguments, cause in [
        ((VERSION_1, "kept-v0"), "kept-v0 exists"),
        ((VERSION_1, "no version"), "a dataset's id is like"),
        ((VERSION_1, "unversioned"), "a dataset's id is like"),
        ((VERSION_1, "new-v0", "cameras"), "did you mean 'camera'"),
        ((other, "new-v0", "camera"), "has no cameras"),
        (([], "new-v0"), "no trajectories"),
        ((tmp_path, "new-v0"), "no trajectories"),
        (([VERSION_1, other], "new-v0"), "differ in name"),
        (([VERSION_1, __file__], "new-v0"), "cannot load"),
    ]:
        with pytest.raises(mate.MateError, match=cause):
            mate.export_to_minari(*arguments)
    assert [path.name for path in (tmp_path / "datasets").iterdir()] == ["kept-v0"]
    assert minari.load_dataset("kept-v0").total_steps == 12


def test_a_relative_home_for_datasets_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", "datasets")
    with pytest.raises(mate.MateError, match="absolute MINARI_DATASETS_PATH"):
        mate.export_to_minari(VERSION_1, "new-v0")

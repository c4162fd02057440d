"""Run by ``tox -e benchmarl``."""

import numpy as np
import pytest
import torch
from benchmarl import algorithms
from benchmarl.experiment import Callback, Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from torchrl.envs import TransformedEnv

import mate
from mate.integrations.benchmarl import BenchMARLTask
from mate.integrations.seeds import world_seeds
from tests.integrations import scenes

pytestmark = pytest.mark.filterwarnings("ignore:SyncDataCollector has been deprecated")  # BenchMARL uses it

NETWORK = MlpConfig(num_cells=[8], layer_class=torch.nn.Linear, activation_class=torch.nn.Tanh)
STEPS = 6


class Keeper(Callback):
    def on_batch_collected(self, batch):
        self.batch = batch.clone()

    def on_evaluation_end(self, rollouts):
        self.rollouts = rollouts


def task_with(*wrappers, **arguments):
    return BenchMARLTask("MATE-2v4-0-v0", max_episode_steps=4, wrappers=wrappers, **arguments)


def weights_of(experiment):
    return torch.cat([weights.detach().ravel() for weights in experiment.policy.parameters()])


def one_iteration(algorithm, task, folder):
    """Returns the batch that was learned from."""
    return run(algorithm, task, folder, scenes.SEED, static=False).batch


def run(algorithm, task, folder, seed, static):
    config = ExperimentConfig.get_from_yaml()
    config.loggers, config.save_folder = ["csv"], folder
    config.max_n_iters, config.max_n_frames, config.evaluation_episodes = 1, None, 2
    config.on_policy_n_envs_per_worker = config.off_policy_n_envs_per_worker = scenes.WORLDS
    frames = config.evaluation_interval = STEPS * scenes.WORLDS
    config.on_policy_collected_frames_per_batch = config.on_policy_minibatch_size = frames
    config.off_policy_collected_frames_per_batch = config.off_policy_memory_size = frames
    config.on_policy_n_minibatch_iters = config.off_policy_n_optimizer_steps = 2
    config.evaluation_static, keeper = static, Keeper()
    algorithm_config = getattr(algorithms, f"{algorithm}Config").get_from_yaml()
    experiment = Experiment(task, algorithm_config, NETWORK, seed, config, callbacks=[keeper])
    before = weights_of(experiment)
    experiment.run()
    assert 0 < (weights_of(experiment) - before).abs().max() < 1
    return keeper


@pytest.mark.parametrize("algorithm", ["Iql", "Qmix", "Maddpg", "Masac", "Ippo", "Mappo"])
def test_each_algorithm_trains_both_teams(algorithm, tmp_path):
    batch = one_iteration(algorithm, task_with(mate.RescaledObservation), tmp_path)
    is_discrete = algorithm in ("Iql", "Qmix")
    assert batch["camera", "action"].shape[2:] == ((2,) if is_discrete else (2, 2))
    assert batch["target", "action"].shape[2:] == ((4,) if is_discrete else (4, 2))
    assert list(tmp_path.rglob("collection_info_coverage_rate.csv"))


def test_a_time_limit_reaches_the_learner_as_truncation_with_the_last_observation(tmp_path):
    batch = one_iteration("Mappo", task_with(mate.MultiCamera, mate.RescaledObservation), tmp_path)
    assert batch["next", "truncated"].float().mean(dim=(0, 2)).tolist() == [0, 0, 0, 1, 0, 0]
    assert not batch["next", "terminated"].any()

    envs = mate.RescaledAction(mate.RescaledObservation(scenes.cameras()))
    envs.reset(seed=world_seeds(scenes.SEED, scenes.WORLDS))
    seen = [envs.step(batch["camera", "action"][:, step].numpy())[0] for step in range(4)]
    np.testing.assert_array_equal(batch["next", "camera", "observation"][:, :4], np.float32(seen).swapaxes(0, 1))


@pytest.mark.parametrize("static", [False, True])
def test_neighbouring_runs_and_their_evaluations_share_no_start(static, tmp_path):
    task, starts = task_with(mate.MultiCamera), []
    for seed in (0, 1, 1):
        kept = run("Mappo", task, tmp_path, seed, static)
        states = [*kept.batch["state"][:, 0], *kept.batch["state"][:, 4], *(each["state"][0] for each in kept.rollouts)]
        starts.append({tuple(state.tolist()) for state in states})
    assert starts[1] == starts[2]
    assert len(starts[0] | starts[1]) == 2 * (2 * scenes.WORLDS + 2)


def test_it_takes_infos_selections_and_no_state(tmp_path):
    selection = mate.WrapperSpec(mate.TargetSelection, multi_selection=False)
    task = task_with(mate.MultiCamera, mate.MoreTrainingInformation, selection, global_state=False)
    batch = one_iteration("Qmix", task, tmp_path)
    assert "state" not in batch
    assert batch["camera", "action"].max() <= 4
    assert list(tmp_path.rglob("collection_camera_info_num_tracked.csv"))


@pytest.mark.filterwarnings("ignore:size_average and reduce")  # from TorchRL's masked distribution
@pytest.mark.parametrize("algorithm", ["Iql", "Qmix", "Masac", "Mappo"])
def test_algorithms_keep_to_the_action_mask_of_one_team(algorithm, tmp_path):
    batch = one_iteration(algorithm, task_with(mate.DiscreteCamera, scenes.EvenOnly), tmp_path)
    assert (batch["camera", "action"] % 2).unique().tolist() == [0]
    assert (batch["target", "action"] % 2).unique().tolist() == [0, 1]


def test_it_can_ask_for_training_envs():
    task = BenchMARLTask("MATE-2v4-0-v0", training_envs=True, team="target")
    observations = task.get_env_fun(1, False, 3, "cpu")().reset()["target", "observation"]
    np.testing.assert_array_equal(observations, mate.training_envs("target", "2v4-0", num_envs=1).reset(seed=3)[0])


def test_tasks_on_different_maps_have_different_names():
    assert BenchMARLTask(config="2v4-0").name != BenchMARLTask(config="4v8-9").name


def test_it_takes_a_task_with_dicts_for_observations(tmp_path):
    task = BenchMARLTask("StaggeredEnds-v0", wrappers=[mate.RescaledAction])
    assert one_iteration("Ippo", task, tmp_path)["next", "terminated"].any()


def test_the_colours_of_a_scan_become_a_vector(tmp_path):
    batch = one_iteration("Mappo", task_with(mate.MultiCamera, mate.CameraScan), tmp_path)
    assert batch["camera", "observation", "rgb"].shape == (scenes.WORLDS, STEPS, 2, 64 * 3)


def test_an_evaluation_can_draw_if_there_is_a_render_mode():
    """To write the film, BenchMARL would need torchvision."""
    plain, drawn = task_with(), task_with(render_mode="rgb_array")
    assert not plain.has_render(plain.get_env_fun(2, True, 0, "cpu")())
    env = TransformedEnv(drawn.get_env_fun(2, True, 0, "cpu")())
    assert drawn.has_render(env)
    assert drawn.render_callback(None, env, env.reset()).shape == (800, 800, 3)


@pytest.mark.parametrize(
    ("wrappers", "continuous", "discrete"),
    [((), True, True), ((mate.DiscreteCamera,), False, True), ((mate.GoalControl,), True, False)],
)
def test_a_form_of_actions_that_was_chosen_is_kept(wrappers, continuous, discrete):
    task = task_with(*wrappers)
    assert (task.supports_continuous_actions(), task.supports_discrete_actions()) == (continuous, discrete)


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda: task_with(mate.TargetSelection), "multi_selection=False"),
        (lambda: task_with(num_envs=4), "leave num_envs out"),
        (lambda: BenchMARLTask("MATE-2v4"), "unknown environment id"),
    ],
)
def test_misuse_is_named(misuse, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        misuse()


@pytest.mark.filterwarnings("ignore:No episode terminated this iteration")  # an episode lasts ten iterations
def test_the_example_runs(monkeypatch, capsys):
    assert 0.05 < scenes.score_of_example("with_benchmarl.py", monkeypatch, capsys) < 0.95

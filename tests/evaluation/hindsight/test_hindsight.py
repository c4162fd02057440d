"""What `mate.hindsight` returns, where it runs, and what it refuses."""

import json
import multiprocessing
import shlex
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import mate
from mate.cli import main
from mate.envs.base import game_of
from mate.evaluation.hindsight.job import job_bytes
from mate.evaluation.hindsight.recording import RecordedBatch

BRIEF = {"config": "2v4-9", "episodes": 2, "seed": 3, "max_episode_steps": 20}
COMMAND = shlex.split("evaluate --hindsight --config 2v4-9 --episodes 2 --seed 3 --max-episode-steps 20")


def replayed(best, config="2v4-9", targets="greedy", wrappers=(), **overrides):
    rates = []
    for seed, actions in zip(best.seeds, best.actions, strict=True):
        env = mate.MultiCamera(mate.make(config=config, wrappers=wrappers, **overrides), targets)
        env.reset(seed=int(seed))
        assert all(map(env.action_space.contains, actions))
        steps = [env.step(action) for action in actions]
        assert [terminated or truncated for _, _, terminated, truncated, _ in steps].index(True) == len(actions) - 1
        rates.append(np.mean([info["coverage_rate"] for *_, info in steps]))
    return pytest.approx(rates, abs=1e-12)


def test_the_schedule_covers_what_is_reported_and_beats_the_expert():
    settings = {"config": "4v8-9", "episodes": 2, "max_episode_steps": 150}
    best, expert = mate.hindsight(**settings), mate.run_match(camera_agent="expert", **settings)
    assert best.seeds.tolist() == expert.seeds.tolist()
    assert best.coverage_rate.values == replayed(best, "4v8-9", max_episode_steps=150)
    assert (best.coverage_rate.values > expert.coverage_rate.values + 0.01).all()
    assert 0 <= best.upper_bound.mean - best.coverage_rate.mean < 0.02
    assert best["upper_bound"] is best.upper_bound
    assert "upper_bound" in str(best)


def test_episodes_that_end_at_different_steps():
    config = {
        "num_cargoes_per_target": 4,
        "camera": {"location": [[0, 0]], "max_sight_range": 1400},
        "target": {"location": [[300, 300]], "step_size": 250},
    }
    best, lengths = mate.hindsight(config, episodes=35), mate.run_match(config, episodes=35).length.values
    assert [len(actions) for actions in best.actions] == lengths.tolist()
    assert len(set(lengths)) > 1
    assert best.coverage_rate.values == replayed(best, config)


def test_a_map_with_no_cameras_has_no_coverage():
    best = mate.hindsight("Navigation", episodes=1, max_episode_steps=5)
    assert (best.coverage_rate.mean, best.upper_bound.mean, best.actions[0].shape) == (0, 0, (5, 0, 2))


class Aimed(mate.Wrapper):
    def prepare_states(self, states, rng):
        states.cameras.orientation[:] = 17.3


@pytest.mark.parametrize(
    "wrappers",
    [
        [mate.WrapperSpec(mate.CameraFailure, 0.2, 0.3)],
        [mate.RescaledAction, mate.WrapperSpec(mate.RandomMessageDropout, 0.5)],
        [mate.DiscreteTarget, mate.EnhancedObservation],
        [Aimed, mate.CameraMetrics],
    ],
)
def test_conditions_that_it_accounts_for(wrappers):
    best = mate.hindsight(wrappers=wrappers, **BRIEF)
    assert best.coverage_rate.values == replayed(best, wrappers=wrappers, max_episode_steps=20)
    expert = mate.run_match(camera_agent="expert", wrappers=wrappers, **BRIEF).coverage_rate.values
    assert (expert <= best.coverage_rate.values + 1e-12).all()
    assert (abs(best.upper_bound.values - best.coverage_rate.values - 0.02) <= 0.02).all()


def test_a_team_of_several_kinds_of_targets():
    def eastwards(observations):
        return np.broadcast_to([5.0, 0.0], (*observations.shape[:2], 2))

    targets = mate.Lineup(["naive", mate.Policy(eastwards), mate.MixtureTargetAgent(["random", "greedy"]), "waypoint"])
    best = mate.hindsight(target_agent=targets, **BRIEF)
    assert best.coverage_rate.values == replayed(best, targets=targets, max_episode_steps=20)
    assert (best.upper_bound.values == 1).all()  # nothing proves that the policy never reacts


def test_no_figure_depends_on_where_it_is_planned():
    alone = mate.hindsight(num_threads=1, **BRIEF)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        others = mate.hindsight(executor=executor, **BRIEF), mate.hindsight(num_threads=2, **BRIEF)
    for other in others:
        assert other.upper_bound.values.tolist() == alone.upper_bound.values.tolist()
        assert np.array_equal(other.actions, alone.actions)


def test_ctrl_c_stops_the_jobs():
    futures = []

    class Watched(ThreadPoolExecutor):
        def submit(self, job):
            if len(futures) == 2:
                raise KeyboardInterrupt
            futures.append(super().submit(job))
            while not futures[0].running():
                time.sleep(0.001)
            return futures[-1]

    with Watched(1) as executor, pytest.raises(KeyboardInterrupt):
        mate.hindsight(episodes=3, max_episode_steps=500, executor=executor)
    assert type(futures[0].exception()).__name__ == "CancelledError"
    assert futures[1].cancelled()


@pytest.mark.parametrize(
    ("targets", "name"),
    [
        ("heuristic", "heuristic"),
        ("expert", "expert"),
        (mate.MixtureTargetAgent(["greedy", "heuristic"], weights=[1e9, 1]), "heuristic"),
        (mate.Lineup(["greedy", "greedy", "expert", "greedy"]), "expert"),
    ],
)
def test_targets_that_react_are_refused_by_name(targets, name):
    with pytest.raises(mate.MateError, match=f"ignore the cameras, and {name} ones"):
        mate.hindsight(target_agent=targets, **BRIEF)


def test_own_targets_are_held_to_their_paths():
    columns = mate.observation_slices_of("target", 2, 4, 9)["opponent_states_with_mask"]

    def shy(observations):
        return observations[..., columns][..., 3:5] / 100

    def unseeded(observations, rng=np.random.default_rng(0)):  # noqa: B008
        return rng.normal(0, 5, (*observations.shape[:2], 2))

    for targets in (shy, unseeded):
        with pytest.raises(mate.MateError, match=rf"those of {targets.__name__} changed in step \d+ .* seed 3"):
            mate.hindsight(target_agent=targets, **BRIEF)


class Flee(mate.Wrapper):
    team = "target"

    def action(self, states, actions):
        return actions + states.cameras.orientation[:, :1, None] / 100


class Mirage(mate.Wrapper):
    team = "target"

    def observation(self, states, default):
        return default * (states.cameras.viewing_angle[:, :1, None] < 180)


class Jitter(mate.Wrapper):
    def action(self, states, actions):
        return actions + self.rng.normal(0, 0.1, actions.shape[1:])


class Drift(mate.Wrapper):
    def before_step(self, states):
        states.cameras.orientation[:] = 0.0


@pytest.mark.parametrize(
    ("wrapper", "words"),
    [
        (mate.WrapperSpec(mate.FrameSkip, 5), "account for FrameSkip"),
        (mate.DiscreteCamera, "account for DiscreteCamera"),
        (mate.TargetSelection, "account for TargetSelection"),
        (mate.MultiCamera, r"can't include Multi\*"),
        (Jitter, "account for Jitter: its action"),
        (Drift, "account for Drift: its before_step"),
        (Flee, "account for Flee: its action"),
        (Mirage, "account for Mirage: its observation"),
        (mate.WrapperSpec(mate.MessageFilter, lambda env, message: True), "account for MessageFilter: its function"),
    ],
)
def test_conditions_that_it_refuses(wrapper, words):
    with pytest.raises(mate.MateError, match=words):
        mate.hindsight(wrappers=[wrapper], **BRIEF)


def test_trial_plays_are_never_recorded(tmp_path):
    with pytest.raises(mate.MateError, match="account for RecordTrajectory"):
        mate.hindsight(wrappers=[mate.WrapperSpec(mate.RecordTrajectory, tmp_path)], **BRIEF)
    assert not list(tmp_path.iterdir())


def test_a_task_is_played_unless_the_cameras_can_end_it():
    settings = {"config": "MATE-Spotlight-v0", "episodes": 1, "max_episode_steps": 20}
    best = mate.hindsight(**settings)
    assert mate.run_match(**settings).coverage_rate.mean <= best.coverage_rate.mean <= best.upper_bound.mean
    with pytest.raises(mate.MateError, match=r"account for Smuggle: its (success|terminated)"):
        mate.hindsight("MATE-Smuggle-v0", episodes=1)


@pytest.mark.parametrize("size", [{"max_episode_steps": 10**9}, {"episodes": 10**7}])
def test_a_job_that_cannot_fit_is_refused_first(size):
    with pytest.raises(mate.MateError, match=r"hindsight with episodes=\d+ and max_episode_steps=\d+ needs .* GiB"):
        mate.hindsight(**size)


def test_a_job_stays_within_the_memory_that_is_stated():
    env = mate.make(max_episode_steps=100)
    env.reset(seed=0)
    mate.hindsight(episodes=1, max_episode_steps=2)  # loads the kernels
    tracemalloc.start()
    try:
        mate.hindsight(episodes=1, max_episode_steps=100)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.8 < peak / job_bytes(game_of(env).worlds["cameras"], 100, 8) < 1.05


def test_the_command_adds_both_figures(capsys):
    best = mate.hindsight(**BRIEF)
    main([*COMMAND, "--json"])
    figures = json.loads(capsys.readouterr().out)
    assert figures["hindsight_coverage_rate"] == {"mean": best.coverage_rate.mean, "se": best.coverage_rate.se}
    assert figures["coverage_upper_bound"]["mean"] == best.upper_bound.mean
    main(COMMAND)
    assert f"coverage_upper_bound {best.upper_bound.mean:.4f}" in " ".join(capsys.readouterr().out.split())
    with pytest.raises(SystemExit):
        main([*COMMAND, "--target-agent", "expert"])
    assert "ignore the cameras" in capsys.readouterr().err


def test_an_error_costs_neither_the_match_nor_the_episodes_that_were_scored(monkeypatch, capsys):
    whole, score = mate.hindsight(**BRIEF), RecordedBatch.score
    monkeypatch.setattr("mate.evaluation.hindsight.runner._BATCH", 1)

    def failure_of(run):
        scorers = [score]  # there is none for the second batch
        monkeypatch.setattr(RecordedBatch, "score", lambda *arguments: scorers.pop()(*arguments))
        with pytest.raises(IndexError) as failure:
            run()
        return failure.value

    finished = failure_of(lambda: mate.hindsight(**BRIEF)).finished
    assert (finished.seeds.tolist(), finished.upper_bound.values.tolist()) == ([3], [whole.upper_bound[0]])
    failure_of(lambda: main(COMMAND))
    printed = " ".join(capsys.readouterr().err.split())
    assert f"coverage_rate {mate.run_match(**BRIEF).coverage_rate:.4f}".replace(" ±", "") in printed
    assert f"coverage_upper_bound {whole.upper_bound[0]:.4f}" in printed

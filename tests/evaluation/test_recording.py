"""`record_episode` plays a match's very episode."""

import numpy as np
import pytest

import mate
from tests.trajectory.episodes import assert_same, load_all


class Wanderer(mate.TargetAgentBase):
    def act(self, observation, info=None, deterministic=None):
        return self.np_random.uniform(-20, 20, 2)


class Scanner(mate.Policy):
    wrappers = (mate.DiscreteCamera,)
    frame_skip = 3

    def act(self, observations, context):
        return context.rng.integers(25, shape=observations.shape[1:2])


class Blinking(mate.Wrapper):
    def before_step(self, states):
        states.cameras.is_active = (states.episode_step % 3 > 0)[:, None]


def circling(observations):
    return np.full((*observations.shape[:2], 2), 3.0)


NOISY = mate.WrapperSpec(mate.PartialObservation, miss_rate=0.3)
LOSSY = mate.WrapperSpec(mate.RandomMessageDropout, 0.5)
MATCHES = {
    "defaults": {},
    "objects": {"camera_agent": mate.RandomCameraAgent(), "target_agent": Wanderer()},
    "policies": {"camera_agent": Scanner(), "target_agent": circling, "dtype": "float32"},
    "lineup": {"camera_agent": mate.Lineup([Scanner(), "greedy", "random", "greedy"])},
    "mixture": {"target_agent": mate.MixtureTargetAgent([mate.RandomTargetAgent(), Wanderer()])},
    "conditions": {"wrappers": [NOISY, LOSSY, Blinking, mate.WrapperSpec(mate.FrameSkip, 4)]},
    "task": {"config": "MATE-Smuggle-v0", "target_agent": "greedy"},
    "task under a wrapper": {"config": "MATE-Spotlight-v0", "wrappers": [LOSSY], "target_agent": "random"},
}


@pytest.mark.parametrize("name", MATCHES)
def test_with_a_matchs_seed_and_arguments_it_is_that_episode(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = MATCHES[name] | {"max_episode_steps": 40}
    result = mate.run_match(**arguments, episodes=3, seed=5)
    trajectory = mate.record_episode(**arguments, seed=result.seeds[2])
    assert len(trajectory) == result.length.values[2]
    assert trajectory.states.extras["coverage_rate"][1:].mean() == pytest.approx(result.coverage_rate.values[2])
    assert trajectory.rewards[:, mate.Team.TARGET].sum() == pytest.approx(result.target_reward.values[2])
    assert not list(tmp_path.iterdir())

    arguments["wrappers"] = [*arguments.get("wrappers", ()), mate.WrapperSpec(mate.RecordTrajectory, tmp_path)]
    mate.run_match(**arguments, episodes=3, seed=5)
    (recorded,) = load_all(tmp_path, f"*-seed-{result.seeds[2]}-*")
    assert_same(trajectory, recorded)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"seed": -1}, "seed must be"),
        ({"camera_agent": "gredy"}, "greedy"),
        ({"max_episode_steps": 10**9}, "holds at most"),
        ({"episodes": 3}, "episodes"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.record_episode(**arguments)

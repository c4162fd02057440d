"""A task's id, where a match or a tournament takes a configuration."""

import json

import numpy as np
import pytest

import mate
from mate.cli import main

SMUGGLE = "MATE-Smuggle-v0"


def straight_to_the_goal(observations):
    own = observations[..., mate.observation_slices_of("target", 1, 1, 9)["self_state"]]
    return (own[..., 6:10] > 0) @ observations[0, 0, 4:12].reshape(4, 2) - own[..., :2]


def played_by_hand(task, seed, policy, **arguments):
    env, total, is_over = mate.make(task, **arguments), 0.0, False
    observations, _ = env.reset(seed=int(seed))
    while not is_over:
        observations, reward, terminated, truncated, info = env.step(policy(observations[None])[0])
        total, is_over = total + reward, terminated or truncated
    return total, info.get("is_success", False)


@pytest.mark.parametrize("opponent", [None, "greedy"])
def test_a_match_scores_the_episodes_of_the_tasks_environment(opponent):
    named = {} if opponent is None else {"camera_agent": opponent}
    result = mate.run_match(SMUGGLE, target_agent=straight_to_the_goal, episodes=8, **named)
    by_hand = [
        played_by_hand(SMUGGLE, seed, straight_to_the_goal, opponent=opponent or "naive") for seed in result.seeds
    ]
    np.testing.assert_allclose(np.transpose([result.task_return, result.success_rate]), by_hand)
    assert 0 < result.success_rate.mean < 1


def test_a_camera_tasks_return_is_the_cameras():
    def turning(observations):
        return 0 * observations[..., :2] + [3, 0]

    result = mate.run_match("MATE-Spotlight-v0", turning, episodes=2, max_episode_steps=80)
    by_hand = [played_by_hand("MATE-Spotlight-v0", seed, turning, max_episode_steps=80)[0] for seed in result.seeds]
    assert result.task_return.values.tolist() == by_hand
    assert result.task_return.mean > 0


def test_the_opponent_sees_a_tasks_edits_in_the_step_in_which_its_environment_shows_them():
    @mate.register_task("Shove-v0")
    class Shove(mate.Task):
        scenario, max_episode_steps = "2v4-0", 60
        reward_weights = {"east": 1.0}  # noqa: RUF012

        def before_step(self, states):
            states.targets.location = self.rng.uniform(-150, 150, (4, 2))

        def reward_east(self, states):
            return states.targets.location[:, 0, 0]

    def inwards(observations):
        return observations[..., 13:15] / -10

    result = mate.run_match("Shove-v0", inwards, inwards, episodes=1)
    assert result.task_return.mean == played_by_hand("Shove-v0", 0, inwards, opponent=inwards)[0]


def test_the_tools_meet_the_tasks_own_opponent_and_rank_by_its_return(capsys):
    own = mate.run_match(SMUGGLE, "naive", "greedy", episodes=4).task_return.mean
    assert own != mate.run_match(SMUGGLE, "greedy", "greedy", episodes=4).task_return.mean

    (record,) = mate.run_tournament(target_agents=["greedy"], config=SMUGGLE, episodes=4).to_records()
    assert (record["camera_agent"], record["task_return"]) == ("naive", own)
    main(["evaluate", "--config", SMUGGLE, "--episodes", "4", "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert (printed["settings"]["camera_agent"], printed["task_return"]["mean"]) == ("naive", own)
    assert printed["settings"]["task_parameters"]["reward_weights"]
    main(["tournament", "--config", SMUGGLE, "--episodes", "4", "--target-agents", "random", "greedy", "--json"])
    targets = json.loads(capsys.readouterr().out)["targets"]
    assert (targets["metric"], targets["ranking"][0]["mean"]) == ("task_return", own)


def test_other_matches_have_no_metrics_of_tasks():
    assert "task_return" not in mate.run_match("MATE-1v1-0-v0", episodes=1, max_episode_steps=2).metrics


def test_an_unknown_task_gets_advice():
    with pytest.raises(mate.MateError, match=r"did you mean 'MATE-Smuggle-v0'.*my_module:MATE-Smugle-v0"):
        mate.run_match("MATE-Smugle-v0")


def test_a_hook_that_keeps_failing_does_not_cost_the_report_of_the_finished_matches(capsys):
    @mate.register_task("Brittle-v0")
    class Brittle(mate.Task):
        scenario, max_episode_steps, reward_weights, matches = "1v1-0", 2, {"clock": 1.0}, []

        def prepare_states(self, states, rng):
            self.matches.append(None)

        def reward_clock(self, states):
            return [states.episode_step][int(len(self.matches) > 1 and states.episode_step.max() == 2)]

    with pytest.raises(IndexError) as failure:
        main(["tournament", "--config", "Brittle-v0", "--camera-agents", "naive", "random", "--episodes", "2"])
    assert failure.value.__context__ is None
    assert "naive cameras against greedy targets: task_return" in capsys.readouterr().err

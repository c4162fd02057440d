"""`Advisor`: its advice is what the agent would have done in the user's place."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec
from tests.wrappers.talkers import as_objects

MAP, STEPS = "MATE-4v8-9-v0", 40
HARD = [
    Spec(mate.PartialObservation, miss_rate=0.2, position_noise=5),
    Spec(mate.CameraFailure, 0.05, 0.3),
    Spec(mate.RandomMessageDropout, 0.3),
    Spec(mate.ExtraCommunicationDelays, 2),
    Spec(mate.LimitedBandwidth, 300, burst=3),
]


class Sway(mate.Wrapper):
    def before_step(self, states):
        states.cameras.orientation[:] += 1.0


def coverage_on_advice(envs, seeds):
    info, total = envs.reset(seed=[int(seed) for seed in seeds])[1], 0.0
    for _ in range(STEPS):
        envs.exchange("camera", np.ones((3, 4, 50)))  # the user's talk takes nothing from the agent's budget
        info = envs.step(info["camera"]["advice"])[-1]
        total += info["coverage_rate"]
    return total / STEPS


@pytest.mark.parametrize("conditions", [[], HARD], ids=["plain", "hard"])
@pytest.mark.parametrize(
    "agent", ["expert", "heuristic", as_objects(mate.GreedyCameraAgent)], ids=["expert", "plan", "objects"]
)
def test_following_the_advice_plays_the_agents_own_episode(agent, conditions):
    stack = [*conditions, mate.MultiCamera, mate.EntityObservation, Spec(mate.Advisor, agent)]
    match = mate.run_match(MAP, agent, episodes=3, seed=7, wrappers=conditions, max_episode_steps=STEPS)
    found = coverage_on_advice(mate.make_vec(MAP, 3, wrappers=stack, dtype="float32"), match.seeds)
    np.testing.assert_allclose(found, match.coverage_rate.values, atol=1e-12)


def test_the_agent_sees_every_step_of_a_frame_skip_and_changes_nothing():
    inside = [*HARD, Sway, mate.MultiCamera, mate.DiscreteCamera]
    skip, advisor = Spec(mate.FrameSkip, 4), Spec(mate.Advisor, "expert")
    stacks = [*inside, skip, advisor], [*inside, advisor], [*inside, skip]
    skipping, stepping, alone = envs = [mate.make(MAP, wrappers=stack) for stack in stacks]
    for env in envs:
        env.reset(seed=0)
    for actions in np.random.default_rng(0).integers(25, size=(12, 4)):
        wanted = [stepping.step(actions) for _ in range(4)][-1][-1]["camera"]["advice"]
        observations, *_, info = skipping.step(actions)
        np.testing.assert_array_equal(info["camera"]["advice"], wanted)
        np.testing.assert_array_equal(observations, alone.step(actions)[0])


@pytest.mark.parametrize("form", [[], [mate.DiscreteTarget], [mate.RescaledAction], [mate.GoalControl]])
@pytest.mark.parametrize("role", [mate.MultiTarget, mate.SingleTarget])
def test_the_advice_has_the_form_that_step_takes(role, form):
    stack = [role, *form, Spec(mate.FrameSkip, 5), Spec(mate.Advisor, "greedy")]
    env, zoo = mate.make("MATE-2v4-0-v0", wrappers=stack), mate.parallel_env("MATE-2v4-0-v0", wrappers=stack)
    info, infos = env.reset(seed=0)[1], zoo.reset(seed=0)[1]
    start = env.get_states().targets.location
    env.step(info["target"]["advice"])
    zoo.step({name: infos[name]["advice"] for name in zoo.agents})
    np.testing.assert_array_equal(env.state(), zoo.state())
    assert np.linalg.norm(env.get_states().targets.location - start, axis=-1).min() > 20  # of 50 or 100 at top speed


@pytest.mark.parametrize("team", ["camera", "target"])
def test_a_trained_policy_advises_on_the_batch_that_it_learned_on(team):
    def network(observations):
        return (1000 * abs(observations).sum(axis=-1)).astype(int) % 25

    envs = mate.training_envs(team, MAP, num_envs=2, share=True)
    envs = mate.Advisor(envs, mate.Policy(network, like=envs))
    observations, info = envs.reset(seed=0)
    for _ in range(5):
        np.testing.assert_array_equal(info[team]["advice"], network(observations))
        observations, *_, info = envs.step(envs.action_space.sample())


def test_the_agent_looks_again_at_a_state_that_has_been_edited():
    env = mate.Advisor(mate.MultiTarget(mate.make("MATE-2v4-0-v0")), mate.GreedyTargetAgent(noise_scale=0))
    env.reset(seed=0)
    states = env.get_states()
    goals = 925 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])[states.targets.goal_bits[0].argmax(axis=1)]
    states.targets.location[0] = goals * [0.5, 1]
    advice = env.reset(options={"state": states})[1]["target"]["advice"]
    assert (advice[:, 0] * np.sign(goals[:, 0]) > 3 * abs(advice[:, 1])).all()  # along the edge, to each goal


@pytest.mark.parametrize(
    ("stack", "cause"),
    [
        ([Spec(mate.Advisor, "greedy")], "one team; put it outside MultiCamera or MultiTarget"),
        ([mate.MultiCamera, Spec(mate.Advisor, mate.GreedyTargetAgent())], "play the targets under MultiTarget"),
        ([mate.MultiCamera, mate.TargetSelection, Spec(mate.Advisor, "greedy")], "can't go outside TargetSelection"),
        ([mate.MultiCamera, Spec(mate.Advisor, "greedy"), Spec(mate.FrameSkip, 2)], "put Advisor outside FrameSkip"),
    ],
)
def test_what_cannot_be_advised_is_refused_with_a_remedy(stack, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.make(MAP, wrappers=stack)

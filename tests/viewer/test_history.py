"""Trails, arrows and the status line, read from the scenes of real episodes."""

import numpy as np
import pytest

import mate
from mate.viewer.history import with_history
from mate.viewer.scenes import scene_of

STILL = np.zeros((4, 2)), np.zeros((8, 2))


def scene(env, world=0):
    return scene_of(env._game, world)


def arrows(env, world=0):
    return {arrow[:3]: pytest.approx(arrow.opacity) for arrow in scene(env, world).arrows}


@pytest.mark.parametrize("skip", [1, 5])
def test_trails_and_the_status_line_follow_every_step(skip):
    plain, env = mate.MultiCamera(mate.make()), mate.MultiCamera(mate.make(render_mode="rgb_array"))
    env = mate.FrameSkip(env, skip)
    plain.reset(seed=0)
    env.reset(seed=0)
    places, total = [], 0
    for _ in range(100):
        places.append(plain.get_states().targets.location[0, 3])
        info = plain.step(np.ones((4, 2)))[-1]
        total += info["target_team_reward"]
    for _ in range(100 // skip):
        env.step(np.ones((4, 2)))

    now = scene(env)
    assert np.array_equal(now.targets[3].trail, places[-20:])
    assert np.allclose(now.targets[3].velocity, now.targets[3].location - places[-1])
    assert (now.step, now.reward, now.coverage) == (100, total, info["coverage_rate"])
    assert now.delivered == info["num_delivered_cargoes"] > 0


def test_each_world_of_a_batch_has_its_own_past():
    envs = mate.make_vec(num_envs=2, render_mode="rgb_array", max_episode_steps=6)
    envs = mate.RenderCommunication(mate.MultiTarget(envs))
    envs.reset(seed=0)
    for _ in range(4):
        envs.step(np.ones((2, 8, 2)))
    before = envs.render(1)
    envs.reset(options={"reset_mask": np.array([True, False])})
    assert np.array_equal(envs.render(1), before)
    assert (len(scene(envs).targets[0].trail), scene(envs).reward, arrows(envs)) == (0, 0, {})
    for _ in range(3):  # the last of these resets the second world
        envs.step(np.ones((2, 8, 2)))
    assert [len(scene(envs, world).targets[0].trail) for world in (0, 1)] == [3, 0]


def test_edits_leave_no_false_past():
    env = mate.MultiCamera(mate.make(render_mode="rgb_array"))
    env.reset(seed=0)
    env.step(STILL[0])
    earlier = env.get_states()
    for _ in range(5):
        env.step(STILL[0])
    reward = scene(env).reward
    env.set_states([{"targets": {"target_0": {"location": [900, 900]}}}])
    assert (len(scene(env).targets[0].trail), scene(env).reward) == (0, reward)
    env.set_states(earlier)
    env.step(STILL[0])
    assert (len(scene(env).targets[0].trail), scene(env).reward) == (1, None)


def test_notes_can_begin_in_mid_episode():
    env = mate.make()
    env.reset(seed=0)
    env.step(STILL)
    env._driver.game = with_history(env._game)
    env.step(STILL)
    assert (len(scene(env).targets[0].trail), scene(env).reward) == (1, None)


def test_an_arrow_appears_when_its_message_arrives_and_then_fades():
    env = mate.ExtraCommunicationDelays(mate.make(render_mode="rgb_array"), delay=2)
    env = mate.RenderCommunication(env, duration=4)
    env.reset(seed=0)
    env.send_messages(mate.Message(1, 3, "hello", mate.Team.CAMERA))
    opacities = []
    for _ in range(7):
        env.step(STILL)
        opacities.append(arrows(env).get((mate.Team.CAMERA, 1, 3), 0))
    assert opacities == [0, 0, 1, 0.75, 0.5, 0.25, 0]


def test_compiled_agents_get_the_arrows_that_their_subclasses_get():
    class Interpreted(mate.GreedyCameraAgent):
        def act(self, *arguments, **keywords):
            return super().act(*arguments, **keywords)

    def frame(agent, *wrappers):
        env = mate.MultiTarget(mate.make(render_mode="rgb_array", wrappers=wrappers), agent)
        env = mate.FrameSkip(env, 3)
        env.reset(seed=0)
        env.step(STILL[1])
        return env.render()

    with_arrows, without = frame("greedy", mate.RenderCommunication), frame("greedy")
    assert not np.array_equal(with_arrows, without)
    assert np.array_equal(with_arrows, frame(Interpreted(), mate.RenderCommunication))
    silent = frame("greedy", mate.NoCommunication)
    assert np.array_equal(frame("greedy", mate.RenderCommunication, mate.NoCommunication), silent)

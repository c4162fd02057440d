"""What states and rollbacks do with users' objects: agents, the contents of messages, and callables with a memory."""

import copy
import json

import gymnasium as gym
import numpy as np
import pytest

import mate
from mate import Message, Team

MAP = "MATE-2v2-0-v0"
STILL = np.zeros((2, 2))


class Circler(mate.TargetAgentBase):
    def __init__(self, speed=10.0):
        super().__init__()
        self.speed, self.episodes = np.array(speed), 0

    def reset(self, observation):
        super().reset(observation)
        self.clock, self.home, self.episodes = 0, self.state.location.copy(), self.episodes + 1

    def act(self, observation):
        self.clock += self.episodes
        pull = (self.home - self.state.location) / 9
        return self.speed * np.array([np.cos(self.clock), self.np_random.random()]) + pull


class Weaver:
    """A bare callable with a memory."""

    def reset(self, mask, seeds):
        self.clock = np.where(mask, 0, getattr(self, "clock", 0))

    def __call__(self, observations):
        self.clock = self.clock + 1
        return np.ones((*observations.shape[:2], 2)) * 10 * np.sin(self.clock)[:, None, None]


class Flaky(mate.Wrapper):
    def update(self, states):
        if FAILURES:
            raise FAILURES.pop()


FAILURES = []


def started(agent, steps=0):
    env = mate.MultiCamera(mate.make(MAP), agent)
    env.reset(seed=0)
    future(env, steps)
    return env


def future(env, steps=5):
    for _ in range(steps):
        env.step(STILL)
    return env.state().tolist()


@pytest.mark.parametrize("steps", [0, 4])
@pytest.mark.parametrize(
    "agent", [Circler, lambda: mate.Lineup([Circler(), "greedy"]), lambda: mate.MixtureTargetAgent([Circler()])]
)
def test_agent_objects_go_on_from_a_state_any_number_of_times(agent, steps):
    env, twin = started(agent(), steps), started(agent(), 1)
    states, wanted = env.get_states(), future(env)
    for each in (env, twin, env):
        each.set_states(states)
        assert future(each) == wanted
    env.set_states(states, seed=1)
    assert future(env) != wanted


def test_agents_that_have_yet_to_play_see_an_edit_of_the_start():
    edit = {"targets": {"target_1": {"location": [300, 200]}}}
    env = started(Circler(0.0))
    env.set_states(edit)
    future(env)
    assert env.get_states().targets.location[0, 1].tolist() == [300, 200]


def test_a_state_does_not_bring_another_agents_settings():
    env = started(Circler(0.0))
    env.set_states(started(Circler(), 3).get_states())
    places = env.get_states().targets.location
    future(env)
    assert np.array_equal(env.get_states().targets.location, places)


def test_a_dict_refuses_agent_objects_once_they_have_played():
    env = started(Circler())
    json.dumps(env.get_states(mode="dict"))
    future(env, 1)
    with pytest.raises(mate.MateError, match="a dict can't hold the agent objects of the class Circler"):
        env.get_states(mode="dict")


def test_a_state_whose_agents_cannot_be_copied_can_be_read_but_not_set():
    class Scripted(mate.TargetAgentBase):
        def reset(self, observation):
            super().reset(observation)
            self.moves = ([step, 0] for step in range(99))

        def act(self, observation):
            return next(self.moves)

    env = started(Scripted(), 2)
    states = env.get_states()
    assert states.episode_step[0] == 2
    with pytest.raises(mate.MateError, match=r"class Scripted could not be copied .*generator"):
        env.set_states(states)
    assert future(env) == future(started(Scripted(), 2))


def delaying(content):
    env = Flaky(mate.ExtraCommunicationDelays(mate.MultiCamera(mate.make(MAP)), 2))
    env.reset(seed=0)
    env.send_messages(Message(0, 1, content, Team.CAMERA))
    return env


def arrivals(env):
    return [future(env, 1) and [message.content for message in env.receive_messages("camera_1")] for _ in range(3)]


@pytest.mark.parametrize("form", [lambda env: env.get_states(), lambda env: env.get_states(mode="dict")])
def test_messages_that_hold_objects_arrive_from_a_state_as_they_were_sent(form):
    env = delaying({"seen": [1, 2.5, "three"]})
    states = form(env)
    for _ in range(2):
        found = arrivals(env)
        assert found == [[], [{"seen": [1, 2.5, "three"]}], []]
        found[1][0]["seen"].clear()
        env.set_states(json.loads(json.dumps(states)) if isinstance(states, list) else states)


def test_a_dict_refuses_a_message_that_json_would_change():
    with pytest.raises(mate.MateError, match=r"can't hold the message \(1, 2\) from camera 0"):
        delaying((1, 2)).get_states(mode="dict")


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
def test_a_step_that_is_taken_back_keeps_its_messages(failure):
    env = delaying({1, 2})
    FAILURES.append(failure())
    with pytest.raises(failure):
        env.step(STILL)
    assert arrivals(env) == [[], [{1, 2}], []]


@pytest.mark.parametrize("agent", [Circler, Weaver])
def test_a_failed_step_demands_a_reset_if_users_objects_have_played_it(agent):
    env = Flaky(started(agent()))
    env.reset(seed=0)
    FAILURES.append(ValueError())
    with pytest.raises(ValueError, match=r"^$"):
        env.step(STILL)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(STILL)


def test_two_environments_never_share_the_memory_of_a_callable():
    wanted, weaver = future(started(Weaver(), 3)), Weaver()
    env = started(weaver, 3)
    assert future(copy.deepcopy(env)) == wanted
    assert future(started(weaver, 3)) == wanted
    with pytest.raises(mate.MateError, match="the memory of Weaver is not that of this episode"):
        env.step(STILL)
    env.reset(seed=0)
    assert future(env, 8) == wanted


def test_two_teams_never_share_the_memory_of_a_callable():
    weaver = Weaver()
    with pytest.raises(mate.MateError, match="another environment or team has used the same object"):
        mate.run_match(MAP, weaver, weaver, episodes=1, max_episode_steps=3)


def test_a_callable_goes_on_from_a_state_only_while_its_memory_fits():
    env = started(Weaver())
    start = env.get_states()
    future(env, 3)
    env.set_states(middle := env.get_states())
    assert future(env) == (wanted := future(started(Weaver(), 3)))
    env.set_states(middle)
    with pytest.raises(mate.MateError, match="a saved state has been set"):
        env.step(STILL)
    env.set_states(start)
    assert future(env, 8) == wanted


def fail_once(*arguments):
    if FAILURES:
        raise FAILURES.pop()
    return True


def stand_still(observations):
    fail_once()
    return 0 * observations[..., :2]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: mate.MultiTarget(mate.MessageFilter(env, fail_once), "greedy"),
        lambda env: mate.MultiTarget(env, mate.Lineup(["greedy", mate.Policy(stand_still)])),
    ],
    ids=["callback", "policy"],
)
def test_built_in_agents_take_back_a_step_that_fails_while_they_talk(wrap):
    env, twin = (wrap(mate.ExtraCommunicationDelays(mate.make(MAP), 1)) for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    FAILURES.append(ValueError("once"))
    with pytest.raises(ValueError, match="once"):
        env.step(STILL)
    future(env, 1), future(twin, 1)
    assert env.get_states(mode="dict") == twin.get_states(mode="dict")

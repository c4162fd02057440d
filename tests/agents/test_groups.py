"""Teams of agent objects that are driven by hand."""

import numpy as np
import pytest

import mate


class Asker(mate.TargetAgentBase):
    """Everyone asks target 0, which answers with a speed."""

    def send_requests(self):
        yield self.pack_message(self.index, 0)

    def send_responses(self):
        return [self.pack_message(10 + request.content, request.sender) for request in self.last_requests]

    def act(self, observation, info=None, deterministic=None):
        self.was_deterministic = deterministic
        return [self.last_responses[0].content, 0]


def started(env, agent):
    observations, _ = env.reset(seed=0)
    team = agent.spawn((env.num_cameras, env.num_targets)[agent.TEAM])
    mate.group_reset(team, observations)
    return team, observations


def test_a_step_carries_requests_then_responses_and_keeps_them_for_the_next_info():
    env = mate.MultiTarget(mate.make("MATE-4v2-9-v0"))
    team, observations = started(env, Asker())
    actions = mate.group_step(env, team, observations)
    assert actions == [[10, 0], [11, 0]]

    observations, *_, info = env.step(actions)
    mate.group_step(env, team, observations, info, deterministic=True)
    assert [[message.content for message in agent.last_info["messages"]] for agent in team] == [[0, 1, 10], [11]]
    assert team[1].last_info["raw_reward"] == info["target_team_reward"]
    assert [(agent.episode_step, agent.was_deterministic) for agent in team] == [(1, True)] * 2


def test_the_parts_make_up_the_step():
    env = mate.MultiCamera(mate.make("MATE-4v8-9-v0"))
    (whole, _), (parts, observations) = (started(env, mate.HeuristicCameraAgent(seed=0)) for _ in range(2))
    for _ in range(10):
        mate.group_observe(parts, observations)
        mate.group_communicate(env, parts)
        actions = mate.group_act(parts, observations)
        assert np.array_equal(actions, mate.group_step(env, whole, observations))
        observations, *_ = env.step(actions)


@pytest.mark.parametrize(
    ("role", "wrapper", "kind"),
    [
        (mate.MultiCamera, mate.DiscreteCamera, mate.GreedyCameraAgent),
        (mate.MultiCamera, mate.RescaledAction, mate.HeuristicCameraAgent),
        (mate.MultiTarget, mate.DiscreteTarget, mate.HeuristicTargetAgent),
        (mate.MultiTarget, mate.RescaledAction, mate.NaiveTargetAgent),
    ],
)
def test_actions_come_in_the_form_that_step_takes(role, wrapper, kind):
    plain, wrapped = role(mate.make("MATE-4v8-9-v0")), wrapper(role(mate.make("MATE-4v8-9-v0")))
    (twins, _), (team, observations) = started(plain, kind(seed=0)), started(wrapped, kind(seed=0))
    actions = mate.group_step(wrapped, team, observations)
    assert np.array(actions) in wrapped.action_space
    assert np.array_equal(actions, wrapped.reverse_action(mate.group_step(plain, twins, observations)))
    wrapped.step(actions)


def test_an_agent_may_answer_with_a_discrete_action_itself():
    env = mate.DiscreteTarget(mate.MultiTarget(mate.make("MATE-4v2-9-v0")))
    team, observations = started(env, type("Chooser", (mate.TargetAgentBase,), {"act": lambda *_: 7})())
    assert mate.group_step(env, team, observations) == [7, 7]


def test_pettingzoos_dicts_are_taken_as_they_are():
    env = mate.parallel_env(config="4v2-9")
    team, observations = started(env, Asker())
    observations, *_, infos = env.step(dict.fromkeys(env.agents, np.zeros(2)))
    assert mate.group_step(env, team, observations, infos) == [[10, 0], [11, 0]]
    assert team[1].last_info == infos["target_1"] | {"messages": []}


def test_one_member_is_a_team_of_one():
    env = mate.DiscreteCamera(mate.SingleCamera(mate.make("MATE-4v8-9-v0")))
    agent, (observation, info) = mate.GreedyCameraAgent(), env.reset(seed=0)
    mate.group_reset([agent], observation)
    (action,) = mate.group_step(env, [agent], observation, info)
    assert action in env.action_space
    assert agent.index == env.index


def test_misuse_is_refused_with_the_cause():
    env = mate.MultiTarget(mate.make("MATE-4v2-9-v0"))
    team, observations = started(env, mate.GreedyTargetAgent())
    relative, batch = mate.RelativeCoordinates(mate.make("MATE-4v2-9-v0")), mate.make_vec("MATE-4v2-9-v0", 2)
    relative.reset(seed=0)
    for arguments, cause in [
        ((env, team[:1], observations), "1 agents but 2 observations"),
        ((env, team, observations, [{}]), "2 agents but 1 infos"),
        ((env, team[0], observations), "a list of agent objects"),
        ((env, mate.GreedyTargetAgent().spawn(2), observations), "call reset"),
        ((batch, team, observations), "one world"),
        ((relative, team, observations), "can't play under RelativeCoordinates"),
    ]:
        with pytest.raises(mate.MateError, match=cause):
            mate.group_step(*arguments)

"""A team with an agent for each member, and agents from text."""

import copy
import pickle
import sys

import numpy as np
import pytest

import mate

MAP = "MATE-4v8-9-v0"


def states_after(cameras, steps=30, wrappers=()):
    envs = mate.MultiTarget(mate.make_vec(MAP, 3, wrappers=wrappers), cameras)
    envs.reset(seed=0)
    for _ in range(steps):
        envs.step(np.full((3, 8, 2), 7.0))
    return envs.state()


class GreedyInPython(mate.GreedyCameraAgent):
    pass


class Caller(mate.Policy):
    """Says its index twice, and notes what it is given."""

    def __init__(self, frame_skip=1):
        super().__init__(frame_skip=frame_skip)
        self.calls = []

    def act(self, observations, context):
        rounds = [context.exchange(observations[..., 3:4] + 1, return_age=True) for _ in range(2)]
        self.calls.append((observations, context.members, *rounds))
        return np.ones((*observations.shape[:2], 2))


@pytest.mark.parametrize(
    ("name", "agents"),
    [
        ("greedy", ["greedy"] * 4),
        ("greedy", [mate.GreedyCameraAgent() for _ in range(4)]),
        ("greedy", [GreedyInPython, GreedyInPython, "greedy", mate.MixtureCameraAgent(["greedy"])]),
        ("greedy", [mate.Lineup(["greedy", "GREEDY", "random", "random"])] * 2 + ["greedy"] * 2),
        ("heuristic", [mate.HeuristicCameraAgent(), "heuristic", "heuristic", "heuristic"]),
    ],
)
def test_members_that_are_run_apart_talk_as_one_team(name, agents):
    np.testing.assert_array_equal(states_after(mate.Lineup(agents)), states_after(name))
    assert (states_after(name, wrappers=[mate.NoCommunication]) != states_after(name)).any()


def test_each_member_plays_its_own_agent():
    def cameras(agent):
        return states_after(agent, 5)[:, 13:49].reshape(3, 4, 9)

    def turn(observations):
        assert observations[..., 3].tolist() == [[1]] * 3
        return np.full((3, 1, 2), 2.0)

    mixed = cameras(mate.Lineup(["random", turn, "naive", "random"]))
    np.testing.assert_array_equal(mixed[:, [0, 3]], cameras("random")[:, [0, 3]])
    np.testing.assert_array_equal(mixed[:, 2], cameras("naive")[:, 2])
    np.testing.assert_array_equal(mixed[:, 1], cameras(lambda _: np.full((3, 4, 2), 2.0))[:, 1])


def test_a_policy_gets_its_own_rows_and_a_column_for_every_sender():
    caller = Caller()
    states_after(mate.Lineup([caller, "greedy", caller, "greedy"]), 1)
    [(observations, members, (inbox, delivered, _), _)] = caller.calls
    assert members.tolist() == [0, 2]
    assert observations[..., 3].tolist() == [[0, 2]] * 3
    assert inbox[..., 0].tolist() == [[[1, 0, 3, 0]] * 2] * 3
    np.testing.assert_array_equal(delivered, inbox[..., 0] > 0)


def test_two_policies_hear_each_other():
    first, second = Caller(), Caller(frame_skip=2)
    states_after(mate.Lineup([first, first, second, second]), 3)
    for _, _, (inbox, _, age), _ in (first.calls[0], second.calls[0], second.calls[1]):
        assert inbox[0, 0, :, 0].tolist() == [1, 2, 3, 4]
        assert not age.any()
    assert first.calls[1][2][1][0, 0].tolist() == [True, True, False, False]
    inbox, _, age = second.calls[1][3]  # a later round of one that ends later waits for the next decision
    assert (inbox[0, 0, :, 0].tolist(), age[0, 0].tolist()) == ([1, 2, 3, 4], [1, 1, 0, 0])


def test_copies_and_states_go_on_alike():
    envs = mate.MultiTarget(mate.make_vec(MAP, 3), mate.Lineup(["greedy", "random", Caller(4), "greedy"]))
    envs.reset(seed=0)

    def play(envs):
        return [envs.step(np.full((3, 8, 2), 7.0))[0] for _ in range(7)]

    play(envs)
    states, copies = envs.get_states(), [copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))]
    expected = play(envs)
    envs.set_states(states)
    for other in (envs, *copies):
        np.testing.assert_array_equal(play(other), expected)


@pytest.mark.parametrize(
    ("agent", "complaint"),
    [
        (lambda: mate.Lineup("greedy"), "takes a list"),
        (lambda: mate.Lineup([]), "empty"),
        (lambda: mate.Lineup(["greedy"] * 3), "each of the 4 cameras .* has 3"),
        (lambda: mate.Lineup(["greedy"] * 3 + [mate.GreedyTargetAgent()]), "plays a target"),
        (lambda: ["greedy"] * 4, "use mate.Lineup"),
    ],
)
def test_bad_lineups_are_refused(agent, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        mate.MultiTarget(mate.make(MAP), agent())


def test_load_agent_takes_a_module_of_the_current_folder_with_arguments(tmp_path, monkeypatch):
    source = "import mate\nclass Net(mate.Policy):\n    def __init__(self, weights): self.weights = weights\n"
    (tmp_path / "my_networks.py").write_text(source)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path not in ("", ".")])
    policy = mate.load_agent('my_networks:Net{"weights": "runs/a{1}.pt"}', "camera")
    assert isinstance(policy, mate.Policy)
    assert policy.weights == "runs/a{1}.pt"
    del sys.modules["my_networks"]


@pytest.mark.parametrize(("source", "error"), [("import no_such_thing", ImportError), ("None.weights", AttributeError)])
def test_an_error_inside_an_agents_module_stays_the_users_own(source, error, tmp_path, monkeypatch):
    (tmp_path / "my_broken_agents.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(error):
        mate.load_agent("my_broken_agents:Net", "camera")


@pytest.mark.parametrize(
    ("text", "team", "complaint"),
    [
        ("greedy{noise}", "target", "expected a JSON object"),
        ('greedy{"nois": 1}', "target", "cannot make a GreedyTargetAgent"),
        ("no_such.module:Net", "target", "No module named 'no_such'"),
        ("json:Net", "target", "no attribute 'Net'"),
        ("gredy", "target", "did you mean 'greedy'"),
        ("greedy", "targets", "unknown team"),
        ("runs/missing.npz", "camera", "missing.npz"),
    ],
)
def test_load_agent_names_what_is_wrong(text, team, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        mate.load_agent(text, team)

"""The parts of the baselines that a short run can't vouch for: returns, messages, memory and mixing."""

import copy
import sys

import numpy as np
import pytest

import mate

torch = pytest.importorskip("torch")


def test_returns_bootstrap_at_a_time_limit_and_not_at_an_end(load):
    ended = torch.tensor([[0, 0, 0, 0], [0, 1, 0, 0], [0, 1, 0, 0]]).bool()[..., None]
    batch = {"ended": ended, "terminated": ended & torch.tensor([False, False, True])[:, None, None]}
    values = torch.tensor([0.0, 4, 8, 16]).expand(3, 4)[..., None]

    returns = load("common").lambda_returns(batch, torch.ones(3, 4, 1), values, gamma=0.5, lambda_=0.5)

    assert returns[:, :2, 0].tolist() == [[3.3125, 5.25], [3.25, 5], [2.25, 1]]


@pytest.mark.parametrize("delay", [0, 7])
def test_replayed_messages_have_the_values_and_gradients_of_the_real_channel(delay, load):
    from mate.integrations.pytorch import Channel

    def talk(payloads):
        envs = mate.RandomMessageDropout(mate.MultiCamera(mate.make_vec(num_envs=3, dtype="float32")), 0.3)
        envs = mate.FrameSkip(mate.ExtraCommunicationDelays(envs, delay) if delay else envs, 5)
        envs.reset(seed=0)
        channel, arrivals = Channel(envs, "camera"), []
        for payload in payloads.unbind(1):
            arrivals.append(channel(payload))
            envs.step(np.zeros((3, 4, 2)))
        return [torch.stack(parts, dim=1) for parts in zip(*arrivals, strict=True)]

    torch.manual_seed(0)
    said, says = torch.randn(3, 6, 4, 2), torch.randn(3, 6, 4, 2, requires_grad=True)
    inbox, delivered, age = talk(said)
    replay = load("ppo").replay_channel({"said": said, "inbox": inbox, "delivered": delivered, "lag": age // 5})
    replayed, real, weights = replay(says)[0], talk(says)[0], torch.randn_like(inbox)

    assert 0 < delivered.float().mean() < 1
    torch.testing.assert_close(replayed, real)
    torch.testing.assert_close(*(torch.autograd.grad((each * weights).sum(), says)[0] for each in (replayed, real)))


@pytest.mark.parametrize("talk", ["tarmac", "dial"])
def test_what_is_said_is_trained_only_if_it_arrives(talk, train):
    def speech(command):
        return train(f"ppo --talk {talk} {command}").team.actor.talker.speak.bias

    assert speech("").any()
    assert not speech("--wrapper NoCommunication").any()


def test_dial_keeps_to_its_bytes_and_holds_the_last_message_that_the_budget_let_through(load, parse):
    worlds = load("worlds").Worlds(parse("ppo --config MATE-Handover-v0")[1], "grid", "dial", 2)
    worlds.restart()
    steps = []
    for _ in range(7):
        with torch.no_grad():
            worlds.think(step := worlds.observe())
        worlds.step(torch.full((8, 1, 3), 13))
        steps.append(step)

    assert [step["lag"][0, 0, 1, 0].item() for step in steps] == [0, 0, 0, 0, 1, 2, 3]  # a full bucket pays for four
    torch.testing.assert_close(steps[6]["inbox"][:, 0, 1, 0], steps[3]["said"][:, 0, 0], atol=1 / 15, rtol=0)


@pytest.mark.parametrize("talk", ["i2c", "dial"])
def test_a_saved_team_plays_as_in_its_training_loop_over_the_ends_of_episodes(talk, load, parse, train, tmp_path):
    (tmp_path / "still.py").write_text("import numpy\nact = lambda seen: numpy.zeros((*seen.shape[:2], 2))")
    sys.path.append(str(tmp_path))  # `load` restores it
    late = """--wrapper 'ExtraCommunicationDelays{"delay": 3, "team": "camera"}'"""
    command = f"ppo --talk {talk} --remember --recurrent --max-episode-steps 30 --opponent still:act {late}"
    agent, (_, args) = train(command), parse(command)
    worlds = load("worlds").Worlds(args, "grid", talk, agent.team.design.message_bytes)
    worlds.team.networks.load_state_dict(agent.team.networks.state_dict())
    delays = mate.WrapperSpec(mate.ExtraCommunicationDelays, 3, "camera")
    envs = mate.MultiTarget(mate.make_vec(num_envs=8, max_episode_steps=30, wrappers=[delays]), agent)
    envs.reset(seed=0)
    worlds.restart()
    worlds._observations, _ = worlds.envs.reset(seed=0)  # with whole episodes

    for decision in range(13):  # the seventh only resets
        with torch.no_grad():
            worlds.step(worlds.think(worlds.observe())[0].argmax(dim=-1))
        for _ in range(1 if decision == 6 else 5):
            envs.step(np.zeros((8, 8, 2)))
        np.testing.assert_array_equal(envs.state(), worlds.envs.state())


@pytest.mark.parametrize("rate", [0.2, 0.45])
def test_i2c_asks_its_share_of_teammates_and_only_they_answer(rate, load, parse, train):
    agent = train(f"ppo --talk i2c --request-rate {rate} --worlds 64 --minibatch 64")
    worlds = load("worlds").Worlds(parse("ppo --worlds 64")[1], "grid", "i2c")
    worlds.team.networks.load_state_dict(agent.team.networks.state_dict())
    seen = worlds.envs.get_states().extras["camera_target_view_mask"]

    with torch.no_grad():
        inputs = worlds.observe()
    asks = inputs["asks"][:, 0].numpy()

    assert asks.sum() / (64 * 4 * 3) == pytest.approx(rate, abs=0.08)
    np.testing.assert_array_equal(inputs["opponents_mask"][:, 0], seen | (asks @ seen))


def test_influence_is_the_divergence_that_the_joint_critic_implies(load):
    torch.manual_seed(0)
    critic = load("i2c").JointCritic(8).double()
    features, actions = torch.randn(1, 3, 8).double(), torch.tensor([[3, 7, 11]])
    varied = actions.repeat(25, 1)
    varied[:, 2] = torch.arange(25)

    joint = critic(features.expand(25, -1, -1), varied)[:, 0].exp()  # (member 2's action, member 0's)
    given, marginal = joint[11] / joint[11].sum(), joint.sum(dim=0) / joint.sum()

    expected = (given * (given / marginal).log()).sum().item()
    assert critic.influence(features, actions)[0, 0, 2].item() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("team", ["camera", "target"])
def test_map_coordinates_and_reports_are_the_true_places(team, load):
    sightings = load("sightings")
    envs = mate.training_envs(team, num_envs=16, interface=[mate.EntityObservation])
    envs.reset(seed=0)
    for _ in range(5):
        observations = envs.step(0 * envs.action_space.sample() + 5)[0]
    states, seen = envs.get_states(), observations["opponents_mask"]
    places = np.broadcast_to(
        (states.targets if team == "camera" else states.cameras).location[:, None], (*seen.shape, 2)
    )

    own = sightings.with_map_coordinates(observations, team)["opponents"]
    told = sightings.with_reports(observations, team, envs.exchange(team, sightings.report(observations, team))[0])

    known, rows = told["opponents_mask"], told["opponents"][..., -sightings.REPORT_COLUMNS :]
    assert 0 < seen.sum() < known.sum()
    assert (known == seen.any(axis=1, keepdims=True)).all()
    np.testing.assert_allclose(1000 * own[seen][:, -2:], places[seen], atol=0.01)
    np.testing.assert_allclose(1000 * rows[known][:, :2], places[known], atol=0.01)
    if team == "camera":  # the place and the margins, as `EntityObservation` has them
        np.testing.assert_allclose(rows[seen][:, [2, 3, 4, 6, 7]], own[seen][:, :5], atol=1e-4)


def test_inputs_are_scaled_by_the_rows_that_are_seen(load):
    standardize = load("standardizer").Standardizer({"vector": [1], "opponents": [3, 1], "opponents_mask": [3]})
    first = {
        "vector": torch.tensor([[5.0], [5.0]]),
        "opponents": torch.tensor([[10.0, 20, 0], [30, 0, 0]])[..., None],
        "opponents_mask": torch.tensor([[True, True, False], [True, False, False]]),
    }

    standardize.fit(first, {"vector": 0.5, "opponents": 1.5})
    scaled, later = standardize(first), standardize(first | {"vector": torch.tensor([[5.1], [1e6]])})

    assert scaled["opponents"][first["opponents_mask"]][:, 0].tolist() == pytest.approx([-1.5, 0, 1.5], abs=0.01)
    assert later["vector"][:, 0].tolist() == pytest.approx([1, 8], abs=0.01)


def test_weights_outside_hidden_layers_learn_by_adam(load):
    torch.manual_seed(0)
    ours = torch.nn.Linear(3, 2)
    theirs = copy.deepcopy(ours)
    optimizer, adam = load("optimizer").Optimizer(0.01, ours), torch.optim.Adam(theirs.parameters(), 0.01, (0.9, 0.99))
    for inputs in torch.randn(5, 4, 3):
        optimizer.descend(ours(inputs).square().sum())
        adam.zero_grad()
        theirs(inputs).square().sum().backward()
        torch.nn.utils.clip_grad_norm_(theirs.parameters(), 1.0)
        adam.step()
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict())


def test_muon_keeps_the_directions_of_a_gradient_and_evens_their_sizes(load):
    torch.manual_seed(0)
    left, _, right = torch.linalg.svd(torch.randn(6, 3), full_matrices=False)

    evened = load("optimizer").orthogonal(left * torch.tensor([50.0, 5, 1]) @ right)

    torch.testing.assert_close(left.T @ evened @ right.T, torch.eye(3), atol=1e-3, rtol=0.35)


def test_a_better_action_value_never_lowers_the_mix(load):
    torch.manual_seed(0)
    mixer = load("q_learning").Mixer(members=4, state_size=5)
    for parameter in mixer.parameters():
        torch.nn.init.normal_(parameter, std=0.3)
    values = torch.randn(100, 4, requires_grad=True)

    mixer(values, torch.randn(100, 5)).sum().backward()

    assert (values.grad > 0).all()


def test_qplex_values_the_members_best_actions_most_and_is_more_than_a_sum(load):
    torch.manual_seed(0)
    mixer = load("q_learning").DuplexMixer(members=2, state_size=5)
    for parameter in mixer.parameters():
        torch.nn.init.normal_(parameter, std=0.5)
    values, actions = torch.randn(2, 25), torch.cartesian_prod(torch.arange(25), torch.arange(25))

    joint = mixer(values.T.gather(0, actions), values.amax(dim=-1), actions, torch.randn(5).expand(625, 5)).view(25, 25)

    assert actions[joint.argmax()].tolist() == values.argmax(dim=-1).tolist()
    assert (joint - joint[:1] - joint[:, :1] + joint[0, 0]).abs().max() > 0.01

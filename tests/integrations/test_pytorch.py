"""Tensors as actions and payloads, and gradients through the channel."""

import numpy as np
import pytest

import mate

torch = pytest.importorskip("torch")

from mate.integrations.pytorch import Channel  # noqa: E402

MAP, WORLDS = "MATE-4v8-9-v0", 3
STILL = np.zeros((WORLDS, 4, 2))


def cameras(*wrappers, **settings):
    envs = mate.MultiCamera(mate.make_vec(MAP, WORLDS, wrappers=wrappers, **settings))
    envs.reset(seed=0)
    return envs


def uneven(env, message):
    return (7 - env.episode_step + message.sender) % 4


@pytest.mark.parametrize(
    "wrappers",
    [
        [],
        [mate.WrapperSpec(mate.LimitedBandwidth, 9, burst=2, team="camera")],
        [mate.WrapperSpec(mate.RandomMessageDropout, 0.5), mate.WrapperSpec(mate.ExtraCommunicationDelays, 2)],
        [mate.WrapperSpec(mate.ExtraCommunicationDelays, uneven), mate.WrapperSpec(mate.FrameSkip, 2)],
    ],
)
def test_each_gradient_reaches_the_vector_that_arrived(wrappers):
    """Each vector holds its own place in `said`, so an inbox tells where its gradient belongs."""
    envs, twin = (cameras(*wrappers, max_episode_steps=9) for _ in range(2))
    said = torch.arange(1.0, 1 + 12 * 2 * WORLDS * 4, dtype=torch.float64).reshape(12, 2, WORLDS, 4, 1).requires_grad_()
    channel, random = Channel(envs, "camera"), np.random.default_rng(0)
    loss, expected = 0.0, np.zeros(said.numel() + 1)
    for step, rounds in enumerate(said):
        for payload in rounds:
            to = torch.as_tensor(random.random((WORLDS, 4, 4)) < 0.8)
            arrivals = channel(payload, to)
            for ours, plain in zip(arrivals, twin.exchange("camera", payload, to, return_age=True), strict=True):
                np.testing.assert_array_equal(ours.detach(), plain)
            weights = random.random(arrivals[0].shape)
            loss = loss + (arrivals[0] * torch.as_tensor(weights)).sum()
            np.add.at(expected, arrivals[0].detach().numpy().astype(int), weights)
        for each in (envs, twin):
            each.step(STILL)
            if step == 3:  # the same episode again, out of phase with the others
                each.reset(seed=0, options={"reset_mask": np.arange(WORLDS) == 1})
    loss.backward()
    assert np.count_nonzero(expected) > 50
    np.testing.assert_allclose(said.grad.ravel(), expected[1:])


def test_after_detach_what_is_under_way_arrives_as_a_constant():
    envs = cameras(mate.WrapperSpec(mate.ExtraCommunicationDelays, 1))
    channel, said = Channel(envs, "camera"), [torch.ones(WORLDS, 4, 2, requires_grad=True) for _ in range(2)]
    channel(said[0] ** 2)[0].sum().backward()  # nothing has arrived, and the graph is freed
    channel.detach()
    envs.step(STILL)
    inbox, delivered, _ = channel(said[1])
    inbox.sum().backward()
    assert delivered.all()
    assert (inbox == 1).all()
    assert not said[0].grad.any()
    assert not said[1].grad.any()


@pytest.mark.parametrize("make", [mate.make, mate.parallel_env, mate.env])
@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_one_world_has_no_axis_over_worlds(make, dtype):
    env = make(MAP)
    env.reset(seed=0)
    said = torch.full((4, 3), 1.5, dtype=dtype, requires_grad=True)
    inbox, delivered, age = Channel(env, "camera")(said)
    inbox.sum().backward()
    assert (inbox.shape, inbox.dtype, delivered.shape, age.shape) == ((4, 4, 3), dtype, (4, 4), (4, 4))
    assert (said.grad == 4).all()


def test_a_channel_refuses_arrays():
    with pytest.raises(mate.MateError, match="takes a tensor"):
        Channel(cameras(), "camera")(np.ones((WORLDS, 4, 1)))


class Mover(mate.CameraAgentBase):
    def __init__(self, answer):
        self.answer = answer

    def act(self, observation):
        return self.answer((2,))


@pytest.mark.parametrize("dtype", [torch.float32, torch.float16, torch.bfloat16])
def test_tensors_are_fine_as_actions(dtype):
    def tensor(shape):
        return torch.ones(shape, dtype=dtype, requires_grad=True) * 1.5

    def array(shape):
        return np.full(shape, 1.5)

    def states_with(values):
        envs, zoo, goals = cameras(), mate.parallel_env(MAP), mate.GoalControl(mate.make(MAP))
        envs.step(values((WORLDS, 4, 2)))
        zoo.reset(seed=0)
        zoo.step({name: values((2,)) for name in zoo.agents})
        goals.reset(seed=0)
        goals.step({"camera_0": {"orientation": values(())}, "target_0": values((2,))})

        def policy(observations):
            return values((len(observations), 4, 2))

        opponents = [mate.MultiTarget(mate.make(MAP), agent) for agent in (policy, mate.Policy(policy), Mover(values))]
        for env in opponents:
            env.reset(seed=0)
            env.step(values((8, 2)))
        return np.vstack([env.state() for env in (envs, zoo, goals, *opponents)])

    np.testing.assert_array_equal(states_with(tensor), states_with(array))

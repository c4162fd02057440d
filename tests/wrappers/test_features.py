"""The hook `features`, in the plain vector and in the rows of entities."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec
from tests.wrappers.talkers import as_objects

SHAPES = {"self": (2,), "opponents": (4, 3), "teammates": (2, 1)}  # for a camera on 2v4


def numbered(states, kind):
    """Values that tell every world, member, slot and step apart."""
    shape = 2, *SHAPES[kind]
    counts = 1.0 + np.arange(np.prod(shape)).reshape(shape)
    return np.add.outer(states.episode_step + abs(states.targets.location[:, 0, 0]), counts)


class Numbers(mate.Wrapper):
    def features(self, states):
        return {kind: numbered(states, kind) for kind in ("teammates", "self", "opponents")}


def played(*wrappers, steps=60, config="2v4-9"):
    envs = mate.make_vec(num_envs=8, config=config, wrappers=wrappers)
    envs.reset(seed=0)
    for _ in range(steps):
        observations, *_ = envs.step(np.full(envs.action_space.shape, 2.0))
    assert envs.observation_space.contains(observations)
    return observations, envs.get_states()


def test_the_plain_vector_ends_with_the_values_as_they_were_returned():
    usual, _ = played(mate.MultiCamera, mate.RescaledObservation)
    extended, states = played(Numbers, mate.MultiCamera, mate.RescaledObservation)
    values = [numbered(states, kind).reshape(8, 2, -1) for kind in SHAPES]
    np.testing.assert_array_equal(extended, np.concatenate([usual, *values], axis=-1))


@pytest.mark.parametrize("tracks", [[], [mate.OpponentTracks]])
def test_the_values_come_last_in_each_row_of_the_mask(tracks):
    outer = [Spec(mate.EntityObservation, pad_to=(3, 5, 9)), *tracks]
    usual, _ = played(mate.MultiCamera, mate.WarehouseGoalBits, *outer)
    extended, states = played(mate.MultiCamera, mate.WarehouseGoalBits, Numbers, *outer)
    np.testing.assert_array_equal(extended["self"], np.concatenate([usual["self"], numbered(states, "self")], axis=-1))
    for kind in ("opponents", "teammates"):
        mask, values = extended[f"{kind}_mask"], np.pad(numbered(states, kind), [(0, 0), (0, 0), (0, 1), (0, 0)])
        assert 0 < mask[..., :-1].mean() < 1
        np.testing.assert_array_equal(extended[kind], np.concatenate([usual[kind], values * mask[..., None]], axis=-1))


def test_an_observation_hook_gets_the_features_in_its_default():
    class Doubled(Numbers):
        def observation(self, states, default):
            default[..., -1] *= 2
            return default

    observations, states = played(mate.MultiCamera, Doubled, steps=1)
    np.testing.assert_array_equal(observations[..., -1], 2 * numbered(states, "teammates")[..., -1, 0])


@pytest.mark.parametrize("agent", ["greedy", as_objects(mate.GreedyCameraAgent)], ids=["compiled", "objects"])
def test_built_in_agents_ignore_the_values(agent):
    results = [
        mate.run_match("2v4-9", agent, episodes=4, max_episode_steps=50, wrappers=wrappers)
        for wrappers in ([], [Numbers])
    ]
    np.testing.assert_array_equal(results[0].coverage_rate.values, results[1].coverage_rate.values)


def test_the_spotlight_marks_the_row_of_a_target_that_is_only_remembered():
    envs = mate.training_envs(config="MATE-Spotlight-v0", num_envs=16, flat=False)
    envs.reset(seed=0)
    for _ in range(20):
        observations, *_ = envs.step(np.full((16, 4), 14))
    is_marked = np.arange(8) == envs.get_states().extras["marked"][:, None, None]
    rows, is_known = observations["opponents"], observations["opponents_mask"]
    np.testing.assert_array_equal(rows[..., -1], is_marked & is_known)
    assert (rows[..., -1] * (rows[..., 0] == 0)).any()

    space = mate.make("MATE-Spotlight-v0").unwrapped.camera_observation_space
    assert (space.shape, space.low[-8:].tolist(), space.high[-8:].tolist()) == ((134,), [0] * 8, [1] * 8)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda worlds: np.zeros((worlds, 2, 1)), "must return a dict"),
        (lambda worlds: {"oponents": 0}, "opponents"),
        (
            lambda worlds: {"self": np.zeros((worlds, 2))},
            r"\(worlds, members, values\) = \(8, 2, values\), not \(8, 2\)",
        ),
        (lambda worlds: {"opponents": np.zeros((worlds, 4, 1))}, r"\(8, 2, 4, values\).*np.broadcast_to"),
        (lambda worlds: {"self": np.full((worlds, 2, 1), np.nan)}, r"Odd.features\['self'\] returned nan.*nan_to_num"),
        (lambda worlds: {"self": np.full((worlds, 2, 1), "a")}, "numbers"),
    ],
)
def test_a_wrong_answer_is_refused(answer, complaint):
    class Odd(mate.Wrapper):
        def features(self, states):
            return answer(len(states))

    with pytest.raises(mate.MateError, match=complaint):
        played(mate.MultiCamera, Odd, steps=1)


def test_a_change_of_shape_is_refused_and_the_step_is_not_played():
    class Growing(mate.Wrapper):
        def features(self, states):
            return {"self": np.zeros((len(states), 2, 1 + states.episode_step.max()))}

    envs = mate.make_vec(num_envs=2, config="2v4-9", wrappers=[mate.MultiCamera, Growing])
    envs.reset(seed=0)
    with pytest.raises(mate.MateError, match="same keys and shapes"):
        envs.step(np.zeros((2, 2, 2)))
    assert not envs.get_states().episode_step.any()


def test_the_hook_goes_inside_entities_and_stays_out_of_a_policy():
    with pytest.raises(mate.MateError, match=r"as in EntityObservation\(Numbers\(env\)\)"):
        played(mate.MultiCamera, mate.EntityObservation, Numbers)
    with pytest.raises(mate.MateError, match="put it inside MultiCamera"):
        mate.Policy(np.zeros_like, like=mate.make(config="2v4-9", wrappers=[mate.MultiCamera, Numbers]))

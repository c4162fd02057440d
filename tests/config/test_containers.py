"""Settings as Hydra and NumPy hand them over."""

import numpy as np
import pytest
from omegaconf import OmegaConf

import mate

PLAIN = {
    "name": "Yard",
    "shuffle_entities": False,
    "reward_type": "sparse",
    "max_episode_steps": 50,
    "camera": {"location": [[-400, 0], [400, 0]], "rotation_step": [2, 10]},
    "target": {"location_random_range": [{"low": [0, 0], "high": [100, 100]}]},
    "obstacle": {"location": [[0, 500]], "radius_random_range": [30, 40]},
}


def as_arrays(value):
    if isinstance(value, dict):
        return {np.str_(key): as_arrays(part) for key, part in value.items()}
    return np.array(value)


@pytest.mark.parametrize("convert", [OmegaConf.create, as_arrays])
def test_a_configuration_reads_like_a_plain_one(convert):
    assert mate.Config(convert(PLAIN)) == mate.Config(PLAIN)
    assert mate.Config("4v8-9", **convert(PLAIN)) == mate.Config("4v8-9", **PLAIN)


@pytest.mark.parametrize("convert", [OmegaConf.create, np.array])
def test_seeds_and_sizes_read_like_plain_lists(convert):
    env = mate.make_vec(num_envs=3)
    env.reset(seed=convert([7, 9, 8]))
    assert env.get_states().random["seed"].tolist() == [7, 9, 8]
    env.set_states(env.get_states(), seed=convert([1, 3, 2]))
    assert env.get_states().random["seed"].tolist() == [1, 3, 2]
    env = mate.make(render_mode="rgb_array")
    env.reset(seed=0)
    env.set_render_size(convert([64, 48]))
    assert env.render().shape == (48, 64, 3)


@pytest.mark.parametrize("make", [mate.Config, mate.make, mate.make_vec, mate.parallel_env, mate.run_match])
def test_an_unknown_keyword_is_a_type_error_too(make):
    with pytest.raises(TypeError, match="did you mean 'reward_type'") as refusal:
        make(reward_typ="sparse")
    assert isinstance(refusal.value, mate.MateError)

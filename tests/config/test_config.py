import copy
import json
import pickle
from collections import UserDict
from types import MappingProxyType

import numpy as np
import pytest

from mate.config import Config, limits
from mate.errors import MateError

ONE_TARGET = {"target": {"location": [[0, 0]]}}


def test_missing_keys_take_their_defaults():
    nowhere = {"location": [], "location_random_range": []}
    assert Config(ONE_TARGET).to_dict() == {
        "version": 1,
        "name": "MultiAgentTracking(0v1, 0)",
        "max_episode_steps": 10000,
        "num_cargoes_per_target": 8,
        "high_capacity_target_split": 0.5,
        "targets_start_with_cargoes": True,
        "shuffle_entities": True,
        "bounty_factor": 1.0,
        "reward_type": "dense",
        "camera": {
            **nowhere,
            "radius": 40,
            "min_viewing_angle": 90,
            "max_sight_range": 500,
            "rotation_step": 5,
            "zooming_step": 2.5,
        },
        "target": {**nowhere, "location": [[0, 0]], "step_size": 10, "sight_range": 500},
        "obstacle": {**nowhere, "transmittance": 0},
    }


def test_fixed_entities_come_first_among_the_ranges():
    ranges = [[1, 2, 3, 4], {"low": [5, 7], "high": [6, 8]}]
    config = Config({"target": {"location_random_range": ranges, "location": [[9, -9]]}})
    assert config.target.ranges == ((9, 9, -9, -9), (1, 2, 3, 4), (5, 6, 7, 8))
    assert config.num_targets == 3


def test_reward_scales_round_up():
    config = Config("4v2-0", target={"step_size": 30}, bounty_factor=0.5)
    assert (config.freight_scale, config.bounty_scale) == (67, 34)
    assert config.max_target_team_episode_reward == (67 + 34) * 8 * 2


def test_rewards_stay_exact_at_the_limits():
    config = Config(
        target={"location": limits.MAX_ENTITIES * [[0, 0]], "step_size": limits.MIN_STEP_SIZE},
        bounty_factor=limits.MAX_BOUNTY_FACTOR,
        num_cargoes_per_target=limits.MAX_CARGOES_PER_TARGET,
    )
    assert config.max_target_team_episode_reward < 2**53


@pytest.mark.parametrize(
    "duplicate",
    [
        Config,
        copy.deepcopy,
        lambda config: pickle.loads(pickle.dumps(config)),
        lambda config: Config(dict(config)),
        lambda config: Config(json.loads(json.dumps(config.to_dict()))),
    ],
)
def test_duplicates_are_equal_and_hash_alike(duplicate):
    config = Config("2v4-9", name="Mine")
    assert len({config, duplicate(config)}) == 1
    assert duplicate(config).obstacle.radius_range == (25, 100)
    assert duplicate(config) != Config(config, camera={"radius": 41})


def test_nothing_can_be_changed():
    config = Config()
    with pytest.raises(AttributeError, match="cannot change bounty_factor"):
        config.bounty_factor = 2
    with pytest.raises(AttributeError, match="cannot change radius"):
        del config.camera.radius
    with pytest.raises(TypeError):
        config["camera"]["radius"] = 2
    config.to_dict()["target"]["location_random_range"][0].clear()
    assert config.target.ranges[0] == (-200, 200, -200, 200)


def test_the_callers_mappings_are_neither_changed_nor_kept():
    given = {"target": {"location": [["1", 2]], "step_size": "20"}, "obstacle": None}
    override = {"location_random_range": [[0, 1, 0, 1]]}
    before = copy.deepcopy((given, override))
    Config(given, target=override)
    assert (given, override) == before
    config = Config(given)
    given["target"]["location"][0][1] = 5
    assert config.target.location == ((1, 2),)


def test_numpy_values_and_other_containers_read_like_plain_ones():
    plain = {"location": [[1, 2]], "step_size": 20, "location_random_range": [[0, 1, 2, 3]]}
    other = UserDict(location=np.array([[1, 2]]), step_size=np.array(20.0), location_random_range=(range(4),))
    config = Config(
        MappingProxyType({"target": other}),
        bounty_factor=np.float32(0.1),
        max_episode_steps=np.int16(7),
        shuffle_entities=np.False_,
        reward_type=np.str_("sparse"),
    )
    expected = Config(
        {"target": plain},
        bounty_factor=0.1,
        max_episode_steps=7,
        shuffle_entities=False,
        reward_type="sparse",
    )
    assert repr(config.to_dict()) == repr(expected.to_dict())


def test_overridden_sections_merge_key_by_key():
    camera = Config("4v8-9", camera={"radius": 10}).camera
    assert (camera.radius, camera.max_sight_range, len(camera.ranges)) == (10, 1500, 4)


def test_either_location_key_replaces_both():
    assert Config("4v8-9", camera={"location": [[1, 2]]}).camera.ranges == ((1, 1, 2, 2),)
    assert Config("2v2-9", camera={"location_random_range": [[1, 2, 3, 4]]}).camera.ranges == ((1, 2, 3, 4),)


def test_either_radius_key_replaces_both():
    fixed = Config("4v8-9", obstacle={"radius": 50})
    assert fixed.obstacle.radius_range == (50, 50)
    assert Config(fixed, obstacle={"radius_random_range": (0, 9)}).obstacle.radius_range == (0, 9)


def test_none_removes_a_section():
    assert Config("4v8-9", obstacle=None) == Config("4v8-0")


def test_a_default_name_follows_the_counts_and_a_given_one_stays():
    assert Config(Config(), camera=None).name == "MultiAgentTracking(0v8, 9)"
    assert Config(Config(name="Mine"), camera=None).name == "Mine"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"max_episode_step": 5}, "unknown key 'max_episode_step'; did you mean 'max_episode_steps'?"),
        ({"camera": {"raduis": 5}}, "unknown camera key 'raduis'; did you mean 'radius'?"),
        ({"step_size": 5}, "key 'step_size' belongs inside the section target"),
        ({"max_episode_steps": 0}, "max_episode_steps must be a whole number from 1 to 1e+15, not 0"),
        ({"max_episode_steps": 2.5}, "a whole number from 1 to 1e+15, not 2.5"),
        ({"max_episode_steps": True}, "not True"),
        ({"max_episode_steps": None}, "not empty"),
        ({"max_episode_steps": 10**5000}, "not a huge number"),
        ({"num_cargoes_per_target": 3}, "from 4 to 10000, not 3"),
        ({"high_capacity_target_split": 1.1}, "from 0 to 1, not 1.1"),
        ({"bounty_factor": np.inf}, "bounty_factor must be a number from 0 to 1000, not inf"),
        ({"shuffle_entities": "maybe"}, "shuffle_entities must be true or false, not 'maybe'"),
        ({"reward_type": "shaped"}, "reward_type must be dense or sparse, not 'shaped'"),
        ({"name": "two\nlines"}, "name must be one line of text"),
        ({"version": 3, "new_key": 1}, "format version 3 is newer than this release reads (2)"),
        ({"camera": 4}, "camera must be a mapping of keys to values, not 4"),
        (
            {"camera": {"min_viewing_angle": 181}},
            "camera.min_viewing_angle must be a number from 1e-06 to 180",
        ),
        ({"camera": {"rotation_step": 1e-300}}, "camera.rotation_step must be"),
        ({"camera": {"location": [0, 0]}}, "camera.location[0] must be [x, y], not 0"),
        ({"camera": {"location": range(10**12)}}, "the limit is 1000"),
        ({"camera": {"location": 600 * [[0, 0]], "location_random_range": 600 * [4 * [0]]}}, "lists 1200"),
        ({"target": {"step_size": 0}}, "target.step_size must be a number from 0.01 to 10000, not 0"),
        ({"target": {"location_random_range": [{"low": [0, 0]}]}}, "must be {low: [x, y], high: [x, y]}"),
        ({"target": {"location_random_range": [[0, 1, 3, 2]]}}, "[0] is reversed: y_low 3 is above y_high 2"),
        ({"target": {"location": []}}, "a map needs a target"),
        ({"target": None}, "a map needs a target"),
        ({"obstacle": {"radius": 5, "radius_random_range": [1, 2]}}, "obstacle has both"),
        ({"obstacle": {"radius": None}}, "obstacle needs radius or radius_random_range"),
        (
            {"camera": {"location": [[0, 39]]}, "target": {"location_random_range": [[0, 0, 0, 0]]}},
            "target.location_random_range[0] at [0.0, 0.0] is inside camera.location[0]",
        ),
    ],
)
def test_a_bad_value_is_named_with_what_is_allowed(overrides, message):
    with pytest.raises(MateError) as error:
        Config(**overrides)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("target", "obstacle"),
    [
        ([50, 0], {"location": [[0, 0]], "radius": 50}),
        ([50, 0], {"location": [[0, 0]], "radius_random_range": [10, 100]}),
        ([999, 0], {"location": [[1000, 0]], "radius": 100}),
    ],
    ids=["on the rim", "covered only by some radii", "a reset moves the obstacle in from the edge"],
)
def test_a_fixed_target_that_can_be_placed_is_accepted(target, obstacle):
    assert Config({"target": {"location": [target]}, "obstacle": obstacle}).num_obstacles == 1

"""Every name of the original exists, and has the value that the modern interface gives."""

import importlib
import random
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import mate
from mate import legacy
from mate.config import PRESET_NAMES

NAMES = {
    title: names.split()
    for title, _, names in (
        section[2:].partition("\n")
        for section in Path(__file__).with_name("original-names.txt").read_text().split("\n\n")
    )
}
COUNTS = (4, 8, 9)


@pytest.fixture(scope="module")
def twins():
    """A wrapped legacy environment and a modern one, just after a delivery, with the modern infos so far."""
    old = legacy.RelativeCoordinates(legacy.MultiCamera(legacy.make(), legacy.GreedyTargetAgent()))
    new = mate.MoreTrainingInformation(mate.MultiCamera(mate.make()))
    old.reset(seed=3)
    infos = [new.reset(seed=3)[1]]
    while new.episode_step < 200 or not infos[-1]["target"]["individual_done"].any():
        old.step(np.ones((4, 2)))
        infos.append(new.step(np.ones((4, 2)))[4])
    return old, new, infos


def test_the_module_exports_exactly_the_originals_names():
    assert sorted(legacy.__all__) == sorted([*NAMES["module"], "__version__"])
    assert all(hasattr(legacy, name) for name in legacy.__all__)
    for name in ("Team", "Message", "WrapperSpec", "ObstacleState", "CameraStatePrivate", "observation_slices_of"):
        assert getattr(legacy, name) is getattr(mate, name)


@pytest.mark.parametrize("module", [title for title in NAMES if title.startswith("mate.")])
def test_each_module_of_the_original_has_its_names(module):
    mirror = importlib.import_module(module.replace("mate", "mate.legacy", 1))
    assert [name for name in NAMES[module] if not hasattr(mirror, name)] == []


def test_attributes_of_the_environment(twins):
    old, new, infos = twins
    info, config, states = infos[-1], new.config, new.get_states()
    cameras, targets = mate.make().reset(options={"state": states})[0]
    sparse = info["mean_transport_rate"] * 200 * info["num_delivered_cargoes"]
    plain = ["name", "max_episode_steps", "num_cargoes_per_target", "high_capacity_target_split", "shuffle_entities"]
    plain += ["targets_start_with_cargoes", "bounty_factor", "freight_scale", "bounty_scale"]
    plain += ["max_target_team_episode_reward", "num_cameras", "num_targets", "num_obstacles"]
    expected = {
        **{name: getattr(config, name) for name in plain},
        **{f"{kind}_{key}": value for kind in ("camera", "target", "obstacle") for key, value in config[kind].items()},
        **info,
        "episode_step": new.episode_step,
        "reward_scale": 200,
        "num_warehouses": 4,
        "num_high_capacity_targets": 4,
        "num_low_capacity_targets": 4,
        "camera_observation_dim": cameras.shape[1],
        "target_observation_dim": targets.shape[1],
        "preserved_data": cameras[0, :13],
        "camera_camera_view_mask": cameras[:, mate.observation_slices_of("camera", *COUNTS)["teammate_mask"]],
        "freights": new.state()[-32:-24],
        "bounties": new.state()[-24:-16],
        "target_capacities": states.targets.capacity[0],
        "target_goal_bits": states.targets.goal_bits[0],
        "target_goals": info["target"]["goal"],
        "target_dones": info["target"]["individual_done"],
        "tracked_bits": info["target"]["is_tracked"],
        "target_team_episode_reward": sum(each["target_team_reward"] for each in infos),
        "delayed_target_team_episode_reward": round(sparse),
    }
    checked = expected.keys() & set(NAMES["environment"]) - {"state"}
    assert len(checked) > 45
    for name in checked:
        assert_array_equal(getattr(old, name), expected[name], err_msg=name)
    assert old.target_team_episode_reward < old.delayed_target_team_episode_reward
    assert_allclose((old.target_warehouse_distances - 75).clip(0), info["target"]["warehouse_distances"])
    assert_array_equal(old.state(), new.state())
    assert_array_equal(old.joint_observation()[0], cameras)
    assert_array_equal(old.joint_observation()[1], targets)
    assert type(old.config) is dict
    assert mate.Config(old.config) == config
    assert old.spec.id == new.spec.id
    assert [name for name in NAMES["environment"] if not hasattr(old, name)] == []


def test_spaces(twins):
    old, new, _ = twins
    assert old.state() in old.state_space
    assert legacy.normalize_observation(old.state(), old.state_space)[[0, -1]].tolist() == [4, old.state()[-1]]
    assert (old.team, old.num_teammates, old.num_opponents) == (mate.Team.CAMERA, 4, 8)
    for kind in ("observation_space", "action_space"):
        for team, role, count in [("camera", "teammate", 4), ("target", "opponent", 8)]:
            is_action = kind == "action_space"
            member = getattr(new, f"{team}_{kind}") if is_action else legacy.observation_space_of(team, *COUNTS)
            for prefix in (team, role):
                assert getattr(old, f"{prefix}_{kind}") == member
                assert list(getattr(old, f"{prefix}_joint_{kind}")) == [member] * count
        assert getattr(old, kind) == getattr(old, f"camera_joint_{kind}")
        assert getattr(old.unwrapped, kind)[1] == getattr(old, f"target_joint_{kind}")
    single = legacy.SingleTarget(legacy.make())
    assert [name for name in NAMES["single-team environment, in addition"] if not hasattr(single, name)] == []
    assert not hasattr(old.unwrapped, "team")


@pytest.mark.parametrize("kind", ["camera", "target", "obstacle"])
def test_entities(twins, kind):
    old, new, infos = twins
    modern, rows = getattr(new.get_states(), f"{kind}s"), infos[-1][f"{kind}_states"]
    public = getattr(old, "obstacle_state_space" if kind == "obstacle" else f"{kind}_state_space_public")
    private = getattr(old, f"{kind}_state_space_private", public)
    for index, entity in enumerate(getattr(old, f"{kind}s")):
        others = {"x": rows[index, 0], "y": rows[index, 1], "transmittance": 0.1, "min_viewing_angle": 30}
        others["is_colliding"] = infos[-1]["target"]["is_colliding"][index % 8]
        for name in set(NAMES[f"env.{kind}s[i]"]) - {"state", "distance", "action_space"}:
            assert_allclose(getattr(entity, name), others[name] if name in others else getattr(modern, name)[0, index])
        assert_array_equal(entity.state(private=True), rows[index])
        assert_array_equal(entity.state(), rows[index, : public.shape[0]])
        assert entity.state() in public
        assert entity.state(private=True) in private
        assert entity.distance(old.targets[0]) == pytest.approx(np.hypot(*(rows[index, :2] - old.targets[0].location)))
    assert index + 1 == len(rows)


def test_entities_action_spaces(twins):
    old, new, _ = twins
    assert old.cameras[0].action_space == new.camera_action_space
    assert [target.action_space.high[0] for target in old.targets] == list(new.get_states().targets.step_size[0])


def test_each_info_has_the_listed_keys():
    env = legacy.make()
    env.reset()
    camera_infos, target_infos = env.step(env.action_space.sample())[3]
    assert [set(info) for info in camera_infos + target_infos] == [set(NAMES["each agent's info"])] * 12


@pytest.mark.parametrize("team", mate.Team)
def test_observation_functions_agree_with_the_wrappers(team):
    plain = mate.make().reset(seed=1)[0][team]
    relative = mate.RelativeCoordinates(mate.make()).reset(seed=1)[0][team]
    rescaled = mate.RescaledObservation(mate.make()).reset(seed=1)[0][team]
    all_seen = mate.EnhancedObservation(mate.make())
    shifted = all_seen.reset(seed=1)[0][team] != mate.RelativeCoordinates(all_seen).reset(seed=1)[0][team]

    def of_team(what):
        found = getattr(legacy, f"{what}_of")(team, *COUNTS)
        np.testing.assert_equal(getattr(legacy, f"{team.label}_{what}_of")(*COUNTS), found)
        return found

    assert_allclose(legacy.convert_coordinates(plain, team, *COUNTS), relative)
    assert_allclose(legacy.convert_coordinates(plain[1], team, *COUNTS), relative[1])
    assert_allclose(legacy.rescale_observation(plain, team, *COUNTS), rescaled, atol=1e-12)
    assert_allclose(legacy.normalize_observation(plain, of_team("observation_space")), rescaled, atol=1e-12)
    assert_array_equal(of_team("coordinate_mask"), shifted[0])
    slices = [part for part in of_team("observation_slices").values() if part.step is None]
    assert list(of_team("observation_indices")) == [0, *(part.stop for part in slices)]
    np.testing.assert_equal(legacy.split_observation(plain, team, *COUNTS), tuple(plain[:, part] for part in slices))
    longer = np.column_stack([plain, np.full(len(plain), 7)]).astype(np.float32)
    for helper, expected in [(legacy.convert_coordinates, relative), (legacy.rescale_observation, rescaled)]:
        converted = helper(longer, team, *COUNTS)
        assert (converted.dtype, set(converted[:, -1])) == (np.float32, {7})
        assert_allclose(converted[:, :-1], expected, atol=1e-3)
    with pytest.raises(mate.MateError, match=r"expected 1\d\d values"):
        legacy.rescale_observation(plain[:, :-1], team, *COUNTS)


def test_constants(twins):
    header = twins[1].state()[: legacy.PRESERVED_DIM]
    assert_array_equal(header[4:], [*legacy.WAREHOUSES.flat, legacy.WAREHOUSE_RADIUS])
    assert header in legacy.PRESERVED_SPACE
    assert (legacy.TERRAIN_SIZE, legacy.TERRAIN_WIDTH, legacy.TERRAIN_SPACE.low[1]) == (1000, 2000, -1000)
    assert (legacy.NUM_WAREHOUSES, legacy.MAX_CAMERA_VIEWING_ANGLE, legacy.TARGET_RADIUS) == (4, 180, 0)
    assert legacy.OBSERVATION_OFFSET == 13
    sizes = {"CAMERA_STATE_{}_PUBLIC": 6, "CAMERA_STATE_{}_PRIVATE": 9, "OBSTACLE_STATE_{}": 3}
    for name, size in (sizes | {"TARGET_STATE_{}_PUBLIC": 4, "TARGET_STATE_{}_PRIVATE": 14}).items():
        assert getattr(legacy, name.format("SPACE")).shape == (getattr(legacy, name.format("DIM")),) == (size,)
    assert list(legacy.CAMERA_DEFAULT_ACTION) == [0] * legacy.CAMERA_ACTION_DIM == [0, 0]
    assert list(legacy.TARGET_DEFAULT_ACTION) == [0] * legacy.TARGET_ACTION_DIM == [0, 0]


def test_the_files_in_assets_are_the_presets():
    files = {path.stem: mate.Config(yaml.safe_load(path.read_text())) for path in legacy.ASSETS_DIR.glob("*.yaml")}
    assert files == {name: mate.Config(name) for name in PRESET_NAMES} | {"MATE": mate.Config()}
    assert legacy.read_config(legacy.DEFAULT_CONFIG_FILE) == legacy.read_config() == mate.Config().to_dict()


def test_trigonometry():
    assert_allclose([legacy.sin_deg(30), legacy.cos_deg(60), legacy.tan_deg(45) / 2], 0.5)
    assert_allclose([legacy.arcsin_deg(0.5), legacy.arccos_deg(0.5), legacy.arctan2_deg(1, -1)], [30, 60, 135])
    assert_allclose([np.pi * legacy.RAD2DEG, 180 * legacy.DEG2RAD], [180, np.pi])
    assert_allclose(legacy.cartesian2polar(0, -2), [2, -90])
    assert_allclose(legacy.polar2cartesian(*legacy.cartesian2polar([3, 1], [4, -1])), [[3, 1], [4, -1]])
    assert_allclose(legacy.normalize_angle(np.array([180, -180, 190, 720.5])), [-180, -180, -170, 0.5])
    assert -180 <= legacy.normalize_angle(np.nextafter(-180, -181)) < 180


def test_vectors():
    vector = legacy.Vector2D(norm=2, angle=90, origin=(1, 1))
    assert_allclose([vector.x, vector.y, *vector.endpoint], [0, 2, 1, 3], atol=1e-12)
    assert_allclose((np.float64(2) * vector + legacy.Vector2D((3, 1)) - vector / 2).norm, 5)
    vector.norm, vector.angle = 5, 0
    assert_allclose((-vector).endpoint, [-4, 1])
    vector.endpoint = (1, 2)
    assert vector == legacy.Vector2D(norm=0, angle=90) != -vector
    with pytest.raises(mate.MateError, match="either a vector, or a norm and an angle"):
        legacy.Vector2D(norm=1)


def test_seed_everything(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "0")  # so that it is put back

    def draws(seed):
        legacy.seed_everything(seed)
        return random.random(), np.random.rand()  # noqa: NPY002

    first = draws(1)
    assert first == draws(1)
    assert not set(first) & set(draws(2))


def test_a_team_prints_by_its_name():
    assert (str(legacy.Team.CAMERA), f"{legacy.Team.TARGET}", f"{legacy.Team.TARGET:d}") == (
        "Team.CAMERA",
        "Team.TARGET",
        "1",
    )

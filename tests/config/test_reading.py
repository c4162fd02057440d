import json
from pathlib import Path

import pytest

from mate.config import Config, limits
from mate.errors import MateError

VERSION_1 = Path(__file__).parent / "data" / "version-1.yaml"
CLEAN = VERSION_1.read_text()


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "map.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Config(path)

    return load


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def test_format_version_1_loads():
    assert Config(VERSION_1).to_dict() == {
        "version": 1,
        "name": "Yard",
        "max_episode_steps": 2000,
        "num_cargoes_per_target": 6,
        "high_capacity_target_split": 0.25,
        "targets_start_with_cargoes": False,
        "shuffle_entities": True,
        "bounty_factor": 0.5,
        "reward_type": "sparse",
        "camera": {
            "location": [[-400, 0]],
            "location_random_range": [[300, 500, -100, 100]],
            "radius": 30,
            "min_viewing_angle": 45,
            "max_sight_range": 1200,
            "rotation_step": 4,
            "zooming_step": 1.5,
        },
        "target": {
            "location": [[0, 300]],
            "location_random_range": [[-100, 100, -50, 50]],
            "step_size": 15,
            "sight_range": 400,
        },
        "obstacle": {
            "location": [[0, -500]],
            "location_random_range": [],
            "radius_random_range": [40, 80],
            "transmittance": 0.2,
        },
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, newline):
    expected = Config(VERSION_1, name="Cour d'été 庭 🎥")
    for text in edited("Yard", expected.name), json.dumps(expected.to_dict(), indent="\t"):
        assert load(text.replace("\n", newline).encode(encoding)) == expected


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[("2000", spelling) for spelling in ["2e3", "2_000", "2000.0", '"2000"', "02000", "+2000", "!!int 2000"]],
        *[("true", spelling) for spelling in ["True", "yes", "ON", "'true'", "1"]],
        *[("false", spelling) for spelling in ["FALSE", "no", "off", "0"]],
        ("sparse", "Sparse"),
        ("0.25", ".25"),
        ("-400", "−400"),
        ("\nversion: 1", "\n---"),
        ("transmittance: 0.2", "transmittance: 0.2\n  location_random_range:\n---"),
        ("bounty_factor: 0.5", "<<: [{bounty_factor: 0.5, name: Overridden}, {bounty_factor: 9}]"),
    ],
)
def test_other_spellings_read_the_same(load, old, new):
    assert load(edited(old, new)) == Config(VERSION_1)


@pytest.mark.parametrize("name", ["no", "1.10", "2024-01-02", "12:30"])
def test_a_name_is_kept_as_typed(load, name):
    assert load(edited("Yard", name)).name == name


def test_a_section_left_empty_has_no_entities(load):
    assert load(CLEAN.split("obstacle:")[0] + "obstacle:\n") == Config(VERSION_1, obstacle=None)


def test_anchors(load):
    config = load("camera: &both\n  location_random_range: [&box [1, 2, 3, 4], *box]\ntarget: *both")
    assert config.camera.ranges == config.target.ranges == 2 * ((1, 2, 3, 4),)


def test_an_anchor_may_be_defined_again(load):
    config = load("target: {location: [&here [1, 2], *here, &here [3, 4], *here]}")
    assert config.target.location == ((1, 2), (1, 2), (3, 4), (3, 4))


def test_the_largest_map_fits_within_the_limits_on_files(load):
    corner = [-999.1234567890123, -999.1234567890123]
    section = {"location_random_range": limits.MAX_ENTITIES * [{"low": corner, "high": [0, 0]}]}
    largest = {"camera": section, "target": section, "obstacle": section | {"radius": 1}}
    assert load("# read as YAML\n" + json.dumps(largest, indent=4)) == Config(largest)


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{9 * f'*a{n},'}]\n" for n in range(30))
MERGE_BOMB = "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [*a{n}, *a{n}]}}\n" for n in range(40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("# to do\n---\n", "the file is empty"),
        ("- 1\n- 2", "the file must be a mapping of keys to values, not [1, 2]"),
        (edited("  radius: 30", "  radius: 30\n  radius: 31"), "line 17: duplicate key 'radius'"),
        ('{"name": "a",\n "name": "b"}', "line 2: duplicate key 'name'"),
        (edited("  radius: 30", "\tradius: 30"), "line 16: YAML allows no tab here; use spaces"),
        (edited("  step_size", "\tstep_size"), "line 26: YAML allows no tab here; use spaces"),
        (edited("  rotation_step", "\trotation_step"), "line 19: YAML allows no tab here; use spaces"),
        (edited("[0, 300]", "[0, 300"), "from line 23"),
        (edited("0.5", "0,5"), "bounty_factor must be a number from 0 to 1000 (with a point for decimals"),
        (edited("[0, 300]", "[0,5, 300]"), "target.location[0] must be [x, y], not [0, 5, 300]"),
        (edited("[40, 80]", "[80, 40]"), "obstacle.radius_random_range is reversed: low 80 is above high 40"),
        (edited("1200", ".nan"), "camera.max_sight_range must be a number from 1e-06 to 1e+09, not '.nan'"),
        ('{"bounty_factor": NaN}', "bounty_factor must be a number from 0 to 1000, not nan"),
        (edited("-400", "-4000"), "camera.location[0][0] must be on the map, from -1000 to 1000, not -4000"),
        (
            edited("[0, 300]", "[0, -470]"),
            "target.location[0] at [0.0, -470.0] is inside obstacle.location[0]",
        ),
        (edited("Yard", "Été").encode("cp1252"), "line 3: this is not Unicode text; save the file as UTF-8"),
        (edited("Yard", "Ya\0rd"), "line 3: the character U+0000 is not allowed"),
        (edited("Yard", "!!python/name:os.getcwd"), "line 3: the tag '!!python/name:os.getcwd' is not"),
        (CLEAN + "---\n" + CLEAN, "a second document follows"),
        ("name: !%C0%80 x", "escape"),
        ("[1]: 2", "line 1: a key must be text"),
        ("<<: 5", "line 1: expected a mapping or list of mappings for merging"),
        ("target: &self [*self]", "line 1: with aliases written out, there are more than 100,000 values"),
        ("target: *other", "line 1: found undefined alias 'other'"),
        (MERGE_BOMB, "with aliases written out, there are more than 100,000 values"),
        ('{"target": ' + 20 * "[" + 20 * "]" + "}", "the nesting is deeper than the limit of 16"),
        (b"PK\3\4\xff", "this is an archive"),
        (ALIAS_BOMB, "line 6: with aliases written out, there are more than 100,000 values"),
        (20 * "- " + "x", "the nesting is deeper than the limit of 16"),
        (100_000 * "[", "nesting"),
        (edited("name: ", "name:\xa0"), "line 3: U+00A0 looks like a space, but YAML needs a plain one"),
        (edited("version: ", "version:\xa0"), "line 2: U+00A0 looks like a space"),
        (edited("  radius: 30", "\u3000radius: 30"), "line 16: U+3000 looks like a space"),
        (CLEAN + limits.MAX_FILE_BYTES * "#", "larger than the limit of 1,048,576 bytes"),
    ],
    ids=lambda value: repr(value[-24:]),
)
def test_a_bad_file_is_named_with_the_place_and_the_cause(load, tmp_path, content, message):
    with pytest.raises(MateError) as error:
        load(content)
    assert str(error.value).startswith(f"{tmp_path / 'map.yaml'}: ")
    assert message in str(error.value)

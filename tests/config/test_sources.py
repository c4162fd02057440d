from pathlib import Path

import pytest

import mate
from mate.config import Config
from mate.errors import MateError
from tests.platforms import IS_WINDOWS

ONE_TARGET = "target: {location: [[0, 0]]}"


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", [None, "4v8-9", "MATE-4v8-9.yaml", "mate-4V8-9.YML", Path("MATE-4v8-9.yaml")])
def test_spellings_of_a_preset(name):
    assert Config(name) == Config("MATE-4v8-9")


def test_a_file_wins_over_the_preset_of_its_name_but_not_over_the_default():
    Path("MATE-4v8-9").write_text(ONE_TARGET)
    assert Config("MATE-4v8-9").num_targets == 1
    assert Config().num_targets == 8


def test_a_folder_does_not_hide_a_preset():
    Path("4v2-9").mkdir()
    assert Config("4v2-9").num_targets == 2


@pytest.mark.parametrize("name", ["map.YML", "map", "map.json", "mes cartes/été 1.yaml"])
def test_a_file_may_have_any_name(name, tmp_path, monkeypatch):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(ONE_TARGET)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    assert Config(name) == Config(f"~/{name}") == Config({"target": {"location": [[0, 0]]}})


def test_an_error_says_when_overrides_may_be_the_cause():
    Path("map.yaml").write_text(ONE_TARGET)
    with pytest.raises(MateError, match=r"^map\.yaml with overrides: bounty_factor"):
        Config("map.yaml", bounty_factor=-1)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("MATE-Navigaton", "did you mean 'MATE-Navigation'?"),
        (
            "16v32-9",
            "mate generate --num-cameras 16 --num-targets 32 --num-obstacles 9 --path MATE-16v32-9.yaml",
        ),
        ("maps/MATE-4v8-9.yaml", "cannot read maps/MATE-4v8-9.yaml: there is no such file"),
        ("yard.yaml", "cannot read yard.yaml: there is no such file in "),
        ("MATE-1v3-0.yaml", "If your own project has this map"),
        ("~nobody-at-all/map.yaml", "there is no such file"),
        (".", "it is a folder"),
        (5000 * "x", "unknown preset or file" if IS_WINDOWS else "cannot read"),
        ("", "config must be a preset's name, a path or a mapping"),
        ("target:\n  location: []", "config must be a preset's name, a path or a mapping"),
        (7, "config must be a preset's name, a path or a mapping, not 7"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_neither_a_preset_nor_a_file(config, message):
    with pytest.raises(MateError) as error:
        Config(config)
    assert message in str(error.value)
    assert len(str(error.value)) < 400


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [({"id": "yard.yaml"}, "config='yard.yaml'"), ({"num_cameras": 3}, "mate generate --num-cameras")],
)
def test_make_says_how_to_give_a_map(arguments, advice):
    with pytest.raises(MateError, match=advice):
        mate.make(**arguments)

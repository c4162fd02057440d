import shlex
from pathlib import Path

import pytest
from PIL import Image

from mate.cli import main
from mate.config import Config
from mate.config.generator import generate
from mate.errors import MateError
from tests.forks import python


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    """The exit code of ``mate generate COMMAND``."""
    try:
        return main(["generate", *shlex.split(command)]) or 0
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize("path", ["map.yaml", "map.json"])
def test_every_flag_reaches_the_file(path):
    counts = "--num-cameras 3 --num-targets 5 --num-obstacles 2"
    assert run(f"--path {path} {counts} --num-cargoes-per-target 6 --obstacle-transmittance 0.3 --seed 7") == 0
    assert Config(path) == generate(3, 5, 2, num_cargoes_per_target=6, obstacle_transmittance=0.3, seed=7)
    assert Path(path).read_text().startswith("{") == path.endswith(".json")


def test_the_command_in_the_error_for_a_missing_preset_makes_that_map():
    with pytest.raises(MateError) as error:
        Config("3v5-2")
    assert run(str(error.value).split("mate generate")[1]) == 0
    assert Config("MATE-3v5-2.yaml").name == "MultiAgentTracking(3v5, 2)"


def test_the_module_is_the_same_command_and_prints_without_a_path(capsys):
    printed = python("-m", "mate.assets.generator").stdout
    assert run("") == 0
    assert capsys.readouterr().out == printed
    Path("printed.yaml").write_text(printed)
    assert Config("printed.yaml") == generate(4, 8, 9)


@pytest.mark.parametrize(
    ("command", "picture"),
    [
        ("--path yard.yaml --plot", "yard.png"),
        ("--plot", "map.png"),
        ("--num-cameras 0 --plot a.png", "a.png"),
    ],
)
def test_plot_saves_a_picture_with_no_screen(command, picture, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert run(command) == 0
    with Image.open(picture) as image:
        colours = {colour for _, colour in image.convert("RGB").getcolors(2**24)}
    assert (0xF2, 0xB1, 0x34) in colours  # the warehouses


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("--num-cameras 1001", "the number of cameras must be a whole number from 0 to 1000"),
        ("--num-targets 0", "the number of targets"),
        ("--num-obstacles -1", "the number of obstacles"),
        ("--num-cargoes-per-target 3", "num_cargoes_per_target"),
        ("--obstacle-transmittance nan", "transmittance"),
        ("--seed -1", "the seed"),
        pytest.param(f"--seed {5000 * 'x'}", "x...x", id="long"),
        ("--plot map.doc", "--plot must end in one of .png"),
        ("--plot missing/map.png", f"cannot write {Path('missing/map.png')}"),
        ("--path map.png --plot", "the same file"),
    ],
)
def test_bad_input_is_one_line_and_leaves_the_old_map(command, cause, capsys):
    Path("map.yaml").write_text("old")
    assert run(f"--path map.yaml {command}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"map.yaml": "old"}

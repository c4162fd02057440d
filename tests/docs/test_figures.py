"""The figures have the cells that the code has, and none can go missing from the manual."""

import os
import re
import subprocess
import sys

import pytest

from mate import layout
from mate.constants import Team
from tests.docs.pages import DOCS, PAGES, blocks_of

DEFAULT_MAP = layout.Counts(4, 8, 9)
ROWS = {"camera": layout.CAMERA_ROW, "target": layout.TARGET_ROW, "obstacle": layout.OBSTACLE_ROW}
ARRAYS = {
    "camera-observation": layout.observation_parts(Team.CAMERA, DEFAULT_MAP),
    "target-observation": layout.observation_parts(Team.TARGET, DEFAULT_MAP),
    "global-state": layout.state_parts(DEFAULT_MAP),
}


def calls_in(figure, macro):
    """The arguments of each use of a macro, which takes one line."""
    source = (DOCS / "figures" / f"{figure}.tikz").read_text(encoding="utf-8")
    return [line.split("}{") for line in re.findall(rf"^\\{macro}{{(.*)}}$", source, re.MULTILINE)]


def cells_in(argument):
    return argument.split(", ") if argument else []


@pytest.mark.parametrize("kind", ROWS)
def test_state_figures_have_a_cell_for_each_value(kind):
    [(_, public, private)] = calls_in(f"{kind}-state", "staterow")
    drawn = [False] * len(cells_in(public)) + [True] * len(cells_in(private))
    assert drawn == [column.private for column in ROWS[kind] for _ in range(column.width)]


@pytest.mark.parametrize("figure", ARRAYS)
def test_array_figures_have_the_parts_of_the_array(figure):
    parts = list(ARRAYS[figure].values())
    drawn = [(int(repeats), len(cells_in(cells))) for *_, repeats, cells in calls_in(figure, "segment")]
    assert drawn == [(part.rows, layout.width_of(part.columns)) for part in parts]
    assert calls_in(figure, "strip") == [[str(parts[-1].stop)]]


@pytest.mark.parametrize("figure", ARRAYS)
def test_array_figures_use_the_symbols_of_the_state_figures(figure):
    for kind, _, _, cells in calls_in(figure, "segment"):
        if kind in ROWS:
            [(_, public, private)] = calls_in(f"{kind}-state", "staterow")
            assert cells_in(cells) in (cells_in(public) + rest for rest in ([r"\seen"], cells_in(private)))


def test_every_figure_is_on_a_page():
    blocks = [block for page in PAGES for block in blocks_of(page.read_text(encoding="utf-8"))]
    directives = "".join(block.code for block in blocks if block.language == "{tikz}")
    included = set(re.findall(r":include: figures/(\S+)", directives))
    assert included == {figure.name for figure in (DOCS / "figures").glob("*.tikz")}


def test_without_latex_the_build_stops_and_says_what_to_install(tmp_path):
    build = subprocess.run(
        [sys.executable, "-m", "sphinx", "--quiet", DOCS, tmp_path],
        env={**os.environ, "PATH": str(tmp_path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert build.returncode == 1
    assert "figures need pdflatex and pdf2svg" in build.stderr
    assert not list(tmp_path.glob("*.html"))

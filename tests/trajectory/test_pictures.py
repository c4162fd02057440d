"""A trajectory's figures, and its display in a notebook."""

import base64
import io
import re
import sys

import imageio_ffmpeg
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import mate
from mate.config.plot import plot_map
from mate.rendering import timeline
from mate.rendering.palette import CARGO, SEEN, UNSEEN

STEPS = 60


class Stage(mate.Wrapper):
    """Camera 0 looks east from the centre and is off from step 30. At step 45, target 0 is carried to the south."""

    def before_step(self, states):
        step = states.episode_step[0]
        states.cameras.is_active = step < 30
        states.cameras.orientation = 0
        if step in (0, 45):
            states.targets.location[:, 0] = (600, -150) if step == 0 else (-600, -700)
            states.targets.location[:, 1] = (-600, 300)


def still(observations):
    return np.zeros((*observations.shape[:2], 2))


def northward(observations):
    return still(observations) + np.array([0, 8])


@pytest.fixture(scope="module")
def trajectory():
    return mate.record_episode("1v2-0", still, northward, wrappers=[Stage], max_episode_steps=STEPS)


@pytest.fixture(autouse=True)
def close_figures():
    mpl.use("agg")
    yield
    plt.close("all")


def color_at(ax, place):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    x, y = ax.transData.transform(place)
    return tuple(pixels[int(len(pixels) - y), int(x), :3].tolist())


def test_paths_show_where_a_target_was_unseen_and_not_where_it_was_carried(trajectory):
    ax = trajectory.plot()
    ax.figure.set_dpi(400)
    places = trajectory.states.targets.location[:, 0]
    assert trajectory.camera_target_view_mask[[15, 38], 0, 0].tolist() == [True, False]
    assert [color_at(ax, places[step]) for step in (15, 38, 49)] == [SEEN, UNSEEN, UNSEEN]
    assert color_at(ax, 0.4 * places[45] + 0.6 * places[46]) == (255, 255, 255)


def test_a_step_is_drawn_in_map_coordinates(trajectory):
    for step, is_lit in ((10, True), (40, False)):
        ax = trajectory.plot(step)
        assert (color_at(ax, (330, 40)) != (255, 255, 255)) == is_lit
        assert color_at(ax, (960, 960)) == CARGO[0]


def test_the_timeline_has_each_sighting_and_the_coverage(trajectory):
    ax = trajectory.plot_timeline()
    assert [color_at(ax, place) != (255, 255, 255) for place in ((29.5, 0), (30.5, 0), (15, 1))] == [True, False, False]
    assert ax.lines[0].get_ydata()[1:].tolist() == [0.5] * 30 + [0] * 30


def test_a_timeline_of_too_many_bars_shows_fewer_steps_and_says_so(monkeypatch):
    monkeypatch.setattr(timeline, "MAX_BARS", 10)
    ax = mate.record_episode("4v8-9", "random", max_episode_steps=200).plot_timeline()
    assert re.fullmatch(r"step \(the bars show one in \d+\)", ax.get_xlabel())


@pytest.mark.parametrize("has_own_axes", [False, True])
@pytest.mark.parametrize("method", ["plot", "plot_timeline"])
def test_matplotlibs_defaults_save_vectors_and_no_type_3_font(trajectory, method, has_own_axes):
    own = plt.subplots()[1] if has_own_axes else None
    ax, file = getattr(trajectory, method)(ax=own), io.BytesIO()
    plt.savefig(file, format="pdf")
    assert ax is plt.gca()
    assert has_own_axes or ax.figure.get_figwidth() == pytest.approx(8 / 2.54)
    assert b"/Type3" not in file.getvalue()
    assert b"/Subtype /Image" not in file.getvalue()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"step": STEPS + 1}, "from 0 to 60"), ({"step": True}, "step must be"), ({"ax": [1]}, "one matplotlib Axes")],
)
def test_bad_input_opens_no_figure(trajectory, arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        trajectory.plot(**arguments)
    assert not plt.get_fignums()


def test_a_maps_name_stays_text_in_the_picture_of_the_map():
    figure = plot_map(mate.Config("2v4-9", name=r"$\nothing$"))
    figure.savefig(io.BytesIO(), format="svg")
    assert figure.axes[0].get_title().startswith(r"$\nothing$")


def test_a_step_with_too_many_shadows_is_refused_and_its_paths_are_drawn():
    anywhere = [[-900, 900, -900, 900]]
    cameras, obstacles = ({"location_random_range": count * anywhere, "radius": 1} for count in (51, 1000))
    trajectory = mate.record_episode(None, still, still, camera=cameras, obstacle=obstacles, max_episode_steps=1)
    with pytest.raises(mate.MateError, match=r"51 cameras see among 1000 obstacles.*50,000"):
        trajectory.plot(0)
    assert "<img" in trajectory._repr_html_()


def embedded_in(html, kind):
    return base64.b64decode(re.search(f'src="data:{kind};base64,([^"]+)"', html)[1])


def test_a_notebook_gets_a_video_with_a_bounded_number_of_frames(trajectory, tmp_path, monkeypatch):
    monkeypatch.setattr("mate.trajectory.pictures.NOTEBOOK_FRAMES", 12)
    html = trajectory._repr_html_()
    (tmp_path / "a.mp4").write_bytes(embedded_in(html, "video/mp4"))
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "a.mp4")[0] == 11
    assert "one step in 6" in html


def test_with_no_extras_a_notebook_gets_the_paths_and_a_name_stays_text(monkeypatch):
    for module in ("imageio_ffmpeg", "matplotlib"):
        monkeypatch.setitem(sys.modules, module, None)
    html = mate.record_episode("2v4-9", name="<script>&", max_episode_steps=40)._repr_html_()
    assert "&lt;script&gt;&amp;" in html
    pixels = np.asarray(Image.open(io.BytesIO(embedded_in(html, "image/png"))))
    assert (pixels[:440] == UNSEEN).all(axis=-1).any()

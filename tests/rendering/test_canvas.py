import numpy as np
import pytest

from mate.errors import MateError
from mate.rendering import Scene, paint
from tests.rendering.worlds import changes, colors_at, state

SCENE = Scene.from_state(state())
RED = [255, 0, 0]


def drawn(*overlays, size=800):
    return paint(SCENE, size, overlays)


def extent(overlay, size=800):
    """Left, bottom, right and top of what the overlay draws."""
    changed = changes(drawn(size=size), drawn(overlay, size=size))
    return [*changed.min(axis=0), *changed.max(axis=0)]


@pytest.mark.parametrize("size", [400, 800, (700, 1000)])
@pytest.mark.parametrize(
    "overlay",
    [
        lambda canvas: canvas.line([(100, -500), (500, -300), (200, -100)]),
        lambda canvas: canvas.circle((300, -300), 200),
        lambda canvas: canvas.circle(np.array([300, -300]), 200, fill="#ff0000"),
        lambda canvas: canvas.polygon([(100, -500), (500, -500), (500, -100), (100, -100)], color=RED),
    ],
)
def test_shapes_are_in_map_coordinates(overlay, size):
    assert extent(overlay, size) == pytest.approx([100, -500, 500, -100], abs=10)


def test_fill_outline_and_opacity():
    ground = colors_at(drawn(), (30, 30))
    ring = drawn(lambda canvas: canvas.circle((0, 0), 300, color="red", width=4))
    assert colors_at(ring, [(300, 0), (30, 30)]).tolist() == [RED, ground.tolist()]
    veil = drawn(lambda canvas: canvas.circle((0, 0), 300, fill="red", opacity=0.5))
    assert colors_at(veil, (30, 30)) == pytest.approx((ground + RED) / 2, abs=2)


def test_edges_are_antialiased():
    frame = drawn(lambda canvas: canvas.circle((0, 0), 300, fill="black"))
    assert len(np.unique(frame[250:550, 250:550, 0])) > 100


@pytest.mark.parametrize(("align", "share"), [("left", 0), ("center", 0.5), ("right", 1)])
def test_text_is_aligned_at_its_location(align, share):
    left, bottom, right, top = extent(lambda canvas: canvas.text((100, 200), 2024, size=30, align=align))
    assert (left + share * (right - left), (bottom + top) / 2) == pytest.approx((100, 200), abs=8)


def test_later_drawing_covers_text_and_the_reverse():
    def text(canvas):
        canvas.text((0, 0), "two\nlines", size=30)

    def disc(canvas):
        canvas.circle((0, 0), 300, fill="red")

    assert np.array_equal(drawn(text, disc), drawn(disc))
    assert len(changes(drawn(disc, text), drawn(disc))) > 100


def test_text_is_cut_at_the_edge_of_the_picture():
    assert extent(lambda canvas: canvas.text((-1090, 0), "half of this"))[0] < -1080


@pytest.mark.parametrize(
    "overlay",
    [
        lambda canvas: canvas.line([]),
        lambda canvas: canvas.line([(5, 5), (5, 5)]),
        lambda canvas: canvas.polygon([(1, 1)], fill="red"),
        lambda canvas: canvas.circle((0, 0), 0, fill="red"),
        lambda canvas: canvas.circle((0, 0), 100_000),
        lambda canvas: canvas.text((0, 0), " "),
        lambda canvas: canvas.text((-5000, 5000), "far away"),
    ],
)
def test_empty_and_distant_things_leave_no_mark(overlay):
    assert np.array_equal(drawn(overlay), drawn())


@pytest.mark.parametrize(
    ("overlay", "message"),
    [
        (lambda canvas: canvas.line([1, 2, 3, 4]), r"shape \(n, 2\)"),
        (lambda canvas: canvas.line([(0, 0), (np.nan, 0)]), "finite"),
        (lambda canvas: canvas.line([(0, 0), (1e30, 0)]), "within"),
        (lambda canvas: canvas.line([(0, 0), (1, 1)], width=-1), "width"),
        (lambda canvas: canvas.circle((0, 0), -1), "radius"),
        (lambda canvas: canvas.circle((0, 0), 1, opacity=255), "opacity"),
        (lambda canvas: canvas.circle((0, 0), 1, color="reddish"), "colour"),
        (lambda canvas: canvas.circle((0, 0), 1, fill=(1.0, 0.5, 0.0)), "colour"),
        (lambda canvas: canvas.text((0, 0), "a", align="centre"), "did you mean 'center'"),
        (lambda canvas: canvas.text((0, 0), "a" * 1001), "1000 characters"),
    ],
)
def test_bad_input_is_named(overlay, message):
    with pytest.raises(MateError, match=message):
        drawn(overlay)

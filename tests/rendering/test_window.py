"""Real windows on a virtual display, worked by real key presses and read back from the screen."""

import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

from mate.errors import MateError
from mate.rendering import Scene, Viewport, Window, paint
from tests.forks import python
from tests.rendering.desktop import click_close_button, screen, without_display
from tests.rendering.worlds import camera, state

SCENE = Scene.from_state(state([camera()], waiting=2), step=7)
FRAME = paint(SCENE, 301)


@pytest.fixture
def open_window(xdotool):
    """Opens a window at (left, 0) with the keyboard's focus, and returns it with its X id."""
    with ExitStack() as stack:

        def open_window(left=0, **options):
            window = stack.enter_context(Window(301, title=f"window at {left}", **options))
            handle = xdotool("search", "--sync", "--name", f"^window at {left}$")
            xdotool("windowmove", handle, left, 0, "windowfocus", "--sync", handle)
            window.show(FRAME)
            return window, handle

        yield open_window


def show_until(window, condition, frame=FRAME):
    deadline = time.monotonic() + 10
    window.show(frame)
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        window.show(frame)


def test_two_windows_show_their_own_frames_pixel_for_pixel(open_window):
    (first, _), (second, _) = open_window(), open_window(left=400)
    show_until(first, lambda: np.array_equal(screen(0, 0, 301, 301), FRAME))
    show_until(second, lambda: np.array_equal(screen(400, 0, 301, 301), 255 - FRAME), 255 - FRAME)
    first.close()
    show_until(second, lambda: np.array_equal(screen(400, 0, 301, 301), FRAME))


def test_keys_reach_the_window_that_has_the_focus(open_window, xdotool):
    (other, _), (window, _) = open_window(), open_window(left=400)
    xdotool("key", "space", "a", "3", "equal", "keydown", "Left")
    show_until(window, lambda: window.held == {"left"})
    xdotool("keyup", "Left")
    show_until(window, lambda: not window.held)
    other.show(FRAME)
    assert window.presses() == ["space", "a", "3", "equal", "left"]
    assert window.presses() == other.presses() == []


def test_losing_the_focus_lets_go_of_keys(open_window, xdotool):
    (_, other), (window, _) = open_window(), open_window(left=400)
    xdotool("keydown", "w")
    show_until(window, lambda: "w" in window.held)
    xdotool("windowfocus", "--sync", other, "keyup", "w")
    show_until(window, lambda: not window.held)


def test_the_mouse_is_in_map_coordinates_when_the_frame_is_scaled(open_window, xdotool):
    window, handle = open_window(legend={"Space": "pause"})
    legend_height = int(xdotool("getwindowgeometry", handle).split("x")[-1]) - 301
    xdotool("windowsize", handle, 802, 602 + legend_height)
    show_until(window, lambda: window.picture_size == (802, 602))
    x, y = 2 * Viewport.of(301).to_pixels((500, -250)) + (100, 0)
    xdotool("mousemove", round(x), round(y), "click", 4, "mousedown", 1)
    show_until(window, lambda: "mouse_left" in window.held)
    assert window.mouse == pytest.approx((500, -250), abs=6)
    assert window.presses() == ["wheel_up", "mouse_left"]
    xdotool("mouseup", 1, "mousemove", 1200, 1000)
    show_until(window, lambda: window.mouse is None and not window.held)


def test_a_frame_of_picture_size_fills_a_resized_window(open_window, xdotool):
    window, handle = open_window()
    xdotool("windowsize", handle, 640, 450)
    show_until(window, lambda: window.picture_size == (640, 450))
    frame = paint(SCENE, window.picture_size)
    show_until(window, lambda: np.array_equal(screen(0, 0, 640, 450), frame), frame)


def test_the_legend_lies_under_the_picture_and_can_change(open_window):
    window, _ = open_window(legend={"Space": "pause"})
    show_until(window, lambda: np.array_equal(screen(0, 0, 301, 301), FRAME))
    before = screen(0, 301, 301, 30)
    window.legend["Space"] = "resume"
    show_until(window, lambda: not np.array_equal(screen(0, 301, 301, 30), before))
    window.legend |= {str(number): "a long explanation" for number in range(4)}
    assert window.picture_size[1] < 301


@pytest.mark.parametrize("how", ["escape", "button", "call"])
def test_closing_is_reported_and_can_be_repeated(open_window, xdotool, how):
    window, handle = open_window()
    assert not window.closed
    if how == "escape":
        xdotool("key", "Escape")
    elif how == "button":
        click_close_button(handle)
    else:
        window.close()
    show_until(window, lambda: window.closed)
    window.close()
    show_until(window, lambda: not screen(0, 0, 301, 301).any())


def test_frames_come_no_faster_than_the_fps(open_window):
    start = time.perf_counter()
    window, _ = open_window(fps=10)
    for _ in range(5):
        window.show(FRAME)
    assert time.perf_counter() - start >= 0.5


def test_a_bad_fps_is_refused_before_a_window_opens():
    with pytest.raises(MateError, match="fps"):
        Window(fps=0)


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 can be left with no display")
def test_with_no_display_the_error_is_one_line_that_names_the_alternatives():
    code = """
from mate.errors import MateError
from mate.rendering import Window
for attempt in range(2):
    try:
        Window()
    except MateError as error:
        print(error)
"""
    result = python("-c", code, env=without_display())
    assert result.stderr == ""
    assert ["rgb_array" in line and "--save-video" in line for line in result.stdout.splitlines()] == [True] * 2

"""A resizable window that shows frames, and reports keys and the mouse."""

import time
from collections import deque
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Self

import numpy as np

from mate.errors import MateError, real_number
from mate.rendering.palette import GROUND, INK, MUTED, PAPER
from mate.rendering.surface import PixelSurface, text_width
from mate.rendering.viewport import Viewport
from mate.utils.picture_size import DEFAULT_SIZE, MAX_SIZE, MIN_SIZE, Size

_BUTTONS = {1: "mouse_left", 2: "mouse_middle", 4: "mouse_right"}
_POLL_INTERVAL = 0.02  # seconds; however low the fps, closing and resizing are noticed this soon
_TEXT_SIZE, _ROW_HEIGHT, _MARGIN, _PADDING, _GAP = 13, 26, 6, 6, 16  # pixels, in the legend


class Window:
    """A window on the screen, open until `close`, its close button or Escape.

    Keys have pyglet's names in lower case (``"a"``, ``"1"``, ``"space"``, ``"left"``, ``"equal"``). The mouse
    adds ``"mouse_left"``, ``"mouse_middle"``, ``"mouse_right"``, ``"wheel_up"`` and ``"wheel_down"``.
    Input is read during `show`, so a paused program keeps showing its last frame.

    Attributes:
        fps: `show` returns at most this many times a second; None for no limit.
        legend: keys and their meanings, listed under the picture.
        held: the keys and buttons that are down.
    """

    def __init__(
        self,
        size: Size = DEFAULT_SIZE,
        fps: float | None = 60,
        title: str = "MATE",
        legend: Mapping[str, str] | None = None,
    ) -> None:
        self._viewport = Viewport.of(size)
        self.fps = fps
        self.legend = dict(legend or {})
        self.held: set[str] = set()
        self._presses: deque[str] = deque(maxlen=256)
        self._pointer: tuple[float, float] | None = None
        self._textures: dict[str, Any] = {}
        self._due = 0.0
        self._closing = self._closed = False
        self._size = self._viewport.width, self._viewport.height
        self._size = self._size[0], self._size[1] + len(self._strip())
        self._pyglet, self._window = _open(*self._size, title)
        self._listen()

    @staticmethod
    def require_display() -> None:
        """Raise what opening a window would raise, and show nothing."""
        _open(MIN_SIZE, MIN_SIZE, "", visible=False)[1].close()

    @property
    def fps(self) -> float | None:
        return self._fps

    @fps.setter
    def fps(self, value: float | None) -> None:
        self._fps = None if value is None else real_number("fps", value, 0.01)

    @property
    def closed(self) -> bool:
        """Whether the window is gone. Showing a frame then does nothing."""
        return self._closed

    @property
    def picture_size(self) -> tuple[int, int]:
        """The (width, height) at which a frame fills the window. Other frames are scaled to fit."""
        width, height = np.clip(self._room(), MIN_SIZE, MAX_SIZE).tolist()
        return width, height

    @property
    def mouse(self) -> tuple[float, float] | None:
        """The pointer in map coordinates, or None while it is outside the window."""
        if self._pointer is None:
            return None
        left, bottom, width, height = self._placement()
        pixel = np.array([self._pointer[0] - left, bottom + height - self._pointer[1]])
        x, y = self._viewport.to_map(pixel * self._viewport.width / width).tolist()
        return x, y

    def presses(self) -> list[str]:
        """What has been pressed since the last call, in order."""
        presses = list(self._presses)
        self._presses.clear()
        return presses

    def show(self, pixels: np.ndarray, wait: bool = True) -> None:
        """Read input, and show a frame. With `wait`, first wait until the next frame is due."""
        if not self._closed:
            self._window.switch_to()
            self._window.dispatch_events()
            if wait:
                self._wait()
            self._size = self._window.get_size()
        if self._closing:
            self.close()
        if self._closed:
            return
        self._viewport = Viewport(pixels.shape[1], pixels.shape[0])
        self._window.switch_to()
        self._pyglet.gl.glClearColor(1, 1, 1, 1)
        self._window.clear()
        self._blit("frame", pixels, *self._placement())
        if self.legend:
            strip = self._strip()
            self._blit("legend", strip, 0, 0, strip.shape[1], len(strip))
        self._window.flip()

    def close(self) -> None:
        """Close the window, if it is open."""
        if not self._closed:
            self._closed = True
            self.held.clear()
            self._window.switch_to()
            while self._textures:
                self._textures.popitem()[1].delete()
            self._window.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wait(self) -> None:
        while not self._closing and (left := self._due - time.perf_counter()) > 0:
            time.sleep(min(left, _POLL_INTERVAL))
            self._window.dispatch_events()
        # Count from when this frame was due, so oversleeping does not add up; but never race to catch up.
        period, now = 1 / self._fps if self._fps else 0, time.perf_counter()
        self._due = (self._due if now - self._due < period / 2 else now) + period

    def _strip(self) -> np.ndarray:
        return _paint_legend(tuple(self.legend.items()), self._size[0]) if self.legend else np.empty(0)

    def _room(self) -> tuple[int, int]:
        return self._size[0], max(self._size[1] - len(self._strip()), 1)

    def _placement(self) -> tuple[float, float, float, float]:
        """The frame's left, bottom, width and height in the window, whose y points up."""
        room_width, room_height = self._room()
        zoom = min(room_width / self._viewport.width, room_height / self._viewport.height)
        width, height = zoom * self._viewport.width, zoom * self._viewport.height
        return (room_width - width) // 2, len(self._strip()) + (room_height - height) // 2, width, height

    def _blit(self, name: str, pixels: np.ndarray, x: float, y: float, width: float, height: float) -> None:
        rows, columns, _ = pixels.shape
        texture = self._textures.get(name)
        if texture is None or (texture.width, texture.height) != (columns, rows):
            if texture is not None:
                texture.delete()
            texture = self._textures[name] = self._pyglet.image.Texture.create(columns, rows)
        texture.blit_into(self._pyglet.image.ImageData(columns, rows, "RGB", pixels[::-1].tobytes()), 0, 0, 0)
        texture.blit(x, y, width=width, height=height)

    def _listen(self) -> None:
        def name_of(symbol: int) -> str:
            return self._pyglet.window.key.symbol_string(symbol).lower().lstrip("_")

        def press(name: str) -> bool:
            self._closing |= name == "escape"
            self._presses.append(name)
            self.held.add(name)
            return True  # or pyglet would act on Escape itself

        def point(x: float, y: float, *_: object) -> None:
            self._pointer = x, y

        def click(x: float, y: float, button: int, _: int) -> None:
            point(x, y)
            if button in _BUTTONS:
                press(_BUTTONS[button])

        def scroll(x: float, y: float, _: float, up: float) -> None:
            if up:
                self._presses.append("wheel_up" if up > 0 else "wheel_down")

        def leave(*_: object) -> None:
            self._pointer = None

        def ask_to_close() -> bool:
            self._closing = True
            return True

        self._window.push_handlers(
            on_key_press=lambda symbol, _: press(name_of(symbol)),
            on_key_release=lambda symbol, _: self.held.discard(name_of(symbol)),
            on_mouse_press=click,
            on_mouse_release=lambda x, y, button, _: self.held.discard(_BUTTONS.get(button, "")),
            on_mouse_scroll=scroll,
            on_mouse_enter=point,
            on_mouse_motion=point,
            on_mouse_drag=point,
            on_mouse_leave=leave,
            on_deactivate=lambda: self.held.clear(),  # the releases will go to another window
            on_close=ask_to_close,
        )


@lru_cache(maxsize=8)
def _paint_legend(entries: tuple[tuple[str, str], ...], width: int) -> np.ndarray:
    """The strip under the picture: each key on a cap, followed by its meaning, in as many rows as it takes."""
    rows: list[list[tuple[str, str]]] = []
    for entry in entries:
        if not rows or _row_width([*rows[-1], entry]) > width - 2 * _MARGIN:
            rows.append([])
        rows[-1].append(entry)

    surface = PixelSurface(width, len(rows) * _ROW_HEIGHT + 2 * _MARGIN, GROUND)
    for number, row in enumerate(rows):
        x, y = (width - _row_width(row)) / 2, _MARGIN + (number + 0.5) * _ROW_HEIGHT
        for key, meaning in row:
            left, right = round(x) + 0.5, round(x + text_width(key, _TEXT_SIZE) + 2 * _PADDING) + 0.5
            cap = np.array([(left, y - 9.5), (right, y - 9.5), (right, y + 9.5), (left, y + 9.5)])
            surface.fill(cap, PAPER, 1)
            surface.stroke(cap, MUTED, 1, 1, closed=True)
            surface.write((left + right) / 2, y, key, INK, _TEXT_SIZE, "center", bold=True)
            surface.write(right + _PADDING, y, meaning, INK, _TEXT_SIZE, "left", bold=False)
            x += _row_width([(key, meaning)]) + _GAP
    return surface.pixels()


def _row_width(row: list[tuple[str, str]]) -> float:
    texts = sum(text_width(text, _TEXT_SIZE) for entry in row for text in entry)
    return texts + len(row) * (3 * _PADDING + _GAP) - _GAP


def _open(width: int, height: int, title: str, visible: bool = True) -> tuple[Any, Any]:
    """Import pyglet and open a window. Returns both."""
    try:
        import pyglet
        import pyglet.window

        return pyglet, pyglet.window.Window(width, height, title, resizable=True, vsync=False, visible=visible)
    except Exception as error:  # pyglet's differ by platform, and some cannot be imported without a display
        cause = " ".join(str(error).split()) or type(error).__name__
        raise MateError(
            f'cannot open a window ({cause}); with no display, use render_mode="rgb_array" or --save-video'
        ) from error

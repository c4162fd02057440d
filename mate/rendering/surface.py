"""What a picture is drawn on, and the surface that makes pixels: shapes by aggdraw, text by Pillow."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import aggdraw
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from mate.utils.array_pool import ArrayPool

RGB = tuple[int, int, int]
_OVERSAMPLING = 3  # text moves in thirds of a pixel, so a label does not shake inside its moving marker
ALIGNMENTS = {"left": 0.0, "center": 0.5, "right": 1.0}
DIGIT_MIDDLE = 0.35  # the height of the middle of a digit above the baseline, as a share of the text's size
_BLACK, _WHITE = (0, 0, 0), (255, 255, 255)
_Shape = Callable[[Any, list[float], RGB], None]


class Surface(Protocol):
    """A picture that is being drawn, in the pixels of a `Viewport`. What is drawn later lies on top."""

    def fill(self, points: np.ndarray, color: RGB, opacity: float) -> None:
        """Fill the polygon with these (n, 2) corners."""

    def stroke(self, points: np.ndarray, color: RGB, opacity: float, width: float, closed: bool) -> None:
        """Draw a line through these (n, 2) points."""

    def stroke_pieces(self, points: np.ndarray, color: RGB, opacity: float, width: float) -> None:
        """Draw several lines, given as (n, 2) points with a point of NaN before each line."""

    def write(self, x: float, y: float, text: str, color: RGB, size: float, align: str, bold: bool) -> None:
        """Write one line of text, with the middle of its digits at height `y`."""

    def text_width(self, text: str, size: float, bold: bool = False) -> float:
        """The length of a line of text, in the unit of `size`."""


class _Spares(threading.local):
    """The buffers of earlier pictures, kept for reuse. Fresh memory would cost a frame a quarter of its time."""

    def __init__(self) -> None:
        self.frames = ArrayPool((0, 0, 3), np.dtype(np.uint8))
        self.draw: Any = None

    def take_frame(self, width: int, height: int) -> np.ndarray:
        if self.frames.shape != (shape := (height, width, 3)):
            self.frames = ArrayPool(shape, np.dtype(np.uint8))
        return self.frames.empty()

    def take_draw(self, width: int, height: int) -> Any:
        draw, self.draw = self.draw, None
        return draw if draw is not None and draw.size == (width, height) else aggdraw.Draw("RGB", (width, height))


_spares = _Spares()


@dataclass(slots=True)
class _Stamp:
    """A line of text that waits to be blended into the pixels."""

    left: int
    top: int
    right: int
    bottom: int
    alpha: np.ndarray  # (rows, columns, 1)
    color: RGB


class PixelSurface:
    """A `Surface` that makes an antialiased RGB array."""

    def __init__(self, width: int, height: int, background: bytes | RGB) -> None:
        self._width, self._height = width, height
        if isinstance(background, bytes):
            self._draw = _spares.take_draw(width, height)
            self._draw.frombytes(background)
        else:
            self._draw = aggdraw.Draw("RGB", (width, height), background)
        # Handing the pixels from one library to the other is dear, so all text is put down at the end.
        self._stamps: list[_Stamp] = []

    def fill(self, points: np.ndarray, color: RGB, opacity: float) -> None:
        def shape(draw: Any, flat: list[float], color: RGB) -> None:
            # Without a pen of no width, aggdraw swells the shape. Inspecting a pen can crash, so none is kept.
            draw.polygon(flat, aggdraw.Brush(color, round(255 * opacity)), aggdraw.Pen(color, 0, 0))

        self._put(shape, points, color, 0)

    def stroke(self, points: np.ndarray, color: RGB, opacity: float, width: float, closed: bool) -> None:
        def shape(draw: Any, flat: list[float], color: RGB) -> None:
            (draw.polygon if closed else draw.line)(flat, aggdraw.Pen(color, width, round(255 * opacity)))

        self._put(shape, points, color, width / 2)

    def stroke_pieces(self, points: np.ndarray, color: RGB, opacity: float, width: float) -> None:
        for piece in np.split(points, np.flatnonzero(np.isnan(points[:, 0])))[1:]:
            self.stroke(piece[1:], color, opacity, width, closed=False)

    def write(self, x: float, y: float, text: str, color: RGB, size: float, align: str, bold: bool) -> None:
        x -= ALIGNMENTS[align] * text_width(text, size)
        column, right_shift = divmod(round(x * _OVERSAMPLING), _OVERSAMPLING)
        row, down_shift = divmod(round(y * _OVERSAMPLING), _OVERSAMPLING)
        left, top, alpha = _lettering(text, size, bold, right_shift, down_shift)
        left, top = left + column, top + row
        alpha = alpha[max(-top, 0) : max(self._height - top, 0), max(-left, 0) : max(self._width - left, 0)]
        if alpha.size:
            left, top = max(left, 0), max(top, 0)
            self._stamps.append(_Stamp(left, top, left + alpha.shape[1], top + len(alpha), alpha, color))

    def text_width(self, text: str, size: float, bold: bool = False) -> float:
        return text_width(text, size)

    def pixels(self) -> np.ndarray:
        """End the drawing, and return it as a new (height, width, 3) uint8 array."""
        pixels = _spares.take_frame(self._width, self._height)
        pixels.ravel()[:] = np.frombuffer(self._draw.tobytes(), np.uint8)
        _spares.draw = self._draw
        for stamp in self._stamps:
            patch = pixels[stamp.top : stamp.bottom, stamp.left : stamp.right]
            patch[:] = np.rint(patch + (np.array(stamp.color, np.float32) - patch) * stamp.alpha)
        return pixels

    def _put(self, shape: _Shape, points: np.ndarray, color: RGB, margin: float) -> None:
        """Draw a shape, and rub out as much of the waiting text as it covers."""
        flat = points.ravel().tolist()
        shape(self._draw, flat, color)
        if not self._stamps:
            return
        xs, ys = flat[::2], flat[1::2]
        left, right, top, bottom = min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin
        for stamp in self._stamps:
            if stamp.left < right and left < stamp.right and stamp.top < bottom and top < stamp.bottom:
                stencil = aggdraw.Draw("RGB", (stamp.right - stamp.left, stamp.bottom - stamp.top), _WHITE)
                shape(stencil, (points - (stamp.left, stamp.top)).ravel().tolist(), _BLACK)
                uncovered = np.frombuffer(stencil.tobytes(), np.uint8)[::3].reshape(stamp.alpha.shape)
                stamp.alpha = stamp.alpha * uncovered / 255


@lru_cache(maxsize=1024)
def text_width(text: str, size: float) -> float:
    """The length of a line of text, in the unit of `size`."""
    return _font(size).getlength(text) / _OVERSAMPLING


@lru_cache(maxsize=32)
def _font(size: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(max(size * _OVERSAMPLING, 1))  # Aileron, which is part of Pillow


@lru_cache(maxsize=1024)
def _lettering(text: str, size: float, bold: bool, right_shift: int, down_shift: int) -> tuple[int, int, np.ndarray]:
    """A text's opacity in each pixel, after the offsets of its top left pixel from the start of its middle line."""
    padding = math.ceil(0.7 * size) + 1
    width, height = math.ceil(text_width(text, size)) + 2 * padding, 2 * padding
    image = Image.new("L", (width * _OVERSAMPLING, height * _OVERSAMPLING))
    x = padding * _OVERSAMPLING + right_shift
    baseline = round((padding + DIGIT_MIDDLE * size) * _OVERSAMPLING) + down_shift
    weight = 0.025 * size * _OVERSAMPLING if bold else 0
    ImageDraw.Draw(image).text((x, baseline), text, 255, _font(size), anchor="ls", stroke_width=weight)
    image = image.reduce(_OVERSAMPLING)
    left, top, right, bottom = image.getbbox() or (0, 0, 0, 0)
    alpha = np.asarray(image)[top:bottom, left:right, None] / np.float32(255)
    return left - padding, top - padding, alpha

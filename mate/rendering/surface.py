"""Antialiased drawing in pixels: shapes by aggdraw, text by Pillow."""

import math
from functools import lru_cache
from typing import NamedTuple

import aggdraw
import numpy as np
from PIL import Image, ImageDraw, ImageFont

RGB = tuple[int, int, int]
OVERSAMPLING = 3  # text moves in thirds of a pixel, so a label does not shake inside its moving marker
ALIGNMENTS = {"left": 0.0, "center": 0.5, "right": 1.0}


class _Stamp(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int
    alpha: np.ndarray  # (rows, columns, 1)
    color: RGB


class Surface:
    """A picture being drawn. What is drawn later lies on top."""

    def __init__(self, background: np.ndarray) -> None:
        self._height, self._width, _ = background.shape
        self._draw = aggdraw.Draw("RGB", (self._width, self._height))
        self._draw.frombytes(background.tobytes())
        # Handing the pixels from one library to the other is dear, so text waits until a shape covers it.
        self._stamps: list[_Stamp] = []

    def fill(self, points: np.ndarray, color: RGB, opacity: float) -> None:
        """Fill the polygon with these (n, 2) corners."""
        brush = aggdraw.Brush(color, round(255 * opacity))
        # Without a pen of no width, aggdraw swells the shape. Inspecting a pen can crash, so none is kept.
        self._draw.polygon(self._over_text(points, 0), brush, aggdraw.Pen(color, 0, 0))

    def stroke(self, points: np.ndarray, color: RGB, opacity: float, width: float, closed: bool) -> None:
        """Draw a line through these (n, 2) points."""
        draw = self._draw.polygon if closed else self._draw.line
        draw(self._over_text(points, width / 2), aggdraw.Pen(color, width, round(255 * opacity)))

    def write(self, x: float, y: float, text: str, color: RGB, size: float, align: str, bold: bool) -> None:
        """Write one line, with the middle of its digits at height `y`."""
        x -= ALIGNMENTS[align] * text_width(text, size)
        column, right_shift = divmod(round(x * OVERSAMPLING), OVERSAMPLING)
        row, down_shift = divmod(round(y * OVERSAMPLING), OVERSAMPLING)
        left, top, alpha = _lettering(text, size, bold, right_shift, down_shift)
        left, top = left + column, top + row
        alpha = alpha[max(-top, 0) : max(self._height - top, 0), max(-left, 0) : max(self._width - left, 0)]
        if alpha.size:
            left, top = max(left, 0), max(top, 0)
            self._stamps.append(_Stamp(left, top, left + alpha.shape[1], top + len(alpha), alpha, color))

    def pixels(self) -> np.ndarray:
        """A copy of the picture so far: (height, width, 3) uint8."""
        pixels = np.frombuffer(self._draw.tobytes(), np.uint8).reshape(self._height, self._width, 3).copy()
        for stamp in self._stamps:
            patch = pixels[stamp.top : stamp.bottom, stamp.left : stamp.right]
            patch[:] = np.rint(patch + (np.array(stamp.color, np.float32) - patch) * stamp.alpha)
        return pixels

    def _over_text(self, points: np.ndarray, margin: float) -> list[float]:
        """The points as aggdraw takes them, after putting down any waiting text that they might cover."""
        flat = points.ravel().tolist()
        if self._stamps:
            xs, ys = flat[::2], flat[1::2]
            left, right, top, bottom = min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin
            if any(s.left < right and left < s.right and s.top < bottom and top < s.bottom for s in self._stamps):
                self._draw.frombytes(self.pixels().tobytes())
                self._stamps.clear()
        return flat


def blank(width: int, height: int, color: RGB) -> np.ndarray:
    """A picture of one colour."""
    return np.asarray(Image.new("RGB", (width, height), color))


@lru_cache(maxsize=1024)
def text_width(text: str, size: float) -> float:
    """The length of a line of text, in the unit of `size`."""
    return _font(size).getlength(text) / OVERSAMPLING


@lru_cache(maxsize=32)
def _font(size: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(max(size * OVERSAMPLING, 1))  # Aileron, which is part of Pillow


@lru_cache(maxsize=1024)
def _lettering(text: str, size: float, bold: bool, right_shift: int, down_shift: int) -> tuple[int, int, np.ndarray]:
    """Where the ink begins, from the left end of the text's middle line, and how much each pixel gets."""
    padding = math.ceil(0.7 * size) + 1
    width, height = math.ceil(text_width(text, size)) + 2 * padding, 2 * padding
    image = Image.new("L", (width * OVERSAMPLING, height * OVERSAMPLING))
    x = padding * OVERSAMPLING + right_shift
    baseline = round((padding + 0.345 * size) * OVERSAMPLING) + down_shift
    weight = 0.025 * size * OVERSAMPLING if bold else 0
    ImageDraw.Draw(image).text((x, baseline), text, 255, _font(size), anchor="ls", stroke_width=weight)
    image = image.reduce(OVERSAMPLING)
    left, top, right, bottom = image.getbbox() or (0, 0, 0, 0)
    alpha = np.asarray(image)[top:bottom, left:right, None] / np.float32(255)
    return left - padding, top - padding, alpha

"""The strip under a window's picture that says what each key does."""

from functools import lru_cache

import numpy as np

from mate.rendering.palette import GROUND, INK, MUTED, PAPER
from mate.rendering.surface import PixelSurface, text_width

_TEXT_SIZE, _ROW_HEIGHT, _MARGIN, _PADDING, _GAP = 13, 26, 6, 6, 16  # pixels


@lru_cache(maxsize=8)
def paint_legend(entries: tuple[tuple[str, str], ...], width: int) -> np.ndarray:
    """Each key on a cap, followed by its meaning, in as many centred rows as it takes."""
    rows: list[list[tuple[str, str]]] = []
    for entry in entries:
        if not rows or _width([*rows[-1], entry]) > width - 2 * _MARGIN:
            rows.append([])
        rows[-1].append(entry)

    surface = PixelSurface(width, len(rows) * _ROW_HEIGHT + 2 * _MARGIN, GROUND)
    for number, row in enumerate(rows):
        x, y = (width - _width(row)) / 2, _MARGIN + (number + 0.5) * _ROW_HEIGHT
        for key, meaning in row:
            left, right = round(x) + 0.5, round(x + text_width(key, _TEXT_SIZE) + 2 * _PADDING) + 0.5
            cap = np.array([(left, y - 9.5), (right, y - 9.5), (right, y + 9.5), (left, y + 9.5)])
            surface.fill(cap, PAPER, 1)
            surface.stroke(cap, MUTED, 1, 1, closed=True)
            surface.write((left + right) / 2, y, key, INK, _TEXT_SIZE, "center", bold=True)
            surface.write(right + _PADDING, y, meaning, INK, _TEXT_SIZE, "left", bold=False)
            x += _width([(key, meaning)]) + _GAP
    return surface.pixels()


def _width(row: list[tuple[str, str]]) -> float:
    texts = sum(text_width(text, _TEXT_SIZE) for entry in row for text in entry)
    return texts + len(row) * (3 * _PADDING + _GAP) - _GAP

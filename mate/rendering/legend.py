"""The strip under a window's picture that says what each key does."""

from functools import lru_cache

import numpy as np

from mate.rendering.palette import GROUND, INK, MUTED, PAPER
from mate.rendering.surface import Surface, text_width

TEXT_SIZE, ROW_HEIGHT, MARGIN, PADDING, GAP = 13, 26, 6, 6, 16  # pixels


@lru_cache(maxsize=8)
def paint_legend(entries: tuple[tuple[str, str], ...], width: int) -> np.ndarray:
    """Each key on a cap, followed by its meaning, in as many centred rows as it takes."""
    rows: list[list[tuple[str, str]]] = []
    for entry in entries:
        if not rows or _width([*rows[-1], entry]) > width - 2 * MARGIN:
            rows.append([])
        rows[-1].append(entry)

    surface = Surface(width, len(rows) * ROW_HEIGHT + 2 * MARGIN, GROUND)
    for number, row in enumerate(rows):
        x, y = (width - _width(row)) / 2, MARGIN + (number + 0.5) * ROW_HEIGHT
        for key, meaning in row:
            left, right = round(x) + 0.5, round(x + text_width(key, TEXT_SIZE) + 2 * PADDING) + 0.5
            cap = np.array([(left, y - 9.5), (right, y - 9.5), (right, y + 9.5), (left, y + 9.5)])
            surface.fill(cap, PAPER, 1)
            surface.stroke(cap, MUTED, 1, 1, closed=True)
            surface.write((left + right) / 2, y, key, INK, TEXT_SIZE, "center", bold=True)
            surface.write(right + PADDING, y, meaning, INK, TEXT_SIZE, "left", bold=False)
            x += _width([(key, meaning)]) + GAP
    return surface.pixels()


def _width(row: list[tuple[str, str]]) -> float:
    texts = sum(text_width(text, TEXT_SIZE) for entry in row for text in entry)
    return texts + len(row) * (3 * PADDING + GAP) - GAP

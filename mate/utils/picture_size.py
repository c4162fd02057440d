"""The sizes that a picture may have. They can be checked without loading what draws it."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from mate.errors import whole_number

Size = int | tuple[int, int]
DEFAULT_SIZE, MIN_SIZE, MAX_SIZE = 800, 16, 4096


def as_size(size: Size) -> tuple[int, int]:
    """Width and height in pixels, from one side or both."""
    given = size.tolist() if isinstance(size, np.ndarray) else size
    is_pair = isinstance(given, Sequence) and not isinstance(given, str | bytes) and len(given) == 2
    sides = cast(Sequence[object], given) if is_pair else (given, given)
    width, height = (whole_number("a picture's size", side, MIN_SIZE, MAX_SIZE) for side in sides)
    return width, height

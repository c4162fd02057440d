"""The sizes that a picture may have. They can be checked without loading what draws it."""

from mate.errors import whole_number

Size = int | tuple[int, int]
DEFAULT_SIZE, MIN_SIZE, MAX_SIZE = 800, 16, 4096


def as_size(size: Size) -> tuple[int, int]:
    """Width and height in pixels, from one side or both."""
    sides = size if isinstance(size, tuple | list) and len(size) == 2 else (size, size)
    width, height = (whole_number("a picture's size", side, MIN_SIZE, MAX_SIZE) for side in sides)
    return width, height

"""The recorder's buffer for the episodes that are under way."""

import zlib

import numpy as np

_PAGE_LENGTHS = 4, 64  # entries; fewer hardly compress
_PAGES_BYTES = 2**26


class EpisodeBuffer:
    """A growing list of records for each world, written for all worlds at once.

    Each world has one open page. A full one is compressed, as most of a world is the same from step to step.
    """

    def __init__(self, num_worlds: int, dtype: np.dtype) -> None:
        page_length = np.clip(_PAGES_BYTES // (num_worlds * dtype.itemsize), *_PAGE_LENGTHS)
        self.dtype = dtype
        self.lengths = np.zeros(num_worlds, np.int64)
        self._open = np.zeros((num_worlds, page_length, dtype.itemsize), np.uint8)
        self._full: list[list[bytes]] = [[] for _ in range(num_worlds)]

    def put(self, rows: np.ndarray, indices: np.ndarray, entries: np.ndarray) -> None:
        """Make these each world's last entries: a new one, or one in place of its last. It is safe to repeat."""
        pages, places = np.divmod(indices, self._open.shape[1])
        self._open[rows, places] = entries.view(np.uint8).reshape(len(rows), self.dtype.itemsize)
        is_full = places == self._open.shape[1] - 1
        for world, page in zip(rows[is_full].tolist(), pages[is_full].tolist(), strict=True):
            self._full[world][page:] = [zlib.compress(self._open[world].data, 1)]
        self.lengths[rows] = indices + 1

    def last(self, rows: np.ndarray) -> np.ndarray:
        """A copy of the last entry of each of these worlds. For one that has none, it means nothing."""
        return self._open[rows, (self.lengths[rows] - 1) % self._open.shape[1]].view(self.dtype)[:, 0]

    def read(self, world: int) -> np.ndarray:
        pages, rest = divmod(int(self.lengths[world]), self._open.shape[1])
        parts = [*map(zlib.decompress, self._full[world][:pages]), self._open[world, :rest].tobytes()]
        return np.frombuffer(b"".join(parts), self.dtype)

    def shorten(self, world: int, length: int) -> None:
        """Keep only the first `length` entries of one world."""
        pages, rest = divmod(length, self._open.shape[1])
        last_page = pages - (rest == 0)  # `last` reads the open page, even when that is full
        if 0 <= last_page < len(self._full[world]):
            self._open[world].flat = np.frombuffer(zlib.decompress(self._full[world][last_page]), np.uint8)
        self.lengths[world] = length
        del self._full[world][pages:]

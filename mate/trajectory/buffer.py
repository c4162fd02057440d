"""Holds the episodes that are under way."""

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

    def append(self, rows: np.ndarray, entries: np.ndarray) -> None:
        places = self.lengths[rows] % self._open.shape[1]
        self._open[rows, places] = entries.view(np.uint8).reshape(len(rows), self.dtype.itemsize)
        self.lengths[rows] += 1
        for world in rows[places == self._open.shape[1] - 1].tolist():
            self._full[world].append(zlib.compress(self._open[world].data, 1))

    def read(self, world: int) -> np.ndarray:
        rest = self._open[world, : self.lengths[world] % self._open.shape[1]]
        return np.frombuffer(b"".join([*map(zlib.decompress, self._full[world]), rest.tobytes()]), self.dtype)

    def erase(self, world: int) -> None:
        self.lengths[world], self._full[world] = 0, []

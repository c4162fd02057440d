"""Versioned ``.npz`` files: written whole or not at all, and read without trusting them."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike

from mate.errors import MateError, shortened, shown
from mate.utils.files import FilePath, as_path, replacing
from mate.utils.json_arguments import parse_json
from mate.utils.resources import allocating, require_memory

MAX_TEXT_LENGTH = 2**22  # characters; parsing JSON takes many times its size in memory
_MAX_ARRAYS = 256
_OVERHEAD = 512 * _MAX_ARRAYS  # bytes, for the headers of the zip file and of its arrays
_PLAIN_KINDS = "biufU"


@dataclass(frozen=True)
class Format:
    """One kind of file. Beside its own arrays, each has a ``format`` and a ``version``."""

    name: str  # such as "agent"
    version: int  # the one that is written; all from 1 up to it are read
    max_bytes: int  # of all arrays together, uncompressed

    def write(self, path: FilePath, arrays: Mapping[str, object]) -> None:
        """Save arrays, numbers and strings. What `read` would find too large is refused."""
        contents: dict[str, Any] = {name: np.asarray(value) for name, value in arrays.items()}
        if sum(array.nbytes for array in contents.values()) > self.max_bytes:
            raise MateError(f"cannot write {path}: {self._limit}")
        if any(_is_too_long(array) for array in contents.values()):
            raise MateError(f"cannot write {path}: it would hold a text of more than {MAX_TEXT_LENGTH:,} characters")
        try:
            # A killed process leaves its draft behind, and "*.npz" must not find that.
            with replacing(path, ".part") as draft, draft.open("wb") as file:
                np.savez_compressed(file, format=self._label, version=self.version, **contents)
        except OSError as error:
            raise MateError(f"cannot write {path}: {error.strerror}") from error

    def read(self, path: FilePath) -> "Archive":
        """Load all arrays of a file of this kind."""
        archive = Archive(self.name, as_path("a file's name", path), {})
        try:
            self._unpack(archive)
        except MateError:
            raise
        except Exception as error:  # zipfile, zlib and NumPy's header parser have a dozen kinds between them
            reason = getattr(error, "strerror", None) or "it is cut short, damaged or not an .npz file of plain arrays"
            raise archive.refusal(reason) from error
        if (label := archive.text("format") if "format" in archive.arrays else None) != self._label:
            found = "NumPy arrays that something else has saved" if label is None else f"the format {shown(label)}"
            raise archive.refusal(f"it is not a {self._label} file, but holds {found}")
        if archive.version < 1:
            raise archive.refusal(f"there is no format version {archive.version}")
        if archive.version > self.version:
            raise archive.refusal(
                f"it has format version {archive.version}, and this release reads up to {self.version}; "
                "upgrade mate-tracking"
            )
        return archive

    @property
    def _label(self) -> str:
        return f"MATE {self.name}"

    @property
    def _limit(self) -> str:
        return f"a {self._label} file holds at most {self.max_bytes:,} bytes in {_MAX_ARRAYS} arrays"

    def _unpack(self, archive: "Archive") -> None:
        room = self.max_bytes + _OVERHEAD
        if archive.path.stat().st_size > room + room // 1000:  # compression can make noise a little larger
            raise archive.refusal(self._limit)
        if not archive.path.is_file():  # opening a pipe could wait for ever
            raise archive.refusal("it is not a file")
        with archive.path.open("rb") as file:
            start = file.read(40)
        if not start.startswith(b"PK"):  # such as source code, a web page, or the pointer that Git LFS leaves
            raise archive.refusal(f"it is not an .npz file, but begins with {shown(start)}" if start else "it is empty")
        with zipfile.ZipFile(archive.path) as zipped:
            entries = zipped.infolist()
            size = sum(entry.file_size for entry in entries)
            if len(entries) > _MAX_ARRAYS or size > room:
                raise archive.refusal(self._limit)
            with archive.expanding(size):
                for entry in entries:
                    archive.arrays[entry.filename.removesuffix(".npy")] = _read_array(zipped, entry)


def _is_too_long(array: np.ndarray) -> bool:
    return array.dtype.kind == "U" and array.itemsize > 4 * MAX_TEXT_LENGTH


def _read_array(zipped: zipfile.ZipFile, entry: zipfile.ZipInfo) -> np.ndarray:
    """Read one array, if its header fits its data. `np.load` would allocate whatever a header asks for."""
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("zipfile unpacks other methods without a bound")
    with zipped.open(entry) as file:
        if npy.read_magic(file) != (1, 0):
            raise ValueError("a plain array has a short header")
        shape, _, dtype = npy.read_array_header_1_0(file)
        if dtype.kind not in _PLAIN_KINDS or math.prod(shape) * dtype.itemsize != entry.file_size - file.tell():
            raise ValueError("the header does not describe the data")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


@dataclass(frozen=True)
class Archive:
    """The arrays of a loaded file. Each method returns one, after checking that it has the expected form."""

    kind: str
    path: Path
    arrays: dict[str, np.ndarray]

    @property
    def version(self) -> int:
        return int(self.array("version", np.int64))

    def refusal(self, reason: object) -> MateError:
        """The error for something that is wrong with this file."""
        return MateError(f"cannot load the {self.kind} {shortened(self.path)}: {reason}")

    @contextmanager
    def expanding(self, more: int) -> Iterator[None]:
        """For a block that builds at least `more` bytes from this file. Its errors become the file's."""
        try:
            require_memory("it", more, held=sum(array.nbytes for array in self.arrays.values()))
            with allocating("it"):
                yield
        except MateError as error:
            raise self.refusal(error) from None

    def array(self, name: str, dtype: DTypeLike, *shape: int | None) -> np.ndarray:
        """A contiguous array of this type and shape, with no NaN or infinity. None stands for any length."""
        array, dtype = self._find(name), np.dtype(dtype)
        if array.dtype.newbyteorder("=") != dtype:
            raise self.refusal(f"{name} must be {dtype}, not {array.dtype}")
        if array.ndim != len(shape) or any(
            want not in (None, got) for want, got in zip(shape, array.shape, strict=True)
        ):
            raise self.refusal(f"{name} must have the shape {str(shape).replace('None', 'any')}, not {array.shape}")
        if dtype.kind == "f" and not np.isfinite(array).all():
            raise self.refusal(f"{name} holds NaN or infinity")
        return array != 0 if dtype.kind == "b" else np.asarray(array, dtype, order="C")

    def text(self, name: str) -> str:
        array = self._find(name)
        if _is_too_long(array):
            raise self.refusal(f"{name} is longer than the limit of {MAX_TEXT_LENGTH:,} characters")
        if array.dtype.kind == "U" and array.ndim == 0:
            encoding = "utf-32-be" if array.dtype.str.startswith(">") else "utf-32-le"
            return array.tobytes().decode(encoding, errors="replace").rstrip("\0")
        raise self.refusal(f"{name} must be text")

    def mapping(self, name: str) -> dict[str, Any]:
        """A dict that was written with `json.dumps`."""
        text = self.text(name)
        try:
            value = parse_json(text)
        except MateError as error:
            raise self.refusal(f"{name} must be a JSON object: {error}") from None
        if not isinstance(value, dict):
            raise self.refusal(f"{name} must be a JSON object")
        return value

    def _find(self, name: str) -> np.ndarray:
        if name not in self.arrays:
            raise self.refusal(f"it has no {name}")
        return self.arrays[name]

"""Cameras, targets and obstacles by name, as views of worlds."""

import functools
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mate.core.records import CAMERA, OBSTACLE, TARGET
from mate.core.worlds import Worlds
from mate.errors import MateError, unknown
from mate.layout import CAMERA_ROW, OBSTACLE_ROW, TARGET_ROW, width_of
from mate.utils.tensors import as_array


def read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.flags.writeable = False
    return view


def assign(name: str, view: np.ndarray, values: ArrayLike) -> None:
    """``view[...] = values``, for values that a user gave."""
    if not view.flags.writeable:
        raise MateError(f"{name} can't be set here: worlds are edited only in prepare_states and before_step")
    try:
        array = as_array(values)
        if array.dtype.kind not in "biuf":
            raise ValueError(f"these are of type {array.dtype}")
        if view.dtype.kind == "i" and not ((abs(array) < 2.0**63) & (array == np.floor(array))).all():
            raise ValueError("these aren't whole")
        if view.dtype.kind == "b" and not ((array == 0) | (array == 1)).all():
            raise ValueError("these aren't true or false")
        view[...] = array
    except ValueError as error:
        raise MateError(f"{name} takes numbers of shape {view.shape}: {error}") from None


def derived(name: str) -> MateError:
    return MateError(f"{name} is derived from the rest of the state, and can't be set")


class Kind(NamedTuple):
    """A kind of entity, and the names that states have for its values."""

    name: str
    view: type["Entities"]
    settable: tuple[str, ...]
    derived: tuple[str, ...]


class Entities:
    """All of one kind. Each name is an array of shape (worlds, entities, ...), which can be edited in place."""

    __slots__ = ("_records",)
    _records: np.ndarray

    _KIND: ClassVar[str]
    _SETTABLE: ClassVar[tuple[str, ...]]
    _DERIVED: ClassVar[tuple[str, ...]] = ()
    _RECORD: ClassVar[np.dtype]
    _VECTORS: ClassVar[dict[str, tuple[str, int]]]  # the field that each begins with, and its length

    def __init__(self, worlds: Worlds) -> None:
        object.__setattr__(self, "_records", worlds[f"{self._KIND}s"].view(self._named()))

    @classmethod
    def _kind(cls) -> Kind:
        return Kind(cls._KIND, cls, cls._SETTABLE, cls._DERIVED)

    @classmethod
    @functools.cache
    def _named(cls) -> np.dtype:
        """The record under the public names. Its fields overlap."""
        fields: dict[str, tuple[DTypeLike, int]] = {
            name: field[:2] for name, field in dict(cls._RECORD.fields or ()).items()
        }
        fields |= {name: (("f8", (size,)), fields[first][1]) for name, (first, size) in cls._VECTORS.items()}
        names = ["array", *cls._SETTABLE, *cls._DERIVED]
        formats, offsets = zip(*(fields[name] for name in names), strict=True)
        return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": cls._RECORD.itemsize})

    def __dir__(self) -> tuple[str, ...]:
        return self._named().names or ()

    def __getattr__(self, name: str) -> np.ndarray:
        if name in self._DERIVED:
            return read_only(self._records[name] != 0 if name == "is_loaded" else self._records[name])
        if name == "array" or name in self._SETTABLE:
            return self._records[name]
        raise AttributeError(str(unknown(f"name in {self._KIND}s", name, dir(self))))

    def __setattr__(self, name: str, values: ArrayLike) -> None:
        if name in self._DERIVED:
            raise derived(f"{self._KIND}s.{name}")
        if name != "array" and name not in self._SETTABLE:
            raise unknown(f"name in {self._KIND}s", name, dir(self))
        assign(f"{self._KIND}s.{name}", self._records[name], values)

    def __repr__(self) -> str:
        worlds, count = self._records.shape
        return f"<{count} {self._KIND}s in each of {worlds} worlds: {', '.join(dir(self))}>"


class Cameras(Entities):
    __slots__ = ()
    _KIND, _RECORD = "camera", CAMERA
    _SETTABLE = (
        *("location", "radius", "orientation", "viewing_angle"),
        *("min_viewing_angle", "max_sight_range", "rotation_step", "zooming_step", "is_active"),
    )
    _DERIVED = ("sight_range",)
    _VECTORS: ClassVar = {"array": ("x", width_of(CAMERA_ROW)), "location": ("x", 2)}


class Targets(Entities):
    __slots__ = ()
    _KIND, _RECORD = "target", TARGET
    _SETTABLE = ("location", "velocity", "sight_range", "capacity", "goal_bits", "empty_bits", "freight", "bounty")
    _DERIVED = ("is_loaded", "step_size")
    _VECTORS: ClassVar = {"array": ("x", width_of(TARGET_ROW)), "location": ("x", 2), "velocity": ("velocity_x", 2)}


class Obstacles(Entities):
    __slots__ = ()
    _KIND, _RECORD = "obstacle", OBSTACLE
    _SETTABLE = ("location", "radius")
    _VECTORS: ClassVar = {"array": ("x", width_of(OBSTACLE_ROW)), "location": ("x", 2)}


KINDS = tuple(view._kind() for view in (Cameras, Targets, Obstacles))

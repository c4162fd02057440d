"""The order of fields is as kernels assume. They address memory without bounds checks."""

from collections.abc import Iterator

import numpy as np

from mate.core import records
from mate.jit.simd import LANES
from mate.jit.simd_io import FLAGS_AT_ONCE
from mate.layout import CAMERA_ROW, HEADER, OBSTACLE_ROW, TARGET_ROW, Counts, Row, fields_of, slot_of, width_of

_FLOAT_SIZE = 8
# What the rules move with `gather_pair` and `scatter_pair`, which check their own fields when they are compiled
_CAMERA_PAIRS = (
    ("sight_x", "sight_y"),
    ("viewing_angle", "max_sight_range"),
    ("rotation_step", "zooming_step"),
    ("orientation", "min_viewing_angle"),
    ("sight_range", "cos_half_angle"),
)
_TARGET_PAIRS = (("x", "y"), ("velocity_x", "velocity_y"))

Assumptions = Iterator[tuple[str, bool]]  # each in words, and whether it holds


def test_the_records_have_the_layout_that_kernels_assume():
    assert not [text for text, holds in (*_of_entities(), *_of_worlds()) if not holds]


def _of_entities() -> Assumptions:
    yield from _of_entity("camera", records.CAMERA, CAMERA_ROW, _CAMERA_PAIRS)
    yield from _of_entity("target", records.TARGET, TARGET_ROW, _TARGET_PAIRS)
    yield from _of_entity("obstacle", records.OBSTACLE, OBSTACLE_ROW, ())
    for row in (CAMERA_ROW, TARGET_ROW):
        yield "two vectors cover a member's private row", LANES <= width_of(row) <= 2 * LANES
    widths = [column.width for column in HEADER]
    yield "the header is four numbers, one vector of warehouses, and one number", widths == [1, 1, 1, 1, LANES, 1]


def _of_entity(kind: str, dtype: np.dtype, row: Row, pairs: tuple[tuple[str, str], ...]) -> Assumptions:
    public = slot_of(row)[:-1]
    yield f"each {kind} begins with its private row", _begins_with(dtype, np.dtype(fields_of(row)))
    yield f"each {kind}'s row begins with x and y", [column.name for column in row[:2]] == ["x", "y"]
    yield f"each {kind}'s public columns come first", row[: len(public)] == public
    yield f"each {kind}'s slot fits in one vector", width_of(slot_of(row)) <= LANES
    for first, second in pairs:
        yield f"each {kind}'s {second} follows its {first}", _at(dtype, second) == _at(dtype, first) + _FLOAT_SIZE


def _of_worlds() -> Assumptions:
    scores = np.dtype([(score.name, "f8") for score in sorted(records.Score)])
    are_numbered = sorted(records.Score) == list(range(len(records.Score)))
    yield "a world begins with its scores", are_numbered and _begins_with(records.WORLD, scores)
    whole = records.full_dtype(Counts(3, 5, 1))  # odd numbers, which bring about no alignment by luck
    yield "a whole world begins with the WORLD record", _begins_with(whole, records.WORLD)
    spare = _at(whole, "seen_cameras") - _end_of(whole, "tangents")
    yield "a vector can be loaded from the last tangent", spare >= (LANES - 1) * _FLOAT_SIZE
    tables = [name for name in whole.names or () if whole[name].base == np.bool_ and whole[name].ndim == 2]
    yield "tables of flags are whole words", all(_at(whole, name) % LANES == 0 for name in tables)
    margin = whole.itemsize - max(_end_of(whole, name) for name in whole.names or () if name != "margin")
    yield "a world ends with a margin for the widest load", margin >= max(FLAGS_AT_ONCE, LANES * _FLOAT_SIZE)


def _at(dtype: np.dtype, name: str) -> int:
    return dict(dtype.fields or ())[name][1]


def _end_of(dtype: np.dtype, name: str) -> int:
    return _at(dtype, name) + dtype[name].itemsize


def _begins_with(dtype: np.dtype, start: np.dtype) -> bool:
    return dict(start.fields or ()).items() <= dict(dtype.fields or ()).items()

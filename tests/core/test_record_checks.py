import numpy as np
import pytest

from mate.core import records
from mate.core.record_checks import check_records


def with_field_before(dtype, name):
    fields = [(each, dtype[each]) for each in dtype.names]
    fields.insert(dtype.names.index(name), ("new", "f8"))
    return np.dtype(fields, align=True)


@pytest.mark.parametrize(
    ("record", "before", "complaint"),
    [
        ("CAMERA", "min_viewing_angle", "camera's min_viewing_angle follows its orientation"),
        ("TARGET", "velocity_y", "target's velocity_y follows its velocity_x"),
        ("TARGET", "capacity", "target begins with its private row"),
        ("OBSTACLE", "x", "obstacle begins with its private row"),
        ("WORLD", "terminated", "begins with its scores"),
    ],
)
def test_a_field_in_the_wrong_place_is_named(record, before, complaint, monkeypatch):
    monkeypatch.setattr(records, record, with_field_before(getattr(records, record), before))
    with pytest.raises(ImportError, match=complaint):
        check_records()

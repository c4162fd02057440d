"""Nothing that the manual shows goes, changes or appears unnoticed."""

from tests.forks import output_of
from tests.interface.listing import RECORD, promises


def test_the_interface_is_as_recorded():
    # In a process of its own, as other tests register ids.
    code = "from tests.interface.listing import public_lines; print(*public_lines(), sep='\\n')"
    now = promises(output_of("-c", code).splitlines())
    recorded = set(RECORD.read_text(encoding="utf-8").splitlines())
    assert not sorted(recorded - now), "these promises were broken; if users gain, put the upgrade step in CHANGELOG.md"
    assert not sorted(now - recorded), "if these are to be promised, run: python -m tests.interface.listing"

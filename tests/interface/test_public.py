"""Nothing public goes, changes or appears unnoticed."""

from tests.forks import output_of
from tests.interface.listing import RECORD


def test_the_interface_is_as_recorded():
    # In a process of its own, as other tests register ids.
    code = "from tests.interface.listing import public_lines; print(*public_lines(), sep='\\n')"
    now = set(output_of("-c", code).splitlines())
    recorded = set(RECORD.read_text(encoding="utf-8").splitlines())
    assert not sorted(recorded - now), "these promises were broken"
    assert not sorted(now - recorded), "if these are to be kept for ever, run: python -m tests.interface.listing"

"""The state of worlds in its three forms: a flat vector, named arrays, and plain dicts."""

from mate.engine.states.arrays import States, snapshot_of
from mate.engine.states.flat import flatten, state_space
from mate.engine.states.legality import settle
from mate.engine.states.rebuilding import from_flat
from mate.engine.states.snapshot import Snapshot

__all__ = ["Snapshot", "States", "flatten", "from_flat", "settle", "snapshot_of", "state_space"]

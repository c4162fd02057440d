"""The state of worlds in its three forms: a flat vector, named arrays, and plain dicts."""

from mate.state.arrays import States
from mate.state.flat import flatten, state_space
from mate.state.legality import settle
from mate.state.rebuilding import from_flat

__all__ = ["States", "flatten", "from_flat", "settle", "state_space"]

"""How targets tell each other of empty warehouses. All built-in kinds put it alike, so they can mix."""

from collections.abc import Mapping
from typing import Any

from mate.constants import NUM_WAREHOUSES
from mate.engine.messaging.costs import NUMBER_BYTES
from mate.jit.decorators import inline


def as_news(empty: int) -> dict[str, Any]:
    """A message's content, from a set of empty warehouses with a bit for each."""
    return {"non_empty_warehouses": {index for index in range(NUM_WAREHOUSES) if not empty >> index & 1}}


@inline
def news_cost(empty: int) -> int:
    """The bytes of `as_news`."""
    cost = 0
    for index in range(NUM_WAREHOUSES):
        cost += NUMBER_BYTES * (~empty >> index & 1)
    return cost


def empty_in(content: Any) -> int | None:
    """The inverse of `as_news`, or None if the content has no such news."""
    if not (isinstance(content, Mapping) and "non_empty_warehouses" in content):
        return None
    return sum(1 << index for index in set(range(NUM_WAREHOUSES)) - set(content["non_empty_warehouses"]))

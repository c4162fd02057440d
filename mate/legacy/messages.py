"""A team's channel, as the original's inboxes and counts."""

from collections import defaultdict, deque

import numpy as np

from mate.engine.infos import Info
from mate.engine.messaging.channel import Channel
from mate.engine.messaging.messages import Message


def arrived(channel: Channel) -> defaultdict[int, list[Message]]:
    """Each member's messages since the last step, read or not."""
    inboxes = channel.by_inbox(channel.arrived)
    return defaultdict(list, {member: inbox for (_, member), inbox in inboxes.items() if member is not None})


def unread(channel: Channel) -> defaultdict[int, deque[Message]]:
    inboxes = channel.by_inbox(channel.unread)
    return defaultdict(deque, {member: deque(inbox) for (_, member), inbox in inboxes.items() if member is not None})


def edges_since_step(channel: Channel) -> np.ndarray:
    """How many messages have gone from each sender to each recipient since the last step."""
    return channel.edges(channel.arrived)[0]


def edges_of_step(channel: Channel) -> np.ndarray | None:
    """The same for the step that was just played, or None if nobody talked."""
    batches = channel.last_step
    return channel.edges(batches)[0] if batches else None


def add_messages(infos: list[Info], channel: Channel, edges: np.ndarray) -> None:
    """Put the last step's messages, which went along `edges`, into the members' infos."""
    inboxes = channel.by_inbox(channel.last_step)
    counts = zip(edges.sum(axis=1).tolist(), edges.sum(axis=0).tolist(), strict=True)
    for member, (sent, received) in enumerate(counts):
        infos[member].update(messages=inboxes[0, member], out_communication_edges=sent, in_communication_edges=received)

"""`Queues`: the envelopes of a team's messages in each world, and the stages that put them in and take them out.

A world's queue is sorted by the time of arrival. So it has the messages of the last step, then those that have arrived
in this step, and then the delayed ones. After its end lie the *fresh* messages, which are just being sent.
"""

from typing import NamedTuple

import numpy as np

from mate.core.records import cameras_of, is_over, world_at
from mate.engine.messaging.mailbox import Mailbox, messages_in
from mate.engine.messaging.messages import ENVELOPE, EVERYONE, TALK, VECTORS
from mate.jit.decorators import inline, kernel, view
from mate.jit.memory import copy_start
from mate.jit.views import Record, array_at

ANY = 2**31 - 1  # in place of a topic, a parcel or a last phase
BY_READS = -1  # in place of a phase: it is the number of times that the sender has read its inbox in this step

HEAD = np.dtype(
    [
        ("first", "i4"),
        ("stop", "i4"),
        ("fresh", "i4"),  # how many lie after `stop`
        ("new", "i4"),  # how many have been sent in this step
        ("now", "i8"),  # the clock. It counts the steps of the game, but only while the queue has messages
        ("tallied", "i4"),  # for how many more steps the world's tallies may be other than zero
        ("exchanges", "i4"),  # the rounds of `exchange` that the user has begun in this step
        ("bytes_sent", "i8"),  # by the whole team, in this episode
    ]
)
TALLY = np.dtype([("reads", "i8"), ("bytes", "i8"), ("last_bytes", "i8")])  # of a member, in this step and the last
PLACE = np.dtype([("address", "i8"), ("offset", "i8"), ("capacity", "i8")])  # of a world's part of the pool
TALLY_STEPS = 2
_SIZE = ENVELOPE.itemsize


class Queues(NamedTuple):
    """The queues of all worlds. Stages find the envelopes by their address, so a queue can grow in mid-program."""

    heads: np.ndarray  # (worlds,)
    places: np.ndarray  # (worlds,)
    tallies: np.ndarray  # (worlds, members)
    worlds: np.ndarray
    is_camera: bool


class Stamp(NamedTuple):
    """What all envelopes of one post have in common."""

    topic: int
    phase: int
    parcel: int


class Store(NamedTuple):
    """A ring of payload rows for each world, as bytes. It keeps a row until its message has arrived."""

    rows: np.ndarray  # (worlds, rows, bytes)
    cursors: np.ndarray  # (worlds,)


class Choice(NamedTuple):
    """Which of their unread messages some members take."""

    topic: int
    first_phase: int = 0
    last_phase: int = ANY
    parcel: int = ANY  # one that is named is a `Line`'s, whose readers rest while their world is over
    goes_by_reads: bool = False  # a message that awaits its phase stays until its recipient has read so often


@view
def _slots(queues: Queues, world: int | np.intp) -> np.ndarray:
    return array_at(queues.places[world].address, 0, ENVELOPE, (queues.places[world].capacity,))


@view
def fresh_in(queues: Queues, world: int) -> np.ndarray:
    """The messages that are being sent in a world. A rule sets their ``is_lost``, or adds to their ``due``."""
    head = queues.heads[world]
    return array_at(queues.places[world].address, head.stop * _SIZE, ENVELOPE, (np.intp(head.fresh),))


@inline
def _is_on(queues: Queues, world: int | np.intp, member: int) -> bool:
    return not queues.is_camera or cameras_of(world_at(queues.worlds, world))[member].is_active


@inline
def _compact(head: Record, slots: np.ndarray) -> None:
    """Move a queue to the start of its slots, without the messages that are spent."""
    count = 0
    for index in range(head.first, head.stop + head.fresh):
        if slots[index].is_unread or slots[index].due >= head.now - 1:
            slots[count] = slots[index]
            count += 1
    head.first, head.stop = 0, count - head.fresh


@inline
def _address(
    index: int, queues: Queues, outbox: Mailbox, talkers: np.ndarray, stamp: Stamp, store: Store | None
) -> None:
    last_row = row = -1
    for message in messages_in(outbox, index):
        world, to_all = np.intp(message.world), message.recipient == EVERYONE
        if not (talkers[world, message.sender] and _is_on(queues, world, message.sender)):
            continue
        if store is None:
            row = message.row
        elif message.row != last_row:
            cursor = store.cursors[world] = (store.cursors[world] + 1) % store.rows.shape[1]
            copy_start(outbox.payload[message.row], store.rows[world, cursor])
            last_row, row = message.row, world * store.rows.shape[1] + cursor

        head, slots, copies = queues.heads[world], _slots(queues, world), talkers.shape[1] if to_all else 1
        if head.stop + head.fresh + copies > len(slots):
            _compact(head, slots)
        # The channel reserves enough slots, unless failed steps have sent the same messages again and again.
        for number in range(min(copies, len(slots) - head.stop - head.fresh)):
            slots[head.stop + head.fresh] = message
            copy = slots[head.stop + head.fresh]
            copy.topic, copy.parcel, copy.row, copy.due = stamp.topic, stamp.parcel, row, head.now
            copy.phase = queues.tallies[world, message.sender].reads if stamp.phase == BY_READS else stamp.phase
            copy.is_unread = True
            if to_all:
                copy.recipient, copy.broadcasting, copy.is_copy = number, True, number > 0
            head.fresh += 1


@inline
def _sort_in(head: Record, slots: np.ndarray) -> None:
    """Move the message at the queue's `stop` ahead of those that are due later. A spare slot holds it meanwhile."""
    place, spare = head.stop, array_at(slots, len(slots) * _SIZE, ENVELOPE, (1,))
    spare[0] = slots[place]
    while place > head.first and slots[place - 1].due > spare[0].due:
        slots[place] = slots[place - 1]
        place -= 1
    slots[place] = spare[0]


@inline
def _file(world: int, queues: Queues, has_delays: bool | None) -> None:
    """Charge for a world's fresh messages, and queue them. If `has_delays` is None, no sorting is compiled."""
    head = queues.heads[world]
    if not head.fresh:
        return
    slots, first_fresh = _slots(queues, world), head.stop
    for index in range(first_fresh, first_fresh + head.fresh):
        message = slots[index]
        if not message.is_copy:
            head.bytes_sent += message.cost
            queues.tallies[world, message.sender].bytes += message.cost
        if message.is_lost or (message.due == head.now and not _is_on(queues, world, message.recipient)):
            continue
        if index != head.stop:
            slots[head.stop] = message
        if has_delays is not None and head.stop > head.first and slots[head.stop - 1].due > message.due:
            _sort_in(head, slots)
        head.stop += 1
        head.new += 1
    head.fresh, head.tallied = 0, TALLY_STEPS


@inline
def _collect(world: int, queues: Queues, listeners: np.ndarray, choice: Choice, inbox: Mailbox) -> None:
    head, box = queues.heads[world], min(world, len(inbox.counts) - 1)
    if box == world:
        inbox.counts[box] = 0
    if head.first == head.stop or (choice.parcel != ANY and is_over(world_at(queues.worlds, world))):
        return
    slots = _slots(queues, world)
    for index in range(head.first, head.stop):
        message = slots[index]
        if message.due > head.now or inbox.counts[box] == inbox.envelopes.shape[1]:
            break
        if not message.is_unread:
            continue
        is_wanted = (message.topic == choice.topic) & listeners[world, message.recipient]
        is_wanted &= (choice.first_phase <= message.phase) & (message.phase <= choice.last_phase)
        is_wanted &= (choice.parcel == ANY) | (message.parcel == choice.parcel)
        if choice.goes_by_reads and message.awaits_phase:
            is_wanted &= message.phase <= queues.tallies[world, message.recipient].reads
        if is_wanted:
            message.is_unread = False
            inbox.envelopes[box, inbox.counts[box]] = message
            inbox.counts[box] += 1


@kernel
def address(
    start: int, stop: int, queues: Queues, outbox: Mailbox, talkers: np.ndarray, stamp: Stamp, store: Store | None
) -> None:
    """Make a fresh message for each recipient of each one in the outbox. A camera that is off sends nothing.

    With a `store`, the payload is bytes, and each of its rows that is sent is copied there.
    """
    for index in range(start, stop):
        _address(index, queues, outbox, talkers, stamp, store)


@kernel
def file(start: int, stop: int, queues: Queues) -> None:
    """Count the bytes of the fresh messages, and sort those that are not lost into the queue."""
    for world in range(start, stop):
        _file(world, queues, True)


@kernel
def collect(start: int, stop: int, queues: Queues, listeners: np.ndarray, choice: Choice, inbox: Mailbox) -> None:
    """Mark the chosen messages as read, and copy their envelopes. An inbox with one row takes those of all worlds."""
    for world in range(start, stop):
        _collect(world, queues, listeners, choice, inbox)


@kernel
def deliver(
    start: int,
    stop: int,
    queues: Queues,
    members: np.ndarray,
    outbox: Mailbox,
    stamp: Stamp,
    choice: Choice,
    inbox: Mailbox,
) -> None:
    """`address`, `file` and `collect` in one pass, where nothing comes between them. A match gains a twentieth."""
    for world in range(start, stop):
        inbox.counts[world] = 0
        if outbox.counts[world]:
            _address(world, queues, outbox, members, stamp, None)
            _file(world, queues, None)
            _collect(world, queues, members, choice, inbox)


@kernel
def keep(start: int, stop: int, queues: Queues, listeners: np.ndarray, topic: int, is_kept: bool) -> None:
    """Say whether the next step keeps what these members have not read: of `ANY` topic, or their `VECTORS`.

    Of their `TALK`, it is only what others have told them in this step.
    """
    for world in range(start, stop):
        head = queues.heads[world]
        for index in range(head.first, head.stop):
            message = _slots(queues, world)[index]
            if message.due > head.now:
                break
            is_news = (message.topic == TALK) & (not message.was_delayed) & (message.sender != message.recipient)
            is_chosen = topic == ANY or (is_news if topic == TALK else message.topic == VECTORS)
            if is_chosen and listeners[world, message.recipient]:
                message.is_kept = is_kept


@inline
def _mark_as_late(head: Record, slots: np.ndarray, tallies: np.ndarray) -> None:
    """A message of this step awaits its phase in a later one only if its recipient has got that far in this one."""
    index = head.stop
    while head.new and index > head.first:
        index -= 1
        message = slots[index]
        if not message.was_delayed:
            message.was_delayed, message.awaits_phase = True, message.phase < tallies[message.recipient].reads
            head.new -= 1


@kernel
def next_step(start: int, stop: int, queues: Queues) -> None:
    """Drop what is unread, and let in what is now due. The messages of a world that is over stay as they are."""
    for world in range(start, stop):
        head = queues.heads[world]
        if head.first == head.stop and not head.tallied:
            continue
        head.exchanges = 0
        if is_over(world_at(queues.worlds, world)):
            continue
        slots = _slots(queues, world)
        _mark_as_late(head, slots, queues.tallies[world])
        if head.tallied:
            head.tallied -= 1
            for tally in queues.tallies[world]:
                tally.reads, tally.bytes, tally.last_bytes = 0, 0, tally.bytes

        head.now += 1
        for index in range(head.first, head.stop):
            message = slots[index]
            if message.due > head.now:
                break
            if message.due < head.now:
                message.is_unread, message.is_kept = message.is_unread & message.is_kept, False
            elif not _is_on(queues, world, message.recipient):
                message.is_unread, message.is_lost = False, True
            if index == head.first and message.due < head.now - 1 and not message.is_unread:
                head.first += 1
        if head.first == head.stop:
            head.first = head.stop = head.now = 0


@kernel
def count_last_step(start: int, stop: int, queues: Queues, counts: tuple[np.ndarray, ...]) -> None:
    """Fill in how many messages each member has received and sent in the last step, and the bytes that it has paid."""
    received, sent, paid = counts
    for world in range(start, stop):
        head = queues.heads[world]
        for member in range(paid.shape[1]):
            received[world, member] = sent[world, member] = 0
            paid[world, member] = queues.tallies[world, member].last_bytes
        for index in range(head.first, head.stop):
            message = _slots(queues, world)[index]
            if message.due >= head.now:
                break
            if message.due == head.now - 1 and not message.is_lost:
                received[world, message.recipient] += 1
                sent[world, message.sender] += 1


@kernel
def count_arrived(queues: Queues) -> int:
    """An upper bound on the number of messages that `collect` can take."""
    count = 0
    for world in range(len(queues.heads)):
        head = queues.heads[world]
        for index in range(head.first, head.stop):
            if _slots(queues, world)[index].due > head.now:
                break
            count += _slots(queues, world)[index].is_unread
    return count


@kernel
def list_due(queues: Queues, rows: np.ndarray, earliest: int, latest: int, envelopes: np.ndarray) -> int:
    """Copy the envelopes that are due so many steps from now, as far as there is room. Returns how many there are."""
    count = 0
    for world in rows:
        head = queues.heads[world]
        for index in range(head.first, head.stop):
            message = _slots(queues, world)[index]
            due = message.due - head.now
            if due > latest:
                break
            if due >= earliest and not message.is_lost and (message.is_unread or due >= -1):
                if count < len(envelopes):
                    envelopes[count] = message
                    envelopes[count].due = due
                count += 1
    return count

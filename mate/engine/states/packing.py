"""The memory of wrappers and agents, and the messages under way, as text for JSON.

An array becomes a compressed ``.npy`` in Base64. That names its own type and fields, keeps every bit, and
has a checksum, so that damaged memory never reaches a kernel.
"""

import base64
import io
import itertools
import json
import math
import zlib
from collections.abc import Iterator, Mapping
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.lib.recfunctions import repack_fields

from mate.engine.memory import Saved
from mate.engine.messaging.channel import Channel, ChannelState
from mate.engine.messaging.messages import ENVELOPE, Codec, MessageBatch, Parcel, VectorCodec, as_objects, topic_of
from mate.engine.messaging.pool import FOREVER
from mate.engine.messaging.queues import TALLY
from mate.errors import MateError, shown

MAX_BYTES = 2**28  # the memory of expert cameras, on the largest map that they play, is a third of this
# What unpacking may raise. NumPy reads an array's header with Python's own parser.
DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OverflowError,
    RecursionError,
    SyntaxError,
    TokenError,
    zlib.error,
)
# Version 1 named a message's codec by its `repr`. These are how each began, and the `Codec.ID` that it has now.
_VERSION_1_CODECS = {
    "Signals(": "exchange",
    "_Reports(": "greedy camera",
    "_EmptyWarehouses(": "greedy target",
    "_Observations(": "heuristic camera request",
    "_Poses(": "heuristic camera response",
    "Bulletins(counts=": "expert camera",
    "Bulletins()": "expert target",
    "_Notes(": "saved agent",
}
_JSON = "json"  # in place of a codec's id, for contents that are plain data
_STORED_ENVELOPE = np.dtype(
    [
        *((name, "i8") for name in ("sender", "recipient", "phase", "delay", "sent_at")),
        *((name, "?") for name in ("was_delayed", "awaits_phase", "broadcasting")),
    ]
)
# The piles that a dict sorts messages into. An unread one is also in the pile of the step in which it has arrived.
# These say when each pile's messages are due unless they are delayed, and whether they are unread.
_PILES = {"held": (1, True), "unread": (-2, True), "arrived": (0, False), "last_step": (-1, False)}


class Packer:
    """Packs the arrays of one state's dict. What `Unpacker` would find too large is refused."""

    def __init__(self) -> None:
        self._num_bytes = 0

    def array(self, array: np.ndarray) -> str:
        file = io.BytesIO()
        npy.write_array(file, np.ascontiguousarray(repack_fields(array, recurse=True)), (1, 0), allow_pickle=False)
        self._num_bytes += file.tell()
        if self._num_bytes > MAX_BYTES:
            raise MateError(f'a dict holds {MAX_BYTES:,} bytes of memory and messages at most; leave out mode="dict"')
        return base64.b64encode(zlib.compress(file.getvalue())).decode()


class Unpacker:
    """Unpacks the arrays of one state's dict, which together may have `MAX_BYTES`."""

    def __init__(self) -> None:
        self.num_bytes = 0

    def array(self, text: str) -> np.ndarray:
        inflater = zlib.decompressobj()
        data = inflater.decompress(base64.b64decode(text, validate=True), MAX_BYTES - self.num_bytes + 1)
        self.num_bytes += len(data)
        if self.num_bytes > MAX_BYTES:
            raise MateError(f"unpacked, they are larger than the limit of {MAX_BYTES:,} bytes")
        if not inflater.eof:
            raise ValueError("an array is cut short")
        file = io.BytesIO(data)
        npy.read_magic(file)
        shape, _, dtype = npy.read_array_header_1_0(file)
        if max(shape, default=0) > MAX_BYTES:  # an axis of length 0 would make any other free
            raise ValueError("an array has an impossible shape")
        return np.frombuffer(data, dtype, math.prod(shape), file.tell()).reshape(shape).copy()


def pack_memory(saved: Saved, packer: Packer) -> dict[str, object]:
    """One world's memory, with text in place of each array."""
    packed: dict[str, object] = {}
    for name, part in saved.items():
        if not isinstance(part, np.ndarray):
            packed[name] = pack_memory(part, packer)
        elif part.dtype != object:
            packed[name] = packer.array(part)
        elif part[0].is_needed:
            raise MateError(
                f'a dict can\'t hold {part[0].what} in mid-episode; leave out mode="dict", as States carry them, or '
                "write the agent as a mate.Policy, whose `memory` a dict holds"
            )
    return packed


def unpack_memory(packed: Mapping[str, Any], unpacker: Unpacker) -> Saved:
    saved = {
        name: unpacker.array(part) if isinstance(part, str) else unpack_memory(part, unpacker)
        for name, part in packed.items()
    }
    if any(isinstance(part, np.ndarray) and len(part) != 1 for part in saved.values()):
        raise ValueError("an array is not of one world")
    return saved


def pack_channel(state: ChannelState, packer: Packer) -> dict[str, object]:
    """One world's messages. The keys are part of the format."""
    letters = []
    due, is_unread = state.messages.envelopes["due"], state.messages.envelopes["is_unread"]
    for pile, chosen in zip(_PILES, (due > 0, is_unread & (due <= 0), due == 0, due == -1), strict=True):
        for envelopes, payload, codec in _runs(state.messages[chosen]):
            if codec is None:
                envelopes, payload = _as_json(envelopes, payload, state.name)
            stored = np.zeros(len(envelopes), _STORED_ENVELOPE)
            for name in _STORED_ENVELOPE.names or ():
                stored[name] = envelopes["due"].clip(0) if name == "delay" else envelopes[name]
            if len(stored):
                letter = {"pile": pile, "codec": _JSON if codec is None else codec.ID}
                text = json.dumps(list(payload)) if codec is None else packer.array(payload)
                letters.append(letter | {"envelopes": packer.array(stored), "payload": text})
    packed = {"letters": letters, "reads": state.tallies["reads"][0].tolist(), "exchanges": int(state.exchanges[0])}
    if state.bytes_sent[0]:
        tallies = {name: state.tallies[name][0].tolist() for name in ("bytes", "last_bytes")}
        packed |= tallies | {"bytes_sent": int(state.bytes_sent[0])}
    return packed


def _runs(batch: MessageBatch) -> Iterator[tuple[np.ndarray, np.ndarray, Codec | None]]:
    """The envelopes, the payload and the codec of each stretch of messages that are of one kind."""
    parcels = [batch.parcels[id] for id in batch.envelopes["parcel"].tolist()]
    kinds = [(parcel.codec, parcel.rows.dtype) for parcel in parcels]
    for (codec, _), run in itertools.groupby(range(len(batch)), kinds.__getitem__):
        places = list(run)
        rows = [parcels[place].payload(batch.envelopes[place : place + 1]) for place in places]
        yield batch.envelopes[places], np.concatenate(rows), codec


def _as_json(envelopes: np.ndarray, contents: np.ndarray, team: str) -> tuple[np.ndarray, np.ndarray]:
    """The messages that JSON holds exactly. Any other is refused, unless it has been read."""
    is_plain = np.array([_is_plain(content) for content in contents], bool)
    for envelope, content in zip(envelopes[~is_plain], contents[~is_plain], strict=True):
        if envelope["is_unread"]:
            raise MateError(
                f"a dict can't hold the message {shown(content)} from {team} {envelope['sender']}, which is "
                'still under way; leave out mode="dict", or send only what JSON has: numbers, text, lists and dicts'
            )
    return envelopes[is_plain], contents[is_plain]


def _is_plain(content: object, depth: int = 32) -> bool:
    if type(content) is dict and all(type(key) is str for key in content):
        content = list(content.values())
    if type(content) is list:
        return depth > 0 and all(_is_plain(part, depth - 1) for part in content)
    return content is None or type(content) in (bool, int, float, str)


def unpack_channel(packed: Mapping[str, Any], channel: Channel, unpacker: Unpacker) -> ChannelState:
    """Messages that nobody on this channel could read are left out."""
    members = channel.shape[1]
    tallies = np.zeros((1, members), TALLY)
    for name in TALLY.names or ():
        tallies[name] = np.array(packed.get(name, [0] * members), np.int64).reshape(members)
    batches = []
    for letter in packed["letters"]:
        if (parcel := _unpack_parcel(letter, channel, unpacker)) is None:
            continue
        stored = unpacker.array(letter["envelopes"])
        if len(stored) != len(parcel.rows) or not {"sender", "recipient"} <= set(stored.dtype.names or ()):
            raise ValueError("a message has no envelope")
        if not np.isin([stored["sender"], stored["recipient"]], range(members)).all():
            raise ValueError("a message has no address on this map")
        envelopes = np.zeros(len(stored), ENVELOPE)
        for name in set(_STORED_ENVELOPE.names or ()) & set(stored.dtype.names or ()):
            envelopes["due" if name == "delay" else name] = stored[name]
        due, envelopes["is_unread"] = _PILES[letter["pile"]]
        envelopes["due"] = envelopes["due"].clip(due, FOREVER) if due > 0 else due
        envelopes["topic"] = topic_of(parcel.codec)
        batches.append(MessageBatch.of(envelopes, parcel))
    exchanges, bytes_sent = np.array([int(packed["exchanges"])], np.int32), int(packed.get("bytes_sent", 0))
    messages = MessageBatch.joined(batches)
    return ChannelState(channel.name, messages, tallies, exchanges, np.array([bytes_sent], np.int64))


def _unpack_parcel(letter: Mapping[str, Any], channel: Channel, unpacker: Unpacker) -> Parcel | None:
    if letter["codec"] == _JSON:
        return Parcel(as_objects(json.loads(letter["payload"])))
    payload = unpacker.array(letter["payload"])
    codecs = channel.codecs | {VectorCodec.ID: VectorCodec(payload.shape[-1])}
    if (codec := codecs.get(_codec_id(letter["codec"]))) is None:
        return None
    _check_form(payload, codec)
    return Parcel(payload, codec)


def _codec_id(stored: str) -> str:
    """The `Codec.ID` for what a dict of any version calls a codec."""
    return next((id for start, id in _VERSION_1_CODECS.items() if stored.startswith(start)), stored)


def _check_form(payload: np.ndarray, codec: Codec) -> None:
    """Refuse rows unless they have the width and type in which their codec writes them, as kernels trust that."""
    for row in payload[:1]:
        written = codec.encode(codec.decode(row, 0))
        if written is None or (written.shape, written.dtype) != (row.shape, row.dtype):
            raise ValueError("a message does not have the form of its kind")

"""The memory of wrappers and agents, and the messages under way, as text for JSON.

An array becomes a compressed ``.npy`` in Base64. That names its own type and fields, keeps every bit, and
has a checksum, so that damaged memory never reaches a kernel.
"""

import base64
import io
import math
import zlib
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.lib.recfunctions import repack_fields

from mate.engine.memory import Saved
from mate.engine.messaging.channel import Channel, ExchangeCodec
from mate.engine.messaging.channel_state import ChannelState
from mate.engine.messaging.messages import ENVELOPE, Codec, MessageBatch
from mate.errors import MateError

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
    return {
        name: packer.array(part) if isinstance(part, np.ndarray) else pack_memory(part, packer)
        for name, part in saved.items()
    }


def unpack_memory(packed: Mapping[str, Any], unpacker: Unpacker) -> Saved:
    saved = {
        name: unpacker.array(part) if isinstance(part, str) else unpack_memory(part, unpacker)
        for name, part in packed.items()
    }
    if any(isinstance(part, np.ndarray) and len(part) != 1 for part in saved.values()):
        raise ValueError("an array is not of one world")
    return saved


def pack_channel(channel_state: ChannelState, packer: Packer) -> dict[str, object]:
    """One world's messages. The keys are part of the format."""
    batch = [
        {
            "pile": name,
            "codec": each.codec.ID,
            "envelopes": packer.array(each.envelopes),
            "payload": packer.array(each.payload),
        }
        for name, queue in channel_state.queues.items()
        for each in queue
        if each.codec is not None
    ]
    return {"letters": batch, "reads": channel_state.reads[0].tolist(), "exchanges": int(channel_state.exchanges[0])}


def unpack_channel(packed: Mapping[str, Any], channel: Channel, unpacker: Unpacker) -> ChannelState:
    """Messages that nobody on this channel could read are left out."""
    members = channel.shape[1]
    reads, exchanges = (
        np.array(packed["reads"], np.int64).reshape(1, members),
        np.array([int(packed["exchanges"])], np.int64),
    )
    channel_state = ChannelState({name: [] for name in ChannelState.QUEUES}, reads, exchanges)
    for entry in packed["letters"]:
        stored, payload = unpacker.array(entry["envelopes"]), unpacker.array(entry["payload"])
        if len(stored) != len(payload) or not {"sender", "recipient"} <= set(stored.dtype.names or ()):
            raise ValueError("a message has no envelope")
        envelopes = np.zeros(len(payload), ENVELOPE)
        for name in set(ENVELOPE.names or ()) & set(stored.dtype.names or ()) - {"world"}:
            envelopes[name] = stored[name]
        if not np.isin([envelopes["sender"], envelopes["recipient"]], range(members)).all():
            raise ValueError("a message has no address on this map")
        codecs = {codec.ID: codec for codec in (ExchangeCodec(payload.shape[-1]), *channel.codecs)}
        if codec := codecs.get(_codec_id(entry["codec"])):
            _check_form(payload, codec)
            channel_state.queues[entry["pile"]].append(MessageBatch(envelopes, payload, codec))
    return channel_state


def _codec_id(stored: str) -> str:
    """The `Codec.ID` for what a dict of any version calls a codec."""
    return next((id for start, id in _VERSION_1_CODECS.items() if stored.startswith(start)), stored)


def _check_form(payload: np.ndarray, codec: Codec) -> None:
    """Kernels trust that rows have the width and type in which their codec writes them."""
    for row in payload[:1]:
        written = codec.encode(codec.decode(row, 0))
        if written is None or (written.shape, written.dtype) != (row.shape, row.dtype):
            raise ValueError("a message does not have the form of its kind")

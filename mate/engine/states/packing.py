"""The memory of wrappers and agents, and the messages under way, as text for JSON.

An array becomes a compressed ``.npy`` in Base64. That names its own type and fields, keeps every bit, and
has a checksum, so that damaged memory never reaches a kernel.
"""

import base64
import io
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.lib.recfunctions import repack_fields

from mate.engine.memory import Saved
from mate.engine.messaging.channel import Channel, ExchangeCodec
from mate.engine.messaging.channel_state import ChannelState
from mate.engine.messaging.messages import ENVELOPE, Codec, MessageBatch
from mate.engine.states.migration import codec_id

_MAX_BYTES = 2**26
# What unpacking may raise
DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError, zlib.error)


def pack_array(array: np.ndarray) -> str:
    file = io.BytesIO()
    npy.write_array(file, np.ascontiguousarray(repack_fields(array, recurse=True)), (1, 0), allow_pickle=False)
    return base64.b64encode(zlib.compress(file.getvalue())).decode()


def unpack_array(text: str) -> np.ndarray:
    inflater = zlib.decompressobj()
    file = io.BytesIO(inflater.decompress(base64.b64decode(text, validate=True), _MAX_BYTES))
    if not inflater.eof:
        raise ValueError("an array is cut short, or too large")
    npy.read_magic(file)
    shape, _, dtype = npy.read_array_header_1_0(file)
    return np.frombuffer(file.read(), dtype, math.prod(shape)).reshape(shape).copy()


def pack_memory(saved: Saved) -> dict[str, object]:
    """One world's memory, with text in place of each array."""
    return {
        name: pack_array(part) if isinstance(part, np.ndarray) else pack_memory(part) for name, part in saved.items()
    }


def unpack_memory(packed: Mapping[str, Any]) -> Saved:
    saved = {
        name: unpack_array(part) if isinstance(part, str) else unpack_memory(part) for name, part in packed.items()
    }
    if any(isinstance(part, np.ndarray) and len(part) != 1 for part in saved.values()):
        raise ValueError("an array is not of one world")
    return saved


def pack_channel(channel_state: ChannelState) -> dict[str, object]:
    """One world's messages. The keys are part of the format."""
    batch = [
        {
            "pile": name,
            "codec": each.codec.ID,
            "envelopes": pack_array(each.envelopes),
            "payload": pack_array(each.payload),
        }
        for name, queue in channel_state.queues.items()
        for each in queue
        if each.codec is not None
    ]
    return {"letters": batch, "reads": channel_state.reads[0].tolist(), "exchanges": int(channel_state.exchanges[0])}


def unpack_channel(packed: Mapping[str, Any], channel: Channel) -> ChannelState:
    """Messages that nobody on this channel could read are left out."""
    members = channel.shape[1]
    reads, exchanges = (
        np.array(packed["reads"], np.int64).reshape(1, members),
        np.array([int(packed["exchanges"])], np.int64),
    )
    channel_state = ChannelState({name: [] for name in ChannelState.QUEUES}, reads, exchanges)
    for entry in packed["letters"]:
        stored, payload = unpack_array(entry["envelopes"]), unpack_array(entry["payload"])
        envelopes = np.zeros(len(payload), ENVELOPE)
        for name in set(ENVELOPE.names or ()) & set(stored.dtype.names or ()) - {"world"}:
            envelopes[name] = stored[name]
        if not np.isin([envelopes["sender"], envelopes["recipient"]], range(members)).all():
            raise ValueError("a message has no address on this map")
        codecs = {codec.ID: codec for codec in (ExchangeCodec(payload.shape[-1]), *channel.codecs)}
        if codec := codecs.get(codec_id(entry["codec"])):
            _check_form(payload, codec)
            channel_state.queues[entry["pile"]].append(MessageBatch(envelopes, payload, codec))
    return channel_state


def _check_form(payload: np.ndarray, codec: Codec) -> None:
    """Kernels trust that rows have the width and type in which their codec writes them."""
    for row in payload[:1]:
        written = codec.encode(codec.decode(row, 0))
        if written is None or (written.shape, written.dtype) != (row.shape, row.dtype):
            raise ValueError("a message does not have the form of its kind")

"""What older versions of the state dict call things."""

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


def codec_id(stored: str) -> str:
    """The `Codec.ID` for what a dict of any version calls a codec."""
    return next((id for start, id in _VERSION_1_CODECS.items() if stored.startswith(start)), stored)

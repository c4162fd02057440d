"""States as plain dicts, fit for JSON. Users store these, so every version stays readable."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import MAP_LIMIT
from mate.core.worlds import Worlds
from mate.engine.memory import take
from mate.engine.messaging.channel import Channel
from mate.engine.states import packing
from mate.engine.states.arrays import COUNTERS, RANDOM
from mate.engine.states.checksums import ROUNDING, Part, checksums_of, intact_parts, is_near
from mate.engine.states.entities import KINDS, Cameras, Kind, Obstacles, Targets, assign, derived
from mate.engine.states.extras import WORLD_EXTRAS, Extras, extra_view
from mate.engine.states.faults import TOLERANCE
from mate.engine.states.snapshot import Snapshot, require_map
from mate.errors import MateError, shortened, shown, unknown, whole_number
from mate.utils.resources import require_memory

VERSION = 2
_SECTIONS = {f"{kind.name}s": kind for kind in KINDS}
_WORLD_KEYS = ("warehouses", *COUNTERS, "random")
_KEYS = ("version", "map", *_SECTIONS, *_WORLD_KEYS, "extras", "memory", "messages", "checksums")
_NUDGES = 50  # a target between two discs is pushed from each in turn

Entry = Mapping[str, Any]  # as it comes from JSON
_Derived = Iterator[tuple[str, ArrayLike, np.ndarray | None]]  # a label, the value in a dict, and those in some worlds


def as_dict(states: Snapshot) -> dict[str, Any]:
    """The dict of a snapshot of one world."""
    worlds = states.worlds
    entry: dict[str, object] = {"version": VERSION, "map": {"name": worlds.config.name, **worlds.counts._asdict()}}
    for section, kind in _SECTIONS.items():
        entities = kind.view(worlds)
        columns = {name: getattr(entities, name)[0].tolist() for name in (*kind.settable, *kind.derived)}
        entry[section] = {
            f"{kind.name}_{index}": dict(zip(columns, values, strict=True))
            for index, values in enumerate(zip(*columns.values(), strict=True))
        }
    entry["warehouses"] = worlds["waiting"][0].tolist()
    entry |= {name: worlds[field][0].item() for name, field in COUNTERS.items()}
    entry["random"] = {name: hex(worlds[name][0]) for name in RANDOM}  # many readers of JSON lose bits past 53
    entry["extras"] = {name: values[0].tolist() for name, values in Extras(states.worlds, states.extras).items()}
    packer = packing.Packer()
    entry["memory"] = packing.pack_memory(states.memory, packer)
    entry["messages"] = {state.name: packing.pack_channel(state, packer) for state in states.channels}
    return entry | {"checksums": checksums_of(_parts(entry))}


def stands_alone(entry: Entry) -> bool:
    """Whether a dict brings streams or memory of its own, and so is more than an edit of a new episode."""
    return any(key in entry for key in ("random", "memory", "messages"))


def applied(entry: Entry, base: Snapshot, channels: Sequence[Channel]) -> Snapshot:
    """Settled states: each world of `base`, with what the dict says of it."""
    _check_top_level(entry, base)
    states = Snapshot(base.worlds.copy(), base.memory, base.channels)
    _write(entry, states)
    _unpack(entry, states, channels)
    checksums = _section(entry, "checksums")
    intact = intact_parts(_parts(entry), checksums) if checksums else set()
    may_be_rounded = bool(checksums) and "world" not in intact
    if may_be_rounded:
        _move_out_of_discs(states.worlds)
    states = states.settled(base.worlds.config)

    # What was derived may be out of date after an edit of something else. It may not be edited itself.
    if "derived" not in intact:
        _require_unchanged(_derived_values(entry, base), _derived_values(entry, states), may_be_rounded)
    if "extras" in intact:
        _restore_extras(entry["extras"], states.worlds, is_edited="world" not in intact)
    elif may_be_rounded and "exact extras" not in checksums:  # version 1 can't show that its extras are only rounded
        _restore_extras(_section(entry, "extras"), states.worlds, is_edited=True)
        extras = {name: value for name, value in _section(entry, "extras").items() if name in WORLD_EXTRAS}
        _require_unchanged(_extra_values(extras, base), _extra_values(extras, states), may_be_rounded)
    else:
        extras = dict(_section(entry, "extras"))
        _require_unchanged(_extra_values(extras, base), _extra_values(extras, states), may_be_rounded)
    return states


def _check_top_level(entry: Entry, base: Snapshot) -> None:
    version = entry.get("version", VERSION)
    if isinstance(version, float) and version.is_integer():  # some tools have no other numbers
        version = int(version)
    if whole_number("a state's version", version, 1) > VERSION:
        raise MateError(
            f"this state has format version {version}, and this release reads up to {VERSION}; upgrade mate-tracking"
        )
    if "map" in entry:
        require_map([_section(entry, "map").get(section) for section in _SECTIONS], base.worlds.config)
    for key in entry:
        if key not in _KEYS:
            raise unknown("name in a state", key, _KEYS)


def _section(entry: Entry, key: str) -> Entry:
    section = entry.get(key, {})
    if not isinstance(section, Mapping):
        raise MateError(f"{key} in a state must be a dict, not {type(section).__name__}")
    return section


def _entity_values(entry: Entry, worlds: Worlds) -> Iterator[tuple[str, Kind, str, int, ArrayLike]]:
    """For each value of an entity: what to call it, its kind, its name, the entity's index, and the value."""
    for section, kind in _SECTIONS.items():
        given = _section(entry, section)
        indices = {f"{kind.name}_{index}": index for index in range(getattr(worlds.counts, section))}
        for owner in given:
            if owner not in indices:
                raise unknown(kind.name, owner, indices or ["nothing, as the map has none"])
            for name, value in _section(given, owner).items():
                if name not in kind.settable + kind.derived:
                    raise unknown(f"name in {owner}", name, kind.settable)
                yield f"{owner}.{name}", kind, name, indices[owner], value


def _write(entry: Entry, states: Snapshot) -> None:
    worlds = states.editable()
    if entry.get("version") == 1:  # no camera could be off
        worlds["cameras"]["is_active"] = True
    for label, kind, name, index, value in _entity_values(entry, worlds):
        if name in kind.settable:
            _put(label, getattr(kind.view(worlds), name)[:, index], value)
    for name in ("warehouses", *COUNTERS):
        if name in entry:
            _put(name, worlds[COUNTERS.get(name, "waiting")], entry[name])
    for name, text in _section(entry, "random").items():
        if name not in RANDOM:
            raise unknown("name in random", name, RANDOM)
        try:
            worlds[name][:] = int(text, 16)
        except (TypeError, ValueError, OverflowError):
            raise MateError(f"random.{name} must be 64 bits in hexadecimal, as text, not {shown(text)}") from None


def _put(label: str, view: np.ndarray, value: ArrayLike) -> None:
    """Give each world the same value, which has to have its full shape."""
    one = np.zeros(view.shape[1:], view.dtype)
    assign(label, one, value)
    if np.shape(value) != one.shape:
        raise MateError(f"{label} takes numbers of shape {one.shape}, not {np.shape(value)}")
    view[:] = one


def _unpack(entry: Entry, states: Snapshot, channels: Sequence[Channel]) -> None:
    """Give each world the dict's memory and messages."""
    unpacker, memory, channel_states = packing.Unpacker(), None, None
    try:
        if "memory" in entry:
            memory = packing.unpack_memory(entry["memory"], unpacker)
        if "messages" in entry:
            messages = entry["messages"]
            known = [each for each in channels if each.name == each.team.label or each.name in messages]
            channel_states = [packing.unpack_channel(messages[each.name], each, unpacker) for each in known]
    except packing.DAMAGE as error:
        raise MateError(
            f"the memory or messages of this state are damaged ({shortened(error, 100)}); "
            'delete its keys "memory" and "messages" to load the rest'
        ) from None
    require_memory(f"this state's memory, in {len(states)} worlds,", len(states) * unpacker.num_bytes)
    everywhere = np.zeros(len(states), np.int64)
    if memory is not None:
        states.memory = take(memory, everywhere)
    if channel_states is not None:
        states.channels = [channel_state.of(everywhere) for channel_state in channel_states]


def _parts(entry: Entry) -> dict[str, Part]:
    """The parts of a dict that each have a checksum."""
    world = {key: entry.get(key) for key in _WORLD_KEYS}
    derived_values: dict[str, object] = {}
    for section, kind in _SECTIONS.items():
        for owner, values in entry.get(section, {}).items():
            for name, value in values.items():
                (derived_values if name in kind.derived else world)[f"{owner}.{name}"] = value
    return {"world": world, "derived": derived_values, "extras": _section(entry, "extras")}


def _move_out_of_discs(worlds: Worlds) -> None:
    """Rounding puts a target that touches a disc a little inside it. Put it back on the edge."""
    places = Targets(worlds).location
    discs = np.concatenate([Cameras(worlds).array[..., :3], Obstacles(worlds).array], axis=1)[:, None]
    for _ in range(_NUDGES):
        with np.errstate(all="ignore"):  # an illegal state is refused later
            away = places[:, :, None] - discs[..., :2]
            distances = np.hypot(away[..., 0], away[..., 1])
            depths = discs[..., 2] - distances
            is_barely_inside = (depths > TOLERANCE / 2) & (depths < 4 * ROUNDING) & (distances > 0)
            if not is_barely_inside.any():
                return
            moves = np.where(is_barely_inside[..., None], away * (depths / distances)[..., None], 0.0).sum(axis=2)
        is_moved = is_barely_inside.any(axis=2) & (abs(places) <= MAP_LIMIT).all(axis=2)
        places[is_moved] = (places + moves).clip(-MAP_LIMIT, MAP_LIMIT)[is_moved]


def _derived_values(entry: Entry, states: Snapshot) -> _Derived:
    for label, kind, name, index, value in _entity_values(entry, states.worlds):
        if name in kind.derived:
            yield label, value, getattr(kind.view(states.worlds), name)[:, index]


def _extra_values(extras: Entry, states: Snapshot) -> _Derived:
    for name, value in extras.items():
        yield f"extras[{shown(name)}]", value, Extras(states.worlds, states.extras).get(name)


def _require_unchanged(before: _Derived, after: _Derived, may_be_rounded: bool) -> None:
    """Refuse a derived value that is neither what it was nor what it has become."""

    def matches(value: ArrayLike, values: np.ndarray | None) -> bool:
        is_same = is_near if may_be_rounded else np.array_equal
        return values is not None and all(not (each.size or np.size(value)) or is_same(value, each) for each in values)

    for (label, value, old), (_, _, new) in zip(before, after, strict=True):
        if not (matches(value, old) or matches(value, new)):
            raise derived(label)


def _restore_extras(extras: Entry, worlds: Worlds, is_edited: bool) -> None:
    """How the last step went can't be worked out again. Sight can, and in an edited world it has been."""
    last_step = ("is_colliding", "has_delivered", "camera_team_reward", "target_team_reward")
    for name in last_step if is_edited else WORLD_EXTRAS:
        if name in extras and np.size(extras[name]):
            _put(f"extras[{name!r}]", extra_view(worlds, name), extras[name])
    if is_edited:
        worlds["terminated"][:] = bool(extras.get("terminated")) & (worlds["undelivered"] == 0)
    worlds["truncated"][:] = worlds["step"] >= worlds["max_episode_steps"]

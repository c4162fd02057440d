"""`Snapshot`: a copy of some worlds, with all that it takes to go on from them. Users get it as `States`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mate.config import Config
from mate.core.worlds import Worlds, counts_of
from mate.engine.memory import Saved, join, take
from mate.engine.messaging.channel import ChannelState
from mate.engine.states.legality import require_legal, settle
from mate.errors import MateError, shown

_RULES = ("transmittance", "freight_scale", "bounty_scale", "is_sparse")


@dataclass(slots=True, eq=False)
class Snapshot:
    """Worlds, with the memory and messages that go with them. Every array has a leading axis over worlds."""

    worlds: Worlds
    memory: Saved = field(default_factory=dict)  # under each wrapper's `state_id`
    channels: Sequence[ChannelState] = ()  # as in the game's `channels`
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)  # those that wrappers have added
    before: np.ndarray | None = None  # the raw rows, from when anything could first have been edited

    def __len__(self) -> int:
        return len(self.worlds)

    def editable(self) -> Worlds:
        """The worlds. From now on, edits to them are found by comparison with `before`."""
        if self.before is None and self.worlds.raw.flags.writeable:
            self.before = self.worlds.raw.copy()
        return self.worlds

    def of(self, rows: np.ndarray) -> "Snapshot":
        """A copy of some of the worlds."""
        channels = [channel.of(rows) for channel in self.channels]
        before = None if self.before is None else self.before[rows]
        return Snapshot(self.worlds.copy(rows), take(self.memory, rows), channels, take(self.extras, rows), before)

    def settled(self, config: Config, threads: int = 1) -> "Snapshot":
        """The same, legal and up to date under the rules of `config`. It is copied if anything has to change."""
        source = self.worlds
        is_foreign = source.config is not config and source.config != config
        if self.before is None and not is_foreign:
            return self
        require_map(source.counts, config)
        worlds, before = Worlds(config, source.raw.copy()), source.raw if self.before is None else self.before
        if is_foreign:
            rules = Worlds.blank(config, 1)
            for name in _RULES:
                worlds[name][:] = rules[name]
            worlds["targets"]["step_size"] = config.target.step_size / worlds["targets"]["capacity"].clip(1, 2)
        settle(worlds, before, threads)
        if is_foreign:  # after settling, as another step limit is no edit
            require_legal(worlds)  # this map's bounds hold for the worlds that weren't edited too
            worlds["max_episode_steps"][:] = config.max_episode_steps
            worlds["truncated"][:] = worlds["step"] >= config.max_episode_steps
        return Snapshot(worlds, self.memory, self.channels)


def require_map(counts: Sequence[object], config: Config) -> None:
    """Refuse a state unless it has the numbers of cameras, targets and obstacles that `config` has."""
    if list(counts) != list(counts_of(config)):
        raise MateError(
            f"this state is from another map: it counts {shown(list(counts))} cameras, targets and obstacles, "
            f"and {config.name} has {list(counts_of(config))}"
        )


def joined(pieces: Sequence[Snapshot]) -> Snapshot:
    """Concatenate settled snapshots whose memories have the same `form`."""
    if len(pieces) == 1:
        return pieces[0]
    worlds = Worlds(pieces[0].worlds.config, np.concatenate([piece.worlds.raw for piece in pieces]))
    channels = [ChannelState.joined(each) for each in zip(*(piece.channels for piece in pieces), strict=True)]
    return Snapshot(worlds, join([piece.memory for piece in pieces]), channels)

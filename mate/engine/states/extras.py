"""What can be read from a state and not set: who sees whom, and how the last step went."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.core.worlds import Worlds
from mate.engine.states.entities import derived, read_only
from mate.errors import MateError, unknown

_VIEW_MASKS = {
    f"{observer}_{seen}_view_mask": (observer, f"{seen}s")
    for observer in ("camera", "target")
    for seen in ("camera", "target", "obstacle")
}
_TARGET_FLAGS = ("is_tracked", "is_colliding", "has_delivered")
_SCORES = ("coverage_rate", "real_coverage_rate", "mean_transport_rate", "camera_team_reward", "target_team_reward")
_ENDINGS = ("terminated", "truncated")
WORLD_EXTRAS = (*_VIEW_MASKS, *_TARGET_FLAGS, *_SCORES, *_ENDINGS)


def extra_view(worlds: Worlds, name: str) -> np.ndarray:
    """Where one of `WORLD_EXTRAS` lies in the worlds' memory."""
    if name in _VIEW_MASKS:
        (observer, seen), cameras = _VIEW_MASKS[name], worlds.counts.cameras
        if _is_pending(worlds, name):
            worlds.sight(Team[observer.upper()])
        observers = slice(None, cameras) if observer == "camera" else slice(cameras, None)
        return worlds[f"seen_{seen}"][:, observers, : getattr(worlds.counts, seen)]
    return worlds["targets"][name] if name in _TARGET_FLAGS else worlds[name]


def _is_pending(worlds: Worlds, name: str) -> bool:
    """What targets see, and which cameras see each other, is worked out only when someone asks."""
    observer, seen = _VIEW_MASKS.get(name, ("", ""))
    return (observer == "target" or seen == "cameras") and not worlds[f"{observer}s_have_looked"].all()


class UnknownExtraError(MateError, KeyError):
    __str__ = MateError.__str__  # and not the quoted form that a KeyError has


class Extras(Mapping[str, np.ndarray]):
    """Read-only arrays over worlds: those that every world has, and those that wrappers have added."""

    def __init__(self, worlds: Worlds, added: Mapping[str, np.ndarray]) -> None:
        self._worlds, self._added = worlds, added

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._added:
            return read_only(self._added[name])
        if name not in WORLD_EXTRAS:
            raise UnknownExtraError(str(unknown("name in extras", name, self)))
        # In a copy, as the worlds may be read-only, and a change to them would pass for an edit.
        values = extra_view(self._worlds.copy() if _is_pending(self._worlds, name) else self._worlds, name)
        return read_only(values > 0 if name in _ENDINGS else values)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        raise derived(f"extras[{name!r}]")

    def __iter__(self) -> Iterator[str]:
        return iter((*WORLD_EXTRAS, *self._added))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<extras: {', '.join(self)}>"

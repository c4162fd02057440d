"""Where a member last saw each opponent, or was told that it is, as further features for an entity network.

This is hand-made, and nothing in it is learned. Places are complex numbers, in units of 1000, and time is counted in
decisions. Arrays begin with the axes (worlds, members, opponents).
"""

import numpy as np

Observations = dict[str, np.ndarray]  # of `EntityObservation`

NEVER = 30.0  # the age at which a sighting is forgotten
LOOK_AHEAD = 8.0  # how long an unseen opponent is taken to keep its velocity
FEATURES = 11


def empty_memory(opponents: int) -> dict[str, np.ndarray]:
    """What a member starts an episode with."""
    return {
        "places": np.zeros((opponents, 2), np.float32),
        "velocities": np.zeros((opponents, 2), np.float32),
        "ages": np.full(opponents, NEVER, np.float32),
    }


def report(observations: Observations, team: str) -> np.ndarray:
    """What each member observes of its opponents, as a (worlds, members, 3 × opponents) message: x, y and is seen."""
    places, seen = _places(observations, team), observations["opponents_mask"]
    return np.concatenate([places.real * seen, places.imag * seen, seen], axis=-1, dtype=np.float32)


def update(
    memory: dict[str, np.ndarray], observations: Observations, team: str, inbox: np.ndarray | None, lags: np.ndarray
) -> Observations:
    """Note the newest sightings in `memory`, and return the observations with a row for each opponent in it.

    Args:
        inbox: The teammates' reports, (worlds, members, senders, size), with zeros where none arrived.
        lags: (worlds, members, senders): how many decisions ago each report was sent.
    """
    seen = observations["opponents_mask"]
    new_places, new_ages = _places(observations, team), np.where(seen, np.float32(0), np.float32(NEVER))
    witnesses = np.zeros_like(new_ages)
    for sender in range(0 if inbox is None else inbox.shape[2]):
        x, y, is_seen = np.split(inbox[:, :, sender], 3, axis=-1)
        lag = lags[:, :, sender, None]
        is_newer = (is_seen > 0.5) & (lag < new_ages)
        new_places, new_ages = np.where(is_newer, x + 1j * y, new_places), np.where(is_newer, lag, new_ages)
        witnesses += is_seen

    places, velocities = (memory[name].view(np.complex64)[..., 0] for name in ("places", "velocities"))
    ages = np.minimum(memory["ages"] + 1, NEVER)
    gaps = ages - new_ages
    is_newer = gaps > 0
    # Two sightings that are far apart in time say little about the velocity.
    moves = (new_places - places) * ((gaps <= LOOK_AHEAD) & (ages < NEVER)) / np.maximum(gaps, 1)
    np.copyto(velocities, moves, where=is_newer)
    np.copyto(places, new_places, where=is_newer)
    memory["ages"][:] = ages = np.minimum(ages, new_ages)

    origin, heading = _frame(observations, team)
    guesses = places + velocities * np.minimum(ages, LOOK_AHEAD)
    offsets = (guesses.view(np.float32).clip(-1, 1).view(np.complex64) - origin) * heading.conj()
    distances = np.maximum(abs(offsets), 1e-3)
    directions, bearings = offsets / distances, np.angle(offsets) * (2 / np.pi)
    drifts = 10 * velocities * (heading * directions).conj()  # away from the member, and across its view
    own = observations["self"]
    half_angle, reach = ((own[..., 4:5] + 1) / 2, 2 * own[..., 5:6]) if team == "camera" else (0, 0)
    features = (
        *(distances / 2, directions.real, directions.imag, bearings),
        *(half_angle - abs(bearings), reach - distances),  # the margins to a camera's sector
        *(drifts.real.clip(-2, 2), drifts.imag.clip(-2, 2)),
        *(np.exp(-ages / 4), seen, np.minimum(witnesses, 1)),
    )
    rows = np.concatenate([observations["opponents"], np.stack(features, axis=-1, dtype=np.float32)], axis=-1)
    return observations | {"opponents": rows, "opponents_mask": ages < NEVER}


def _frame(observations: Observations, team: str) -> tuple[np.ndarray, np.ndarray]:
    """Each member's place and heading. A target has no heading, and observes along the x axis."""
    own = observations["self"]
    origin = own[..., 0:1] + 1j * own[..., 1:2]
    return origin, own[..., 2:3] + 1j * own[..., 3:4] if team == "camera" else np.ones_like(origin)


def _places(observations: Observations, team: str) -> np.ndarray:
    (origin, heading), rows = _frame(observations, team), observations["opponents"]
    return origin + heading * (2 * rows[..., 0]) * (rows[..., 1] + 1j * rows[..., 2])

"""Further columns for the rows of opponents: their places on the map, and what teammates report of them.

`EntityObservation` gives places in the observer's own frame, which means nothing to a teammate. Places here are complex
numbers, in units of 1000, and arrays begin with the axes (worlds, members, opponents).
"""

import numpy as np

Observations = dict[str, np.ndarray]  # of `EntityObservation`

MAP_COLUMNS, REPORT_COLUMNS = 2, 10


def with_map_coordinates(observations: Observations, team: str) -> Observations:
    """The observations, with each opponent's x and y at the end of its row."""
    places = _places(observations, team)
    return _with_columns(observations, places.real, places.imag)


def report(observations: Observations, team: str) -> np.ndarray:
    """What each member sees of its opponents, as a (worlds, members, 3 × opponents) message: x, y and is seen."""
    places, is_seen = _places(observations, team), _is_seen(observations)
    return np.concatenate([places.real * is_seen, places.imag * is_seen, is_seen], axis=-1, dtype=np.float32)


def with_reports(observations: Observations, team: str, inbox: np.ndarray) -> Observations:
    """The observations, with a row for each opponent that the member sees or is told of.

    Args:
        inbox: The teammates' reports, (worlds, members, senders, size), with zeros where none arrived.
    """
    x, y, witnesses = np.split(np.einsum("wmsv->wmv", inbox), 3, axis=-1)
    is_seen, is_told = _is_seen(observations), witnesses > 0.5
    places = np.where(is_seen, _places(observations, team), (x + 1j * y) / np.maximum(witnesses, 1))

    own, (origin, heading) = observations["self"], _frame(observations, team)
    offsets = (places - origin) * heading.conj()
    distances = np.maximum(abs(offsets), 1e-3)
    bearings = np.angle(offsets) * (2 / np.pi)
    half_angle, reach = ((own[..., 4:5] + 1) / 2, 2 * own[..., 5:6]) if team == "camera" else (0, 0)
    columns = (
        *(places.real, places.imag, distances / 2, offsets.real / distances, offsets.imag / distances, bearings),
        *(half_angle - abs(bearings), reach - distances),  # the margins to a camera's sector
        *(is_seen, is_told),
    )
    return _with_columns(observations, *columns) | {"opponents_mask": observations["opponents_mask"] | is_told}


def _with_columns(observations: Observations, *columns: np.ndarray) -> Observations:
    rows = [observations["opponents"], *(column[..., None] for column in columns)]
    return observations | {"opponents": np.concatenate(rows, axis=-1, dtype=np.float32)}


def _is_seen(observations: Observations) -> np.ndarray:
    """By the distance, since under `OpponentTracks` the mask also has those that are only remembered."""
    return observations["opponents"][..., 0] > 0


def _frame(observations: Observations, team: str) -> tuple[np.ndarray, np.ndarray]:
    """Each member's place and heading. A target has no heading, and observes along the x axis."""
    own = observations["self"]
    origin = own[..., 0:1] + 1j * own[..., 1:2]
    return origin, own[..., 2:3] + 1j * own[..., 3:4] if team == "camera" else np.ones_like(origin)


def _places(observations: Observations, team: str) -> np.ndarray:
    (origin, heading), rows = _frame(observations, team), observations["opponents"]
    return origin + heading * (2 * rows[..., 0]) * (rows[..., 1] + 1j * rows[..., 2])

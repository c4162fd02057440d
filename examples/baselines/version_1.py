"""Plays weights of version 1, which release 1.1 of these learners wrote. It is frozen, and no learner uses it.

It shares no code with the other files, so that they can change. Places are complex numbers, in units of 1000.
"""

import math
import types
from collections.abc import Callable, Mapping

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

import mate

Arrays = dict[str, np.ndarray]

KINDS = ("opponents", "obstacles", "teammates")
NEVER = 30.0  # the age, in decisions, at which a sighting is forgotten
LOOK_AHEAD = 8.0  # how long an unseen opponent is taken to keep its velocity
MAX_SIZE = 2**16


class Team:
    """The networks of a file, as functions of its weights."""

    def __init__(self, design: Mapping[str, object], weights: dict[str, Tensor]) -> None:
        self.design, self._weights = types.SimpleNamespace(**design), weights
        design = self.design
        if weights["actor.encoder.trunk.0.bias"].shape != (design.width,) or design.opponents > MAX_SIZE:
            raise ValueError("its design doesn't fit its weights")
        self._device = weights["actor.encoder.trunk.0.bias"].device
        self.memory = _no_sightings(design.opponents) if design.remember else {}
        if design.recurrent:
            self.memory["hidden"] = np.zeros(design.width, np.float32)

    def wrappers(self) -> list[Callable[..., object]]:
        grid = mate.WrapperSpec(mate.DiscreteCamera if self.design.team == "camera" else mate.DiscreteTarget, 5)
        acting = {"grid": grid, "selection": mate.TargetSelection, "continuous": mate.RescaledAction}
        seeing = {"entity": [mate.EntityObservation], "flat": [mate.RelativeCoordinates, mate.RescaledObservation]}
        return [acting[self.design.actions], *seeing[self.design.network]]

    @torch.no_grad()
    def act(self, observations: np.ndarray | Arrays, context: mate.PolicyContext) -> Tensor:
        design, arrays = self.design, _as_arrays(observations)
        fixed = {"opponents": design.remember, "teammates": design.talk != "none"}
        for key, trained in design.observed.items():
            shape, first = list(arrays[key].shape[2:]), 0 if fixed.get(key) else -1
            if not key.endswith("_mask") and shape[first:] != trained[first:]:
                raise mate.MateError(f"this team was trained on {key!r} of shape {trained}, but here gets {shape}")

        others = np.tile(context.members[:, None] != np.arange(design.members), (len(arrays["self"]), 1, 1))
        inputs = self._standardized(self._perceive(arrays, others, context))
        features = self._encode(inputs)
        if design.recurrent:
            features = features + self._recur(features, context.memory["hidden"])
        if design.talk == "tarmac":
            features = self._tarmac(features, others, context)
        return self._choose(features, inputs, context)

    def _perceive(self, arrays: Arrays, to: np.ndarray, context: mate.PolicyContext) -> Arrays:
        design, inbox, lags = self.design, None, np.zeros(0)
        shares = design.talk in ("i2c", "broadcast")
        has_sightings = design.network == "entity" and (shares or design.remember)
        if design.talk == "i2c":
            own = arrays["self"]
            index = np.broadcast_to(np.eye(design.members)[context.members], (*own.shape[:2], design.members))
            opponents = [arrays["opponents"].sum(axis=2)] if "opponents" in arrays else []
            summary = self._tensor(np.concatenate([own, *opponents, index], axis=-1, dtype=np.float32))
            logits = self._linear("prior.layers.1", self._linear("prior.layers.0.0", summary).relu())
            asks = to & (logits > self._weights["prior.threshold"]).cpu().numpy()
            _, to = context.exchange(np.ones((*to.shape[:2], 1), np.uint8), asks)
        if shares:
            payload = _report(arrays, design.team) if has_sightings else arrays["self"]
            inbox, _, ages = context.exchange(payload, to, return_age=True)
            lags = (ages / design.frame_skip).astype(np.float32)

        if has_sightings:
            blank, leading = _no_sightings(arrays["opponents"].shape[2]), arrays["self"].shape[:2]
            blank = {name: np.full((*leading, *value.shape), value) for name, value in blank.items()}
            return _with_sightings(context.memory if design.remember else blank, arrays, design.team, inbox, lags)
        if shares:
            return {"self": np.concatenate([arrays["self"], inbox.reshape(*inbox.shape[:2], -1)], axis=-1)}
        return arrays

    def _standardized(self, arrays: Arrays) -> dict[str, Tensor]:
        inputs = {"vector" if key == "self" else key: self._tensor(values) for key, values in arrays.items()}
        for kind in inputs.keys() & {"vector", *KINDS}:
            shift, scale = (self._weights[f"standardizer.{kind}_{name}"] for name in ("shift", "scale"))
            inputs[kind] = shift.addcmul(inputs[kind], scale).clamp(-8, 8)
        return inputs

    def _encode(self, inputs: dict[str, Tensor]) -> Tensor:
        vector = inputs["vector"].flatten(end_dim=-2)
        parts = [vector]
        for kind in (kind for kind in KINDS if kind in inputs):
            mask = inputs[f"{kind}_mask"]
            seen = mask.flatten().nonzero()[:, 0]
            rows = self._linear(f"actor.encoder.embed.{kind}.0", inputs[kind].flatten(end_dim=-2)[seen]).relu()
            parts.append(rows.new_zeros(len(vector), rows.shape[1]).index_add_(0, seen // max(mask.shape[-1], 1), rows))
        features = self._linear("actor.encoder.trunk.0", torch.cat(parts, dim=1)).relu()
        if len(parts) == 1:
            features = self._linear("actor.encoder.trunk.2", features).relu()
        return features.unflatten(0, inputs["vector"].shape[:-1])

    def _recur(self, features: Tensor, hidden: np.ndarray) -> Tensor:
        weights = [self._weights[f"actor.gru.{name}"] for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")]
        state = torch.gru_cell(features.flatten(0, 1), self._tensor(hidden).flatten(0, 1), *weights).view_as(features)
        hidden[:] = state.cpu().numpy()
        return state

    def _tarmac(self, features: Tensor, to: np.ndarray, context: mate.PolicyContext) -> Tensor:
        inbox, delivered = map(self._tensor, context.exchange(self._linear("actor.tarmac.speak", features), to))
        keys, values = inbox.split([8, 16], dim=-1)
        scores = (self._linear("actor.tarmac.ask", features)[..., None, :] * keys).sum(dim=-1) / math.sqrt(8)
        heard = (scores.masked_fill(~delivered, -1e9).softmax(dim=-1)[..., None] * values).sum(dim=-2)
        return self._linear("actor.tarmac.merge.0", torch.cat([features, heard], dim=-1)).relu()

    def _choose(self, features: Tensor, inputs: dict[str, Tensor], context: mate.PolicyContext) -> Tensor:
        if self.design.actions == "grid":
            columns, rows = self._linear("actor.head.axes", features).split(5, dim=-1)
            return (rows[..., None] + columns[..., None, :]).flatten(start_dim=-2).argmax(dim=-1).cpu()
        if self.design.actions == "continuous":
            return self._linear("actor.head", features).cpu().tanh()
        if "opponents" in inputs:
            rows = self._linear("actor.head.embed.0", inputs["opponents"]).relu()
            logits = (rows * self._linear("actor.head.query", features)[..., None, :]).sum(dim=-1)
        else:
            logits = self._linear("actor.head", features)
        return (logits.cpu() > 0) | torch.from_numpy(context.info["camera"]["action_mask"] == 0)

    def _linear(self, name: str, inputs: Tensor) -> Tensor:
        return functional.linear(inputs, self._weights[f"{name}.weight"], self._weights[f"{name}.bias"])

    def _tensor(self, values: np.ndarray) -> Tensor:
        return torch.from_numpy(values).to(self._device)


def _as_arrays(observations: np.ndarray | Arrays) -> Arrays:
    if not isinstance(observations, dict):
        return {"self": observations.reshape(*observations.shape[:2], -1).astype(np.float32, copy=False)}
    others = dict(observations)
    entities = {key: others.pop(key) for kind in KINDS if f"{kind}_mask" in others for key in (kind, f"{kind}_mask")}
    parts = [others[key] for key in sorted(others, key=lambda key: (key != "self", key))]
    parts = [part.reshape(*part.shape[:2], -1) / (255 if part.dtype == np.uint8 else 1) for part in parts]
    return entities | {"self": np.concatenate(parts, axis=-1, dtype=np.float32)}


def _no_sightings(opponents: int) -> Arrays:
    """What a member starts an episode with."""
    return {
        "places": np.zeros((opponents, 2), np.float32),
        "velocities": np.zeros((opponents, 2), np.float32),
        "ages": np.full(opponents, NEVER, np.float32),
    }


def _report(observations: Arrays, team: str) -> np.ndarray:
    """What each member observes of its opponents, as a (worlds, members, 3 × opponents) message: x, y and is seen."""
    places, seen = _places(observations, team), observations["opponents_mask"]
    return np.concatenate([places.real * seen, places.imag * seen, seen], axis=-1, dtype=np.float32)


def _with_sightings(
    memory: Mapping[str, np.ndarray], observations: Arrays, team: str, inbox: np.ndarray | None, lags: np.ndarray
) -> Arrays:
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


def _frame(observations: Arrays, team: str) -> tuple[np.ndarray, np.ndarray]:
    """Each member's place and heading. A target has no heading, and observes along the x axis."""
    own = observations["self"]
    origin = own[..., 0:1] + 1j * own[..., 1:2]
    return origin, own[..., 2:3] + 1j * own[..., 3:4] if team == "camera" else np.ones_like(origin)


def _places(observations: Arrays, team: str) -> np.ndarray:
    (origin, heading), rows = _frame(observations, team), observations["opponents"]
    return origin + heading * (2 * rows[..., 0]) * (rows[..., 1] + 1j * rows[..., 2])

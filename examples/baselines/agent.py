"""A baseline's team as a `mate.Policy`, and its file. Training and matches both decide through this class."""

import dataclasses
import json
import sys
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

import mate

sys.path.insert(0, str(Path(__file__).parent))  # for when this is loaded as examples.baselines.agent

import sightings
from networks import EMBEDDINGS, LEVELS, Actor, Exchange, Inputs, RequestPrior
from standardizer import Standardizer

VERSION = 1  # of the file

Observations = np.ndarray | dict[str, np.ndarray]
Talk = Callable[..., tuple[np.ndarray, ...]]  # an environment's or a context's `exchange`, for one team


@dataclasses.dataclass(frozen=True)
class Design:
    """All that it takes to build a team's networks again."""

    team: str
    network: str  # "entity" or "flat"
    actions: str  # "grid", "selection" or "continuous"
    talk: str  # "none", "tarmac", "i2c" or "broadcast"
    remember: bool
    recurrent: bool
    width: int
    frame_skip: int
    members: int = 0  # these three are those of the map that it is trained on
    opponents: int = 0
    observed: dict[str, list[int]] = dataclasses.field(default_factory=dict)  # the shapes from `as_arrays`

    def wrappers(self) -> list[Callable[..., object]]:
        grid = mate.WrapperSpec(mate.DiscreteCamera if self.team == "camera" else mate.DiscreteTarget, LEVELS)
        acting = {"grid": grid, "selection": mate.TargetSelection, "continuous": mate.RescaledAction}
        seeing = {"entity": [mate.EntityObservation], "flat": [mate.RelativeCoordinates, mate.RescaledObservation]}
        return [acting[self.actions], *seeing[self.network]]


def as_arrays(observations: Observations) -> dict[str, np.ndarray]:
    """The entities as they are, and all else, such as what a task adds, as one vector under `"self"`."""
    if not isinstance(observations, dict):
        return {"self": observations.reshape(*observations.shape[:2], -1).astype(np.float32, copy=False)}
    others = dict(observations)
    keys = [key for kind in EMBEDDINGS if f"{kind}_mask" in others for key in (kind, f"{kind}_mask")]
    entities = {key: others.pop(key) for key in keys}
    parts = [others[key] for key in sorted(others, key=lambda key: (key != "self", key))]
    parts = [part.reshape(*part.shape[:2], -1) / (255 if part.dtype == np.uint8 else 1) for part in parts]
    return entities | {"self": np.concatenate(parts, axis=-1, dtype=np.float32)}


class Team(mate.Policy):
    """The networks that act, with the way in which they see, remember and talk."""

    dtype = "float32"

    def __init__(self, design: Design, device: str = "cpu") -> None:
        super().__init__(wrappers=design.wrappers(), frame_skip=design.frame_skip)
        self.design, self.device = design, torch.device(device)
        self._shares = design.talk in ("i2c", "broadcast")
        self._sights = design.network == "entity" and (self._shares or design.remember)

        memory = sightings.empty_memory(design.opponents) if design.remember else {}
        self.memory = memory | ({"hidden": np.zeros(design.width, np.float32)} if design.recurrent else {})

        self.shapes = {"vector" if key == "self" else key: list(shape) for key, shape in design.observed.items()}
        if self._sights:
            self.shapes["opponents"][-1] += sightings.FEATURES
        elif self._shares:
            self.shapes["vector"][-1] *= 1 + design.members
        tarmac = design.talk == "tarmac"
        self.actor = Actor(self.shapes, design.actions, design.opponents, design.width, design.recurrent, tarmac)
        self.standardizer = Standardizer(self.shapes)
        self.networks = nn.ModuleDict({"standardizer": self.standardizer, "actor": self.actor})
        if design.talk == "i2c":
            summary = sum(shape[-1] for key, shape in design.observed.items() if key in ("self", "opponents"))
            self.networks["prior"] = RequestPrior(summary + design.members, design.members)
        self.networks.to(self.device)

    def perceive(
        self, observations: Observations, memory: Mapping[str, np.ndarray], members: np.ndarray, talk: Talk
    ) -> Inputs:
        """The actor's inputs for one step. Observations are shared here, and `memory` gets the sightings."""
        design, arrays, extras = self.design, as_arrays(observations), {}
        inbox, lags = None, np.zeros(0)
        if self._shares:
            to = self.others(len(arrays["self"]), members)
            if design.talk == "i2c":
                extras["summary"] = self._summary(arrays, members)
                prior = self.networks["prior"]
                logits = prior(torch.from_numpy(extras["summary"]).to(self.device))
                extras["asks"] = to & (logits > prior.threshold).cpu().numpy()
                # A request is one byte. Each member answers those whose requests have reached it.
                _, to = talk(np.ones((*to.shape[:2], 1), np.uint8), extras["asks"])
            payload = sightings.report(arrays, design.team) if self._sights else arrays["self"]
            inbox, _, ages = talk(payload, to, return_age=True)
            lags = (ages / design.frame_skip).astype(np.float32)

        if self._sights:
            if not design.remember:
                blank = sightings.empty_memory(arrays["opponents"].shape[2])
                leading = arrays["self"].shape[:2]
                memory = {name: np.full((*leading, *value.shape), value) for name, value in blank.items()}
            arrays = sightings.update(memory, arrays, design.team, inbox, lags)
        elif inbox is not None:
            arrays["self"] = np.concatenate([arrays["self"], inbox.reshape(*inbox.shape[:2], -1)], axis=-1)
        arrays["vector"] = arrays.pop("self")
        if design.recurrent:
            extras |= {"hidden": memory["hidden"].copy(), "is_first": ~memory["hidden"].any(axis=-1)}
        inputs = {key: torch.from_numpy(values[:, None]).to(self.device) for key, values in (arrays | extras).items()}
        return self.standardizer(inputs)

    def think(
        self, inputs: Inputs, memory: Mapping[str, np.ndarray], exchange: Exchange | None = None
    ) -> tuple[Tensor, Tensor]:
        """The actor's outputs and features for one step. `memory` gets the GRU's state."""
        outputs, features, hidden = self.actor(inputs, exchange)
        if hidden is not None:
            memory["hidden"][:] = hidden.cpu().numpy()
        return outputs, features

    @torch.no_grad()
    def act(self, observations: Observations, context: mate.PolicyContext) -> Tensor:
        """The best action by the actor, with no exploration."""
        self._check_fit(as_arrays(observations))

        def exchange(payload: Tensor) -> tuple[Tensor, Tensor]:
            arrived = context.exchange(payload[:, 0], self.others(len(payload), context.members))
            inbox, delivered = (torch.from_numpy(values[:, None]).to(self.device) for values in arrived)
            return inbox, delivered

        inputs = self.perceive(observations, context.memory, context.members, context.exchange)
        outputs = self.think(inputs, context.memory, exchange)[0][:, 0].cpu()
        if self.design.actions == "selection":
            return (outputs > 0) | torch.from_numpy(context.info["camera"]["action_mask"] == 0)
        return outputs.argmax(dim=-1) if self.design.actions == "grid" else outputs.tanh()

    def others(self, worlds: int, members: np.ndarray) -> np.ndarray:
        """The (worlds, members, recipients) mask in which each member addresses all but itself."""
        return np.tile(members[:, None] != np.arange(self.design.members), (worlds, 1, 1))

    def save(self, path: Path) -> None:
        """As an `.npz` archive of plain arrays. An earlier file is replaced only by a whole one."""
        arrays = {name: values.cpu().numpy() for name, values in self.networks.state_dict().items()}
        partial = path.with_name(f"{path.name}.partial")
        with partial.open("wb") as file:
            np.savez(file, version=VERSION, design=json.dumps(dataclasses.asdict(self.design)), **arrays)
        partial.replace(path)

    def _summary(self, arrays: dict[str, np.ndarray], members: np.ndarray) -> np.ndarray:
        """What I2C's prior knows: the member's vector, the sum of the opponents that it sees, and its index."""
        own = arrays["self"]
        index = np.broadcast_to(np.eye(self.design.members)[members], (*own.shape[:2], self.design.members))
        opponents = [arrays["opponents"].sum(axis=2)] if "opponents" in arrays else []
        return np.concatenate([own, *opponents, index], axis=-1, dtype=np.float32)

    def _check_fit(self, arrays: dict[str, np.ndarray]) -> None:
        """An entity network takes any number of entities, unless it remembers them or talks."""
        fixed = {"opponents": self.design.remember, "teammates": self.design.talk != "none"}
        for key, trained in self.design.observed.items():
            shape, first = list(arrays[key].shape[2:]), 0 if fixed.get(key) else -1
            if not key.endswith("_mask") and shape[first:] != trained[first:]:
                raise mate.MateError(f"this team was trained on {key!r} of shape {trained}, but here gets {shape}")


class Agent(Team):
    """A team that was saved by one of the learners."""

    def __init__(self, path: str, device: str = "cpu") -> None:
        try:
            with np.load(path, allow_pickle=False) as archive:
                arrays = dict(archive)
            if (version := int(arrays.pop("version"))) != VERSION:
                raise ValueError(f"it has version {version}, and this code reads version {VERSION}")
            super().__init__(Design(**json.loads(str(arrays.pop("design")))), device)
            self.networks.load_state_dict({name: torch.from_numpy(values) for name, values in arrays.items()})
        except (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, zipfile.BadZipFile) as error:
            raise mate.MateError(f"cannot load {path} as a baseline's weights: {error}") from error

"""A baseline's team, its file, and the `mate.Policy` that plays it. Training and matches both decide through `Team`."""

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

import mate

if __package__:  # it was named as a module, such as examples.baselines.agent
    from . import networks, sightings, standardizer, version_1
else:
    import networks
    import sightings
    import standardizer
    import version_1

VERSION = 2  # of the file
TRAINING = "training"  # what the names of a file's arrays begin with if only a resumed run needs them
MAX_FILE_BYTES = 2**30  # once it is decompressed
MAX_LAYER = 2**24  # weights

Observations = np.ndarray | dict[str, np.ndarray]
Inputs = dict[str, Tensor]
Memory = Mapping[str, np.ndarray]
Talk = Callable[..., tuple[np.ndarray, ...]]  # an environment's or a context's `exchange`, for one team


@dataclasses.dataclass(frozen=True)
class Design:
    """All that it takes to build a team's networks again."""

    team: str
    network: str  # "entity" or "flat"
    actions: str  # "grid", "selection" or "continuous"
    talk: str  # "none", "tarmac", "dial", "i2c" or "broadcast"
    remember: bool
    recurrent: bool
    width: int
    frame_skip: int
    message_bytes: int = 0  # of DIAL
    members: int = 0  # these three are those of the map that it is trained on
    opponents: int = 0
    observed: dict[str, list[int]] = dataclasses.field(default_factory=dict)  # the shapes from `as_arrays`

    def __post_init__(self) -> None:
        """A few bytes of a file must not be able to ask for all memory."""
        inputs = max([2 * self.message_bytes, self.opponents, *(shape[-1] for shape in self.observed.values())])
        if self.width * max(self.width, inputs * (1 + self.members)) > MAX_LAYER:
            raise mate.MateError(f"a layer of these networks could have more than {MAX_LAYER:,} weights")

    def wrappers(self) -> list[Callable[..., object]]:
        """The wrappers for the team's actions and observations, innermost first."""
        grid = mate.WrapperSpec(mate.DiscreteCamera if self.team == "camera" else mate.DiscreteTarget, networks.LEVELS)
        acting = {"grid": grid, "selection": mate.TargetSelection, "continuous": mate.RescaledAction}[self.actions]
        if self.remember:
            tracks = mate.WrapperSpec(mate.OpponentTracks, share=self.talk == "broadcast")
            return [acting, mate.EntityObservation, tracks, *([mate.FlatEntities] if self.network == "flat" else [])]
        if self.network == "flat":
            return [acting, mate.RelativeCoordinates, mate.RescaledObservation]
        return [acting, mate.EntityObservation]


def as_arrays(observations: Observations) -> dict[str, np.ndarray]:
    """The entities as they are, and all else, such as what a task adds, as one vector under `"self"`."""
    if not isinstance(observations, dict):
        return {"self": observations.reshape(*observations.shape[:2], -1).astype(np.float32, copy=False)}
    others = dict(observations)
    keys = [key for kind in networks.EMBEDDINGS if f"{kind}_mask" in others for key in (kind, f"{kind}_mask")]
    entities = {key: others.pop(key) for key in keys}
    parts = [others[key] for key in sorted(others, key=lambda key: (key != "self", key))]
    parts = [part.reshape(*part.shape[:2], -1) / (255 if part.dtype == np.uint8 else 1) for part in parts]
    return entities | {"self": np.concatenate(parts, axis=-1, dtype=np.float32)}


class Team:
    """The networks that act, with the way in which they see, remember and talk."""

    def __init__(self, design: Design, device: str = "cpu") -> None:
        self.design, self.device = design, torch.device(device)
        # With tracks, a broadcast is the wrapper's job.
        self._reports = design.talk == "i2c" or (design.talk == "broadcast" and not design.remember)

        self.shapes = {"vector" if key == "self" else key: list(shape) for key, shape in design.observed.items()}
        if self._reports and design.network == "flat":
            self.shapes["vector"][-1] *= 1 + design.members
        elif self._reports:
            self.shapes["opponents"][-1] += sightings.REPORT_COLUMNS
        elif design.network == "entity" and not design.remember:  # tracks have map coordinates already
            self.shapes["opponents"][-1] += sightings.MAP_COLUMNS

        self.memory = {"hidden": np.zeros(design.width, np.float32)} if design.recurrent else {}
        talker = None
        if design.talk == "tarmac":
            talker = networks.TarMAC(design.width)
        elif design.talk == "dial":
            talker = networks.DIAL(design.width, design.members, design.message_bytes)
            self.memory["heard"] = np.zeros((design.members, design.message_bytes), np.uint8)
            self.memory["lag"] = np.full(design.members, -1)  # until a sender is first heard

        self.actor = networks.Actor(
            self.shapes, design.actions, design.opponents, design.width, design.recurrent, talker
        )
        self.standardizer = standardizer.Standardizer(self.shapes)
        self.networks = nn.ModuleDict({"standardizer": self.standardizer, "actor": self.actor})
        if design.talk == "i2c":
            summary = sum(shape[-1] for key, shape in design.observed.items() if key in ("self", "opponents"))
            self.networks["prior"] = networks.RequestPrior(summary + design.members, design.members)
        self.networks.to(self.device)

    def wrappers(self) -> list[Callable[..., object]]:
        return self.design.wrappers()

    def perceive(self, observations: Observations, memory: Memory, members: np.ndarray, talk: Talk) -> Inputs:
        """The actor's inputs for one step. Members that report what they observe do so here."""
        design, arrays, extras = self.design, as_arrays(observations), {}
        if self._reports:
            to = self._others(len(arrays["self"]), members)
            if design.talk == "i2c":
                extras["summary"] = self._summary(arrays, members)
                prior = self.networks["prior"]
                logits = prior(torch.from_numpy(extras["summary"]).to(self.device))
                extras["asks"] = to & (logits > prior.threshold).cpu().numpy()
                # A request is one byte. Each member answers those whose requests have reached it.
                _, to = talk(np.ones((*to.shape[:2], 1), np.uint8), extras["asks"])
            if design.network == "flat":
                inbox, _ = talk(arrays["self"], to)
                arrays["self"] = np.concatenate([arrays["self"], inbox.reshape(*inbox.shape[:2], -1)], axis=-1)
            else:
                inbox, _ = talk(sightings.report(arrays, design.team), to)
                arrays = sightings.with_reports(arrays, design.team, inbox)
        elif design.network == "entity" and not design.remember:
            arrays = sightings.with_map_coordinates(arrays, design.team)

        arrays["vector"] = arrays.pop("self")
        if design.recurrent:
            extras |= {"hidden": memory["hidden"].copy(), "is_first": ~memory["hidden"].any(axis=-1)}
        return self.standardizer({key: self.tensor(values) for key, values in (arrays | extras).items()})

    def think(self, inputs: Inputs, memory: Memory, members: np.ndarray, talk: Talk) -> tuple[Tensor, Tensor]:
        """The actor's outputs and features for one step. Learned messages are exchanged here, and noted in `inputs`."""

        def exchange(said: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            inbox, delivered, lag = map(self.tensor, self._exchange(said[:, 0].cpu().numpy(), memory, members, talk))
            inputs.update(said=said, inbox=inbox, delivered=delivered, lag=lag)
            return inbox, delivered, lag

        outputs, features, hidden = self.actor(inputs, exchange)
        if hidden is not None:
            memory["hidden"][:] = hidden.cpu().numpy()
        return outputs, features

    @torch.no_grad()
    def act(self, observations: Observations, context: mate.PolicyContext) -> Tensor:
        """The best action by the actor, with no exploration."""
        self._check_fit(as_arrays(observations))
        means = context.memory, context.members, context.exchange
        outputs = self.think(self.perceive(observations, *means), *means)[0][:, 0].cpu()
        if self.design.actions == "selection":
            return (outputs > 0) | torch.from_numpy(context.info["camera"]["action_mask"] == 0)
        return outputs.argmax(dim=-1) if self.design.actions == "grid" else outputs.tanh()

    def tensor(self, values: np.ndarray) -> Tensor:
        """One step's array of (worlds, ...) as a tensor of (worlds, 1 step, ...)."""
        return torch.from_numpy(values[:, None]).to(self.device, non_blocking=True)

    def save(self, path: Path, training: Mapping[str, object]) -> None:
        """As an `.npz` archive of plain arrays. An earlier file is replaced only by a whole one."""
        arrays = {name: values.cpu().numpy() for name, values in self.networks.state_dict().items()}
        arrays |= {f"{TRAINING}.{name}": values for name, values in training.items()}
        partial = path.with_name(f"{path.name}.partial")
        with partial.open("wb") as file:
            np.savez(file, version=VERSION, design=json.dumps(dataclasses.asdict(self.design)), **arrays)
        partial.replace(path)

    def _exchange(self, said: np.ndarray, memory: Memory, members: np.ndarray, talk: Talk) -> tuple[np.ndarray, ...]:
        """One round of learned messages. DIAL keeps each sender's last, as a budget may let few through."""
        is_dial = self.design.talk == "dial"
        payload = networks.DIAL.pack(said) if is_dial else said
        inbox, delivered, age = talk(payload, self._others(len(said), members), return_age=True)
        if not is_dial:
            return inbox, delivered, age // self.design.frame_skip
        heard, lag = memory["heard"], memory["lag"]
        np.copyto(heard, inbox, where=delivered[..., None])
        lag[:] = np.where(delivered, age // self.design.frame_skip, lag + (lag >= 0))
        return networks.DIAL.unpack(heard) * (lag >= 0)[..., None], lag >= 0, np.maximum(lag, 0)

    def _others(self, worlds: int, members: np.ndarray) -> np.ndarray:
        """The (worlds, members, recipients) mask in which each member addresses all but itself."""
        return np.tile(members[:, None] != np.arange(self.design.members), (worlds, 1, 1))

    def _summary(self, arrays: dict[str, np.ndarray], members: np.ndarray) -> np.ndarray:
        """What I2C's prior knows: the member's vector, the sum of the opponents that it sees, and its index."""
        own = arrays["self"]
        index = np.broadcast_to(np.eye(self.design.members)[members], (*own.shape[:2], self.design.members))
        opponents = [np.einsum("wmov->wmv", arrays["opponents"])] if "opponents" in arrays else []
        return np.concatenate([own, *opponents, index], axis=-1, dtype=np.float32)

    def _check_fit(self, arrays: dict[str, np.ndarray]) -> None:
        """An entity network takes any number of entities. A team that addresses its members keeps its size."""
        addresses = self._reports or self.actor.talker is not None
        for key, trained in self.design.observed.items():
            shape, first = list(arrays[key].shape[2:]), 0 if addresses and key == "teammates" else -1
            if not key.endswith("_mask") and shape[first:] != trained[first:]:
                raise mate.MateError(f"this team was trained on {key!r} of shape {trained}, but here gets {shape}")


def read_arrays(path: str | Path) -> dict[str, np.ndarray]:
    """All that a learner's file holds. Nothing in it is unpickled."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
                raise ValueError(f"it holds more than {MAX_FILE_BYTES:,} bytes")
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)
    except (OSError, EOFError, ValueError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise mate.MateError(f"cannot load {path} as a baseline's weights: {error!s:.200}") from None


def load_team(path: str | Path, device: str = "cpu") -> Team | version_1.Team:
    arrays = {name: values for name, values in read_arrays(path).items() if not name.startswith(TRAINING)}
    try:
        version, design = int(arrays.pop("version")), json.loads(str(arrays.pop("design")))
        weights = {name: torch.from_numpy(values).to(device) for name, values in arrays.items()}
        if not 1 <= version <= VERSION:
            raise ValueError(f"it has version {version}, and this code reads versions up to {VERSION}")
        if version == 1:
            return version_1.Team(design, weights)
        team = Team(Design(**design), device)
        team.networks.load_state_dict(weights)
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        raise mate.MateError(f"cannot load {path} as a baseline's weights: {error!s:.200}") from None
    return team


class Agent(mate.Policy):
    """A team that was saved by one of the learners, in this release or an earlier one."""

    def __init__(self, path: str, device: str = "cpu") -> None:
        self.team = load_team(Path(path).expanduser(), device)
        super().__init__(wrappers=self.team.wrappers(), frame_skip=self.team.design.frame_skip, dtype="float32")
        self.memory = self.team.memory

    def act(self, observations: Observations, context: mate.PolicyContext) -> Tensor:
        return self.team.act(observations, context)

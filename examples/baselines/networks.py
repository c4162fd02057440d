"""The networks that the learners share. All members of a team use the same weights.

Tensors begin with the axes (worlds, steps, members). Inputs are a dict: a `"vector"` for each member, and for an
entity network the rows and masks of `EntityObservation`.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import torch
from torch import Tensor, nn

Inputs = dict[str, Tensor]
Shapes = Mapping[str, Sequence[int]]  # of one member's inputs
# From what each member says to the `inbox`, which of it was `delivered`, and its `lag` in decisions
Exchange = Callable[[Tensor], tuple[Tensor, Tensor, Tensor]]

LEVELS = 5  # of the grid of actions
EMBEDDINGS = {"opponents": 64, "obstacles": 8, "teammates": 8}  # the width for each kind of entity


class MLP(nn.Sequential):
    """Hidden layers: each is linear, and followed by a ReLU."""

    def __init__(self, *widths: int) -> None:
        super().__init__()
        for inputs, outputs in itertools.pairwise(widths):
            self.extend([linear(inputs, outputs, math.sqrt(2)), nn.ReLU(inplace=True)])


def linear(inputs: int, outputs: int, gain: float = 1.0) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


class Encoder(nn.Module):
    """Embeds each entity, sums those of a kind (Deep Sets), and passes the sums and the vector through an MLP."""

    def __init__(self, shapes: Shapes, width: int) -> None:
        super().__init__()
        kinds = [kind for kind in EMBEDDINGS if kind in shapes]
        self.embed = nn.ModuleDict({kind: MLP(shapes[kind][-1], EMBEDDINGS[kind]) for kind in kinds})
        widths = [width] if kinds else [width, width]  # two hidden layers either way
        self.trunk = MLP(shapes["vector"][-1] + sum(EMBEDDINGS[kind] for kind in kinds), *widths)

    def forward(self, inputs: Inputs) -> Tensor:
        sums = [sum_of_embeddings(embed, inputs[kind], inputs[f"{kind}_mask"]) for kind, embed in self.embed.items()]
        features = self.trunk(torch.cat([inputs["vector"], *sums], dim=-1).flatten(end_dim=-2))
        return features.unflatten(0, inputs["vector"].shape[:-1])


def sum_of_embeddings(embed: nn.Module, rows: Tensor, mask: Tensor) -> Tensor:
    """Most slots are empty, and skipping them triples a CPU's speed. A GPU would wait to have them counted."""
    if not rows.is_cpu:
        return (embed(rows) * mask[..., None]).sum(dim=-2)
    filled = mask.flatten().nonzero()[:, 0]
    embeddings = embed(rows.flatten(end_dim=-2).index_select(0, filled))
    sums = embeddings.new_zeros(mask.shape[:-1].numel(), embeddings.shape[1])
    return sums.index_add_(0, filled // max(mask.shape[-1], 1), embeddings).unflatten(0, mask.shape[:-1])


class TarMAC(nn.Module):
    """Each member sends a key and a value, and weighs the values that arrive by its own query (Das et al., 2019)."""

    KEY, VALUE = 8, 16

    def __init__(self, width: int) -> None:
        super().__init__()
        self.speak = linear(width, self.KEY + self.VALUE)
        self.ask = linear(width, self.KEY)
        self.merge = MLP(width + self.VALUE, width)

    def forward(self, features: Tensor, exchange: Exchange) -> Tensor:
        inbox, delivered, _ = exchange(self.speak(features))
        keys, values = inbox.split([self.KEY, self.VALUE], dim=-1)
        scores = (self.ask(features)[..., None, :] * keys).sum(dim=-1) / math.sqrt(self.KEY)
        # If nothing arrives, the weights are even and the values zero.
        weights = scores.masked_fill(~delivered, -1e9).softmax(dim=-1)
        heard = (weights[..., None] * values).sum(dim=-2)
        return self.merge(torch.cat([features, heard], dim=-1))


class DIAL(nn.Module):
    """Each member says a few numbers in [-1, 1], and reads what each teammate said last (Foerster et al., 2016).

    On the channel each number is rounded to four bits. Gradients pass as if it weren't.
    """

    def __init__(self, width: int, members: int, message_bytes: int) -> None:
        super().__init__()
        self.speak = linear(width, 2 * message_bytes)
        self.merge = MLP(width + members * (2 * message_bytes + 1), width)

    def forward(self, features: Tensor, exchange: Exchange) -> Tensor:
        inbox, delivered, lag = exchange(self.speak(features).tanh())
        freshness = delivered * torch.exp(-lag / 8)
        return self.merge(torch.cat([features, 2 * inbox.flatten(start_dim=-2), freshness], dim=-1))

    @staticmethod
    def pack(numbers: np.ndarray) -> np.ndarray:
        high, low = np.split(np.rint(7.5 * (numbers + 1)).astype(np.uint8), 2, axis=-1)
        return high << 4 | low

    @staticmethod
    def unpack(message: np.ndarray) -> np.ndarray:
        return np.concatenate([message >> 4, message & 15], axis=-1, dtype=np.float32) / 7.5 - 1


class SelectionHead(nn.Module):
    """A logit for each target, from its own row and the camera's features."""

    def __init__(self, width: int, row: int) -> None:
        super().__init__()
        self.embed, self.query = MLP(row, 16), linear(width, 16, 0.01)

    def forward(self, features: Tensor, targets: Tensor) -> Tensor:
        return (self.embed(targets) * self.query(features)[..., None, :]).sum(dim=-1)


class GridHead(nn.Module):
    """An output for each point of the grid of actions: the sum of one for its column and one for its row."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.axes = linear(width, 2 * LEVELS, 0.01)
        eye = torch.eye(LEVELS)
        self.register_buffer("spread", torch.cat([eye.repeat(1, LEVELS), eye.repeat_interleave(LEVELS, 1)]), False)

    def forward(self, features: Tensor) -> Tensor:
        return self.axes(features) @ self.spread


class Actor(nn.Module):
    """An encoder, perhaps a GRU and a module that talks, and a head of logits, action values or actions."""

    def __init__(
        self, shapes: Shapes, actions: str, opponents: int, width: int, recurrent: bool, talker: nn.Module | None
    ) -> None:
        super().__init__()
        self.encoder = Encoder(shapes, width)
        self.gru = nn.GRUCell(width, width) if recurrent else None
        self.talker = talker
        if actions == "grid":
            self.head = GridHead(width)
        elif actions == "selection" and "opponents" in shapes:
            self.head = SelectionHead(width, shapes["opponents"][-1])
        else:
            self.head = linear(width, opponents if actions == "selection" else 2, 0.01)

    def forward(self, inputs: Inputs, exchange: Exchange | None = None) -> tuple[Tensor, Tensor, Tensor | None]:
        """The head's outputs, the features that it read, and the GRU's state after the last step.

        A GRU starts from `inputs["hidden"]` of the first step, and from zeros wherever `inputs["is_first"]`.
        """
        features, hidden = self.encoder(inputs), None
        if self.gru is not None:
            hidden, states = inputs["hidden"][:, 0], []
            for step, is_first in zip(features.unbind(1), inputs["is_first"].unbind(1), strict=True):
                hidden = hidden * ~is_first[..., None]
                hidden = self.gru(step.flatten(0, 1), hidden.flatten(0, 1)).view_as(step)
                states.append(hidden)
            features = features + torch.stack(states, dim=1)
        if self.talker is not None:
            features = self.talker(features, exchange)
        if isinstance(self.head, SelectionHead):
            return self.head(features, inputs["opponents"]), features, hidden
        return self.head(features), features, hidden


class RequestPrior(nn.Module):
    """I2C's prior network (Ding et al., 2020): a logit for each teammate, of whether it is worth asking."""

    def __init__(self, inputs: int, members: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(MLP(inputs, 32), linear(32, members))
        self.register_buffer("threshold", torch.zeros(()))  # a teammate is asked if its logit is above this

    def forward(self, summary: Tensor) -> Tensor:
        return self.layers(summary)

"""The saved agent's network once more, in PyTorch, with a critic on top."""

import numpy as np
import torch
from torch import Tensor, nn

from mate.train.hyperparameters import Hyperparameters
from mate.train.rewards import NUM_FACTS
from mate.utils.archive import Archive

_CRITIC_WIDTH = 32


class Model(nn.Module):
    """The actor and the critic, which all members share. Tensors have the shape (..., members, values)."""

    def __init__(self, hyper: Hyperparameters, is_central: bool, generator: torch.Generator) -> None:
        super().__init__()

        def matrix(shape: tuple[int, ...], gain: float) -> nn.Parameter:
            return nn.Parameter(nn.init.orthogonal_(torch.empty(shape), gain, generator))

        sizes = hyper.script.SIZES
        shapes = sizes.shapes(hyper.token_width, hyper.hidden_width)
        self.embed, self.refine = matrix(shapes["embed"], 1.4), matrix(shapes["refine"], 0.7)
        self.join, self.score = matrix(shapes["join"], 1.4), matrix(shapes["score"], 0.01)
        self.bias = nn.Parameter(torch.tensor([hyper.move_biases.get(move, 0.0) for move in range(sizes.moves)]))

        self._prior_weight, self.is_central = hyper.script.PRIOR_WEIGHT, is_central
        self.critic_own = matrix((hyper.hidden_width, _CRITIC_WIDTH), 1.4)
        self.critic_value = matrix((_CRITIC_WIDTH, 1), 0.1)
        if is_central:
            self.critic_team = matrix((hyper.hidden_width, _CRITIC_WIDTH), 0.5)
            self.critic_facts = matrix((NUM_FACTS, _CRITIC_WIDTH), 1.0)

    def forward(self, tokens: Tensor, own: Tensor) -> Tensor:
        """The hidden layer, which `log_probs` and `values` go on from."""
        pooled = ((tokens @ self.embed).relu_() @ self.refine).relu_().sum(-2)
        return (torch.cat([pooled, own], -1) @ self.join).relu_()

    def log_probs(self, hidden: Tensor, own: Tensor) -> Tensor:
        scores = hidden @ self.score + self.bias
        if self._prior_weight:
            scores = scores.add(own[..., -len(self.bias) :], alpha=self._prior_weight)
        return scores.log_softmax(-1)

    def values(self, hidden: Tensor, facts: Tensor) -> Tensor:
        """MAPPO's critic also gets the whole team's hidden layers, and some `facts` from the true state."""
        judged = hidden @ self.critic_own
        if self.is_central:
            judged = judged + hidden.mean(-2, keepdim=True) @ self.critic_team + facts @ self.critic_facts
        return (judged.relu_() @ self.critic_value).squeeze(-1)

    def output_layers(self) -> list[Tensor]:
        return [self.score, self.bias, self.critic_value]

    def weights(self) -> dict[str, np.ndarray]:
        return {name: values.numpy(force=True) for name, values in self.named_parameters()}

    def restore(self, checkpoint: Archive) -> None:
        found = {name: checkpoint.array(name, np.float32, *values.shape) for name, values in self.named_parameters()}
        self.load_state_dict({name: torch.tensor(values) for name, values in found.items()})

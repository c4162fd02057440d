"""A small network over a set of tokens, compiled.

Each token passes through two layers. Their sum is joined with the member's own features, and one more
layer leads to a score for each move. An absent token is all zeros, and adds nothing, as no layer
but the last has a bias. A BLAS would round differently for each size of batch; this never does.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mate.jit.decorators import inline, kernel
from mate.jit.rng import draw
from mate.jit.simd import LANES, maximum, pack
from mate.jit.simd_io import load, store
from mate.jit.views import Record

BLOCK = 4 * LANES  # a layer's width is a multiple of this


class Sizes(NamedTuple):
    """What a team's script gives a network, and wants back."""

    token: int
    own: int
    moves: int

    def shapes(self, token_width: int, hidden_width: int) -> dict[str, tuple[int, ...]]:
        """The shape of each array of weights, as inputs by outputs."""
        return {
            "embed": (self.token, token_width),
            "refine": (token_width, token_width),
            "join": (token_width + self.own, hidden_width),
            "score": (hidden_width, self.moves),
            "bias": (self.moves,),
        }


class Network:
    """Weights with the `Sizes.shapes`, in the form that `choose` takes."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.layers = _as_layers(weights)
        _, refine, join, score, _ = self.layers
        self.hidden_width = len(score)
        self.scratch_width = max(2 * len(refine) + len(join), BLOCK)

    def update(self, weights: Mapping[str, np.ndarray]) -> None:
        """Take new values for the same shapes. They are written in place, since programs hold on to the arrays."""
        for layer, values in zip(self.layers, _as_layers(weights), strict=True):
            layer[...] = values


def _as_layers(weights: Mapping[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    embed, refine, join, score, bias = (
        np.array(weights[name], np.float64, order="C") for name in ("embed", "refine", "join", "score", "bias")
    )
    return embed, refine, join, np.pad(score, ((0, 0), (0, BLOCK - len(bias)))), bias


@inline
def _dense(inputs: np.ndarray, weights: np.ndarray, floor: float, outputs: np.ndarray) -> None:
    """``maximum(inputs @ weights, floor)``. Four sums run side by side, so that none waits for its last addition."""
    for start in range(0, weights.shape[1], BLOCK):
        a = b = c = d = pack((0.0,))
        for index in range(len(weights)):
            row, value = weights[index], inputs[index]
            a, b = a + load(row, start) * value, b + load(row, start + LANES) * value
            c, d = c + load(row, start + 2 * LANES) * value, d + load(row, start + 3 * LANES) * value
        for part, total in enumerate((a, b, c, d)):
            store(outputs, start + part * LANES, maximum(total, floor), LANES)


@inline
def _think(tokens: np.ndarray, own: np.ndarray, layers: tuple, scratch: np.ndarray, hidden: np.ndarray) -> None:
    """Leaves the moves' scores at the start of `scratch`."""
    embed, refine, join, score, bias = layers
    width = len(refine)
    embedded, refined, joined = scratch[:width], scratch[width : 2 * width], scratch[2 * width :]
    for unit in range(width):
        joined[unit] = 0.0
    for index in range(len(tokens)):
        if tokens[index, 0]:
            _dense(tokens[index], embed, 0.0, embedded)
            _dense(embedded, refine, 0.0, refined)
            for first in range(0, width, LANES):
                store(joined, first, load(joined, first) + load(refined, first), LANES)
    for index in range(len(own)):
        joined[width + index] = own[index]
    _dense(joined, join, 0.0, hidden)
    _dense(hidden, score, -math.inf, scratch)
    for move in range(len(bias)):
        scratch[move] += bias[move]


@inline
def _pick(state: Record, scores: np.ndarray, temperature: float) -> int:
    """The best move, or at a temperature above 0 a draw from the softmax."""
    best = 0
    for move in range(len(scores)):
        best = move if scores[move] > scores[best] else best
    if temperature == 0:
        return best
    top, total = scores[best], 0.0
    for move in range(len(scores)):
        total += math.exp((scores[move] - top) / temperature)
        scores[move] = total
    lot = draw(state) * total
    for move in range(len(scores)):
        if lot < scores[move]:
            return move
    return best


@kernel
def choose(
    start: int,
    stop: int,
    due: np.ndarray,
    agent_states: np.ndarray,
    tokens: np.ndarray,
    own: np.ndarray,
    layers: tuple,
    prior_weight: float,
    temperature: float,
    scratch: np.ndarray,
    hidden: np.ndarray,
    moves: np.ndarray,
    held: np.ndarray,
) -> None:
    """Let each member who is `due` pick one of its `moves` to hold."""
    for world in range(start, stop):
        for member in range(agent_states.shape[1]):
            if due[world, member]:
                state = agent_states[world, member]
                _think(tokens[world, member], own[world, member], layers, scratch[world], hidden[world, member])
                scores = scratch[world, : moves.shape[2]]
                for move in range(len(scores) if prior_weight else 0):
                    scores[move] += prior_weight * own[world, member, own.shape[2] - len(scores) + move]
                state.choice = _pick(state, scores, temperature)
                held[world, member, 0] = moves[world, member, state.choice, 0]
                held[world, member, 1] = moves[world, member, state.choice, 1]

"""How inputs are scaled before a network reads them.

A shared reward is so noisy that a network fits mostly its largest inputs. With all at one scale, a flat network
never learns to follow a target. So those that matter most are made large, and the rest small.
"""

import torch
from networks import Inputs, Shapes
from torch import Tensor, nn

import mate

DEVIATIONS = {"vector": 0.5, "opponents": 1.5, "obstacles": 0.15, "teammates": 0.15}
FLOOR, LIMIT = 0.05, 8.0  # for values that begin to vary only later in an episode


class Standardizer(nn.Module):
    """Gives each input a mean of 0, and the deviation of its kind. It is fit once, to the first step of training."""

    def __init__(self, shapes: Shapes) -> None:
        super().__init__()
        self.kinds = [kind for kind in DEVIATIONS if kind in shapes]
        self.register_buffer("is_fit", torch.tensor(False))
        for kind in self.kinds:
            self.register_buffer(f"{kind}_shift", torch.zeros(shapes[kind][-1]))
            self.register_buffer(f"{kind}_scale", torch.full([shapes[kind][-1]], DEVIATIONS[kind]))

    def forward(self, inputs: Inputs) -> Inputs:
        scaled = {}
        for kind in self.kinds:
            shift, scale = self.get_buffer(f"{kind}_shift"), self.get_buffer(f"{kind}_scale")
            if not self.is_fit:
                rows = inputs[kind].flatten(end_dim=-2) if kind == "vector" else inputs[kind][inputs[f"{kind}_mask"]]
                if len(rows) > 1:
                    scale /= rows.std(dim=0) + FLOOR
                    shift -= rows.mean(dim=0) * scale
            scaled[kind] = shift.addcmul(inputs[kind], scale).clamp_(-LIMIT, LIMIT)
        self.is_fit.fill_(True)
        return inputs | scaled


def flat_deviations(team: str, cameras: int, targets: int, obstacles: int) -> Tensor:
    """For each value of the game's plain vector. The largest are the opponents' places and a camera's heading."""
    parts = mate.observation_slices_of(team, cameras, targets, obstacles)
    deviations = torch.full([parts["teammate_states_with_mask"].stop], 0.15)
    own, opponents = deviations[parts["self_state"]], deviations[parts["opponent_states_with_mask"]]
    own[:], opponents[:] = 1.0, 0.3
    opponents.view(-1, parts["opponent_mask"].step)[:, :2] = 1.8
    if team == "camera":
        own[3:5] = 2.0
    return deviations

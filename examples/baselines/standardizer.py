"""How inputs are scaled before a network reads them.

A shared reward is so noisy that a network fits mostly its largest inputs. With all at one scale, a flat network
never learns to follow a target. So those that matter most are made large, and the rest small.
"""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn

import mate

DEVIATIONS = {"vector": 0.5, "opponents": 1.5, "obstacles": 0.15, "teammates": 0.15}
FLOOR, LIMIT = 0.05, 8.0  # for values that begin to vary only later in an episode


class Standardizer(nn.Module):
    """Gives each input a mean of 0, and the deviation of its kind. Until it is fit, it changes nothing."""

    def __init__(self, shapes: Mapping[str, Sequence[int]]) -> None:
        super().__init__()
        self.kinds = [kind for kind in DEVIATIONS if kind in shapes]
        for kind in self.kinds:
            self.register_buffer(f"{kind}_shift", torch.zeros(shapes[kind][-1]))
            self.register_buffer(f"{kind}_scale", torch.ones(shapes[kind][-1]))

    def fit(self, inputs: dict[str, Tensor], deviations: Mapping[str, Tensor | float]) -> None:
        """Choose the shifts and scales that give these inputs these deviations. Empty slots don't count."""
        for kind in self.kinds:
            shift, scale = self.get_buffer(f"{kind}_shift"), self.get_buffer(f"{kind}_scale")
            rows = inputs[kind].flatten(end_dim=-2) if kind == "vector" else inputs[kind][inputs[f"{kind}_mask"]]
            scale[:] = deviations[kind]
            if len(rows) > 1:
                scale /= rows.std(dim=0) + FLOOR
                shift[:] = -rows.mean(dim=0) * scale

    def forward(self, inputs: dict[str, Tensor]) -> dict[str, Tensor]:
        scaled = {}
        for kind in self.kinds:
            shift, scale = getattr(self, f"{kind}_shift"), getattr(self, f"{kind}_scale")
            scaled[kind] = shift.addcmul(inputs[kind], scale).clamp_(-LIMIT, LIMIT)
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

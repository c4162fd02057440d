"""Clone the expert cameras by DAgger, and score the clone on three maps. Needs the extra `train`."""

import argparse
import time

import torch
from torch import nn

import mate

WORLDS, CAMERAS, BATCH = 128, 4, 512
OWN, ROWS, ROW = 11, 6, 25  # an observation is a camera's own values, and a row for each of its nearest targets

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=4000, help="each plays one decision in all worlds, and then learns")
parser.add_argument("--episodes", type=int, default=200, help="episodes to score on each map")
parser.add_argument("--seed", type=int, default=0)
flags = parser.parse_args()
torch.set_num_threads(1)
torch.manual_seed(flags.seed)


class Network(nn.Module):
    """Reads each target's row with the same weights, and gives the logits of five zooms and of five turns."""

    def __init__(self):
        super().__init__()
        self.read = nn.Sequential(nn.Linear(OWN + ROW, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU())
        self.decide = nn.Sequential(
            nn.Linear(OWN + 64, 192), nn.LayerNorm(192), nn.ReLU(), nn.Linear(192, 128), nn.ReLU(), nn.Linear(128, 10)
        )

    def forward(self, observations):
        own, rows = observations[..., :OWN], observations[..., OWN:].unflatten(-1, (ROWS, ROW))
        targets = self.read(3 * torch.cat([own.unsqueeze(-2).expand(*rows.shape[:-1], OWN), rows], -1))
        pooled = (targets * rows[..., -1:]).sum(-2)  # a row's last value says whether it is filled
        return self.decide(torch.cat([own, pooled], -1)).unflatten(-1, (2, 5))


@torch.no_grad()
def act(observations):
    zoom, turn = network(torch.as_tensor(observations)).argmax(-1).unbind(-1)
    return 5 * zoom + turn


network = Network()
optimizer = torch.optim.AdamW(network.parameters(), lr=3e-3, fused=True)
schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, flags.rounds)
inputs = torch.empty(flags.rounds, WORLDS * CAMERAS, OWN + ROWS * ROW, dtype=torch.float16)
labels = torch.empty(flags.rounds, WORLDS * CAMERAS, dtype=torch.int64)

tracks = mate.WrapperSpec(mate.OpponentTracks, share=True, period=1)  # the expert talks in every step too
interface = [mate.DiscreteCamera, mate.EntityObservation, tracks, mate.FlatEntities]
envs = mate.training_envs("camera", "MATE-4v8-9", num_envs=WORLDS, interface=interface, frame_skip=1, num_threads=1)
envs = mate.Advisor(envs, "expert")
observations, info = envs.reset(seed=flags.seed * WORLDS)
start = time.process_time()
for done in range(1, flags.rounds + 1):
    inputs[done - 1] = torch.as_tensor(observations).flatten(0, 1)
    labels[done - 1] = torch.as_tensor(info["camera"]["advice"]).flatten()
    for chosen in torch.randint(done * WORLDS * CAMERAS, (4, BATCH)):  # from all rounds so far
        logits, advice = network(inputs.flatten(0, 1)[chosen].float()), labels.flatten()[chosen]
        loss = nn.functional.cross_entropy(logits.mT, torch.stack([advice // 5, advice % 5], -1))
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
    schedule.step()
    observations, *_, info = envs.step(act(observations))  # the learner plays, and the expert only advises
print(f"trained in {time.process_time() - start:.0f} CPU seconds")

policy = mate.Policy(act, like=envs)
for config in ("4v8-9", "8v8-9", "2v4-0"):
    result = mate.run_match(config, policy, episodes=flags.episodes, seed=1_000_000, max_episode_steps=1000)
    print(f"{config}: coverage {result.coverage_rate}")

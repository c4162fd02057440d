"""The protocol of the published tables: which methods are trained on what, for how long, and how they are scored."""

from typing import NamedTuple

EPISODES, EPISODE_STEPS = 200, 1000  # of each score
SEEDS = (1, 2, 3, 4, 5)  # of a row's runs
MATCH_SEED = 1_000_000  # no setting was chosen on its episodes


class Benchmark(NamedTuple):
    """A map or a task. The opponent is greedy, or the task's own."""

    title: str
    config: str
    team: str
    metric: str
    game_steps: int  # of a run


class Row(NamedTuple):
    """A method on a benchmark. It has a learner's `command`, or else an `agent` that needs no training."""

    benchmark: Benchmark
    label: str
    command: str | None = None
    agent: str | None = None

    def recipe(self, game_steps: int | None = None) -> str:
        """All that decides its scores, apart from the seed."""
        if self.command is None:
            return self.agent
        _, config, team, _, budget = self.benchmark
        return f"{self.command} --team {team} --config {config} --game-steps {game_steps or budget}"


CAMERAS = Benchmark("Cameras on 4v8-9", "4v8-9", "camera", "coverage_rate", 5_000_000)
TARGETS = Benchmark("Targets on 2v4-0", "2v4-0", "target", "normalized_target_reward", 5_000_000)
TASKS = RADAR, DISPATCH, HANDOVER = [
    Benchmark(name, f"MATE-{name}-v0", "camera", "task_return", 10_000_000)
    for name in ("Radar", "Dispatch", "Handover")
]

OWN_REWARDS = """--reward '{"exclusive_coverage_rate": 1, "coverage_rate": 0.25}'"""
TARGETS_REWARD = """--reward '{"progress": 0.1, "is_tracked": -0.1}'"""

# A name's last word is its method, which has one colour in all plots.
ROWS = {
    "mappo": Row(CAMERAS, "MAPPO, entities", "ppo.py"),
    "flat": Row(CAMERAS, "MAPPO, flat", "ppo.py --network flat --learning-rate 0.002 --gamma 0.85 --lambda 0.6"),
    "recurrent": Row(CAMERAS, "MAPPO, recurrent", "ppo.py --recurrent"),
    "selection": Row(CAMERAS, "MAPPO, target selection", "ppo.py --select-targets"),
    "tracks": Row(CAMERAS, "MAPPO, tracks", "ppo.py --remember"),
    "shared": Row(CAMERAS, "MAPPO, shared tracks", "ppo.py --remember --talk broadcast"),
    "own": Row(CAMERAS, "MAPPO, shared tracks, own rewards", f"ppo.py --remember --talk broadcast {OWN_REWARDS}"),
    "ippo": Row(CAMERAS, "IPPO", "ppo.py --remember --algorithm ippo"),
    "tarmac": Row(CAMERAS, "TarMAC", "ppo.py --remember --talk tarmac"),
    "i2c": Row(CAMERAS, "I2C", "ppo.py --remember --talk i2c"),
    "iql": Row(CAMERAS, "IQL", "q_learning.py --remember --algorithm iql"),
    "vdn": Row(CAMERAS, "VDN", "q_learning.py --remember --algorithm vdn"),
    "qmix": Row(CAMERAS, "QMIX", "q_learning.py --remember --algorithm qmix"),
    "qplex": Row(CAMERAS, "QPLEX", "q_learning.py --remember --algorithm qplex"),
    "maddpg": Row(CAMERAS, "MADDPG", "maddpg.py --remember"),
    "greedy": Row(CAMERAS, "greedy", agent="greedy"),
    "random": Row(CAMERAS, "random", agent="random"),
    "target-mappo": Row(TARGETS, "MAPPO", f"ppo.py --remember {TARGETS_REWARD}"),
    "target-qmix": Row(TARGETS, "QMIX", f"q_learning.py --remember --algorithm qmix {TARGETS_REWARD}"),
    "target-maddpg": Row(TARGETS, "MADDPG", f"maddpg.py --remember {TARGETS_REWARD}"),
    "target-greedy": Row(TARGETS, "greedy", agent="greedy"),
    "target-random": Row(TARGETS, "random", agent="random"),
    "radar-mappo": Row(RADAR, "silent MAPPO", "ppo.py"),
    "radar-tarmac": Row(RADAR, "TarMAC", "ppo.py --talk tarmac"),
    "radar-protocol": Row(RADAR, "hand-written", agent='protocols.py:Dispatcher{"task": "MATE-Radar-v0"}'),
    "dispatch-mappo": Row(DISPATCH, "silent MAPPO", "ppo.py"),
    "dispatch-dial": Row(DISPATCH, "DIAL", "ppo.py --talk dial"),
    "dispatch-protocol": Row(DISPATCH, "hand-written", agent="protocols.py:Dispatcher"),
    # To a silent team each target is as likely to be marked, so the coverage is the same reward with less noise.
    "handover-mappo": Row(HANDOVER, "silent MAPPO", """ppo.py --epochs 2 --reward '{"coverage_rate": 1}'"""),
    "handover-dial": Row(HANDOVER, "DIAL", "ppo.py --epochs 2 --talk dial"),
    "handover-protocol": Row(HANDOVER, "hand-written", agent="protocols.py:Caller"),
}

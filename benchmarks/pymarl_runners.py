"""`BatchRunner` beside EPyMARL's parallel runner, in steps a second of CPU time, that of child processes included.

It needs psutil, and a checkout of EPyMARL with the lines from docs/frameworks.md. QMIX's controller chooses the
actions, and nothing is learned.
"""

import argparse
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import torch
import yaml

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("epymarl", type=Path)
parser.add_argument("--worlds", type=int, nargs="+", default=[10, 32])
flags = parser.parse_args()
sys.path.insert(0, str(flags.epymarl / "src"))
torch.set_num_threads(1)


def cpu_seconds():
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())


def make_runner(name, worlds):
    import controllers
    import runners
    from components.episode_buffer import ReplayBuffer
    from components.transforms import OneHot

    settings = {}
    for file in ("default", "envs/mate", "algs/qmix"):
        settings |= yaml.safe_load((flags.epymarl / f"src/config/{file}.yaml").read_text())
    args = SimpleNamespace(**settings | {"device": "cpu", "batch_size_run": worlds})
    args.env_args["seed"] = 0
    runner = runners.REGISTRY[name](args, SimpleNamespace(log_stat=lambda *entry: None))
    sizes = runner.get_env_info()
    args.n_agents, args.n_actions = sizes["n_agents"], sizes["n_actions"]
    scheme = {
        "state": {"vshape": sizes["state_shape"]},
        "obs": {"vshape": sizes["obs_shape"], "group": "agents"},
        "actions": {"vshape": (1,), "group": "agents", "dtype": torch.long},
        "avail_actions": {"vshape": (args.n_actions,), "group": "agents", "dtype": torch.int},
        "terminated": {"vshape": (1,), "dtype": torch.uint8},
        "reward": {"vshape": (1,)},
    }
    groups, preprocess = {"agents": args.n_agents}, {"actions": ("actions_onehot", [OneHot(args.n_actions)])}
    full_scheme = ReplayBuffer(scheme, groups, 1, 2, preprocess=preprocess).scheme
    runner.setup(scheme, groups, preprocess, controllers.REGISTRY[args.mac](full_scheme, groups, args))
    return runner


def rate(name, worlds, rounds):
    runner = make_runner(name, worlds)
    runner.run()
    steps, start = runner.t_env, cpu_seconds()
    for _ in range(rounds):
        runner.run()
    result = (runner.t_env - steps) / (cpu_seconds() - start)
    runner.close_env()
    psutil.wait_procs(psutil.Process().children())
    return result


if __name__ == "__main__":
    for worlds in flags.worlds:
        ours, theirs = rate("batch", worlds, 40), rate("parallel", worlds, 5)
        print(f"{worlds} worlds: BatchRunner {ours:,.0f}, parallel runner {theirs:,.0f}, ratio {ours / theirs:.1f}")

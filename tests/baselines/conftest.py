import importlib
import shlex
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "examples" / "baselines"


@pytest.fixture
def load(monkeypatch):
    """Import one of the baselines' modules, as a script beside it would."""
    torch = pytest.importorskip("torch")
    monkeypatch.setattr(sys, "path", [str(FOLDER), *sys.path])
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield importlib.import_module
    torch.set_num_threads(threads)


@pytest.fixture
def parse(load, tmp_path):
    """From a command such as `ppo --recurrent` to its module and its arguments, for a very short run."""

    def parse(command):
        name, *flags = shlex.split(command)
        learner = load(name)
        short = ["--updates=2", "--worlds=8", "--steps=6", "--minibatch=4", f"--out={tmp_path / 'run.npz'}"]
        return learner, learner.parser.parse_args([*short, *flags])

    return parse


@pytest.fixture
def train(load, parse):
    """Run a command, and load the agent that it has saved."""

    def train(command):
        learner, args = parse(f"{command} --no-tensorboard" + ("" if "--resume" in command else " --overwrite"))
        learner.train(args)
        return load("agent").Agent(str(args.out))

    return train

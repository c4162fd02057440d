"""``mate evaluate`` as a process: Ctrl-C, and what a terminal is told."""

import contextlib
import json
import os
import subprocess
import sys

import pytest

import mate
from tests.forks import python

AGENTS = """
import itertools, signal, time
from llvmlite.binding.ffi import ObjectRef

steps = itertools.count()

def pressing_ctrl_c(then):
    def policy(observations):
        if next(steps) == 450:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                then()
        return 0 * observations[..., :2]
    return policy

def pass_it_on():
    raise

plain = pressing_ctrl_c(pass_it_on)
deaf = pressing_ctrl_c(lambda: signal.raise_signal(signal.SIGINT) or time.sleep(3600))
garbling = pressing_ctrl_c(lambda: 1 / 0)

class Disposable(ObjectRef):
    def _dispose(self):  # called by llvmlite's destructor
        signal.raise_signal(signal.SIGINT)

def compiling(observations):
    if next(steps) == 450:
        Disposable(1)
    return 0 * observations[..., :2]
"""
EVALUATE = ["-m", "mate", "evaluate"]


@pytest.mark.parametrize("agent", ["plain", "deaf", "garbling", "compiling"])
def test_ctrl_c_ends_a_match_whatever_becomes_of_the_exception(agent, tmp_path):
    (tmp_path / "mine.py").write_text(AGENTS)
    (tmp_path / "map.yaml").write_text(json.dumps(mate.Config("2v2-0", num_cargoes_per_target=4).to_dict()))
    command = [*EVALUATE, "--config", "map.yaml", "--camera-agent", f"mine:{agent}", "--json"]
    process = python(*command, cwd=tmp_path)
    assert (process.returncode, process.stdout) == (130, "")
    first, *means = process.stderr.splitlines()
    assert first.startswith("Interrupted: ")
    assert first.endswith("of 100 episodes had ended. They are not a fair sample, as short episodes end first.")
    assert float(dict(map(str.split, means))["length"]) <= 450


def on_a_terminal(script):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    shown = b""
    with subprocess.Popen([sys.executable, "-c", script], stderr=terminal, env=os.environ | {"TQDM_MININTERVAL": "0"}):
        os.close(terminal)
        with contextlib.suppress(OSError):  # which is how Linux says that the other side has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    return shown.decode()


def test_a_terminal_sees_the_bar_move_and_hears_of_compiling_only_when_it_happens():
    script = """
import concurrent.futures, sys
import mate
from mate.jit.cache import KernelCache
from mate.evaluation import episodes

settings = {"config": "2v2-0", "episodes": 32, "max_episode_steps": 4}
mate.run_match(**settings)
mate.run_match(progress=True, **settings)
print("NEXT", file=sys.stderr)
mate.run_match(progress=True, executor=concurrent.futures.ThreadPoolExecutor(1), **settings)
print("NEXT", file=sys.stderr)
KernelCache.load_overload = lambda *arguments: None
episodes._add_scores = episodes.kernel(episodes._add_scores.py_func)
mate.run_match(progress=True, **settings)
"""
    here, on_threads, cold = on_a_terminal(script).split("NEXT")
    for shown in (here, on_threads):
        assert all(f" {share}%" in shown for share in (25, 50, 75))
        assert "Compiling" not in shown
    assert cold.count("Compiling") == 1

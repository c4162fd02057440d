"""What executors must not change, and what Ctrl-C leaves of a match."""

import importlib
import multiprocessing
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import mate
from tests.envs.playing import assert_same
from tests.evaluation.scenes import OWN_MODULE, values_of
from tests.platforms import needs_posix

BRIEF = {"config": "2v2-0", "episodes": 32, "max_episode_steps": 60}


class Drifter:
    """A team policy whose memory is that of one batch."""

    def __init__(self, meeting=lambda: None):
        self.meet = meeting

    def reset(self, mask, seeds):
        self.turns = seeds % 11 - 5.0
        self.meet()

    def __call__(self, observations):
        return 0 * observations[..., :2] + self.turns[:, None, None]


BOTH_HAVE_BEGUN = threading.Barrier(2, timeout=120)


def meet():
    BOTH_HAVE_BEGUN.wait()


@pytest.mark.parametrize("dress", [lambda policy: policy, lambda policy: mate.MixtureCameraAgent([policy])])
def test_threads_do_not_share_the_memory_of_a_policy(dress, monkeypatch):
    monkeypatch.chdir("/")  # so that `meet` goes by name, and all copies find the one barrier
    with ThreadPoolExecutor(2) as executor:
        result = mate.run_match(camera_agent=dress(Drifter(meet)), executor=executor, **BRIEF)
    assert_same(values_of(result), values_of(mate.run_match(camera_agent=Drifter(), **BRIEF)))


def test_a_policy_that_cannot_be_copied_plays_on_threads_unless_it_has_memory():
    lock = threading.Lock()

    def policy(observations):
        with lock:
            return 0 * observations[..., :2] + 1

    with ThreadPoolExecutor(2) as executor:
        result = mate.run_match(camera_agent=policy, executor=executor, **BRIEF)
        assert_same(values_of(result), values_of(mate.run_match(camera_agent=policy, **BRIEF)))
        policy.reset = lambda mask, seeds: None
        with pytest.raises(mate.MateError, match=r"need copies.*lock"):
            mate.run_match(camera_agent=policy, executor=executor, **BRIEF)


def test_processes_need_neither_the_users_modules_nor_a_name_for_a_lambda(tmp_path, monkeypatch):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        executor.submit(int).result()  # it starts now, and so never hears of the folder
        for name in ("near", "far"):
            (tmp_path / name).mkdir()
            (tmp_path / name / f"{name}_agents.py").write_text(OWN_MODULE)
            monkeypatch.syspath_prepend(tmp_path / name)
        monkeypatch.chdir(tmp_path / "near")
        settings = BRIEF | {"episodes": 3, "target_agent": lambda observations: 0 * observations[..., :2] + 7}
        result = mate.run_match(camera_agent="near_agents:Turner", executor=executor, **settings)
        with pytest.raises(mate.MateError, match=r"a worker lacks .* 'far_agents'"):
            mate.run_match(camera_agent="far_agents:Turner", executor=executor, **settings)
        monkeypatch.setattr(importlib.import_module("mate.evaluation.jobs"), "__version__", "0.0.1")
        with pytest.raises(mate.MateError, match=r"a worker has .* started with 0\.0\.1"):
            mate.run_match(executor=executor, **settings)
    assert_same(values_of(result), values_of(mate.run_match(camera_agent="near_agents:Turner", **settings)))


def test_ctrl_c_leaves_the_episodes_that_had_ended_and_says_that_they_are_the_short_ones():
    def interrupting_after(steps):
        def policy(observations):
            if next(steps, None) is None:
                signal.raise_signal(signal.SIGINT)
            return 0 * observations[..., :2]

        return policy

    settings = {"config": "2v2-0", "episodes": 20, "num_cargoes_per_target": 4}
    whole = mate.run_match(camera_agent=interrupting_after(iter(range(10**6))), **settings)
    moment = int(np.median(whole.length.values))
    with pytest.raises(KeyboardInterrupt, match=r"\d+ of 20 episodes had ended.* not a fair sample") as stop:
        mate.run_match(camera_agent=interrupting_after(iter(range(moment))), **settings)
    short = whole.length.values <= moment
    assert_same(stop.value.finished.seeds, whole.seeds[short])
    assert_same(values_of(stop.value.finished), values_of(whole, short))


@needs_posix("signals to one thread")
def test_ctrl_c_stops_the_jobs_that_threads_have_begun():
    calls, has_stopped = [], threading.Event()

    def policy(observations):
        calls.append(len(observations))
        if len(calls) == 60 + 5:  # in the second job
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            assert has_stopped.wait(120)
        return 0 * observations[..., :2]

    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(KeyboardInterrupt, match="of 32 episodes had ended"):
            mate.run_match(camera_agent=policy, executor=executor, **BRIEF)
        has_stopped.set()
    assert len(calls) == 60 + 5

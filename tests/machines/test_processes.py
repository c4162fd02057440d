"""Threads, forks and random states."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mate
from tests.machines.processes import run
from tests.platforms import IS_WINDOWS, needs_posix


def played(seed=0):
    envs = mate.MultiCamera(mate.make_vec(num_envs=512, num_threads=2, max_episode_steps=8))
    envs.reset(seed=seed)
    return float(sum(envs.step(np.ones((512, 4, 2)))[0].sum() for _ in range(12)))


def test_workers_play_after_our_threads_have_run():
    methods = ["spawn"] if IS_WINDOWS else ["fork", "spawn"]
    output = run(f"""
        import multiprocessing, warnings
        from tests.machines.test_processes import played

        warnings.filterwarnings("ignore", ".*is multi-threaded")  # Python 3.12 says so at any such fork
        print(played())
        for method in {methods}:
            with multiprocessing.get_context(method).Pool(1) as pool:
                print(pool.apply_async(played).get(timeout=200))
    """)
    assert output.split() == (1 + len(methods)) * [str(played())]


def test_two_python_threads_get_what_each_would_alone():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(played, range(4))) == [played(seed) for seed in range(4)]


def test_a_thread_plays_on_after_the_main_one_has_ended():
    output = run("""
        import threading
        from tests.machines.test_processes import played

        threading.Thread(target=lambda: (threading.main_thread().join(), print(played()))).start()
    """)
    assert output == str(played())


@needs_posix("stack so large that no thread starts")
def test_a_batch_plays_on_where_no_thread_can_be_started():
    output = run("""
        import threading
        from tests.machines.test_processes import played

        threading.stack_size(2**50)
        print(played(), threading.active_count())
    """)
    assert output == f"{played()} 1"


@needs_posix("fork")
def test_forked_copies_differ_unless_they_were_seeded():
    output = run("""
        import os, warnings, mate, mate.legacy

        warnings.filterwarnings("ignore", ".*is multi-threaded")
        for env in (mate.MultiCamera(mate.make()), mate.make_vec(num_envs=3), mate.legacy.make()):
            for prepare in (lambda: None, env.reset, lambda: env.reset(seed=0)):
                prepare()
                for _ in range(2):
                    if not os.fork():
                        env.reset()
                        print(env.state().sum(), flush=True)
                        os._exit(0)
                    os.wait()
    """).split()
    assert [one == other for one, other in zip(output[::2], output[1::2], strict=True)] == 3 * [False, False, True]


@pytest.mark.parametrize("seed", [None, 0])
def test_the_global_random_states_are_neither_moved_nor_read(seed):
    def after_seeding_all(global_seed):
        np.random.seed(global_seed)  # noqa: NPY002
        random.seed(global_seed)
        before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
        env = mate.SingleCamera(mate.RandomMessageDropout(mate.make(), 0.5), "greedy", "random")
        env.reset(seed=seed)
        total = sum(env.step([1.0, 1.0])[0].sum() for _ in range(5))
        assert pickle.dumps((np.random.get_state(), random.getstate())) == before  # noqa: NPY002
        return total

    if seed is None:
        assert after_seeding_all(1) != after_seeding_all(1)
    else:
        assert after_seeding_all(1) == after_seeding_all(2)

"""The kernels' cache. Most tests use the real cache with one tiny kernel, which compiles in a moment."""

import gc
import os
import time

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from mate.jit import cache
from mate.jit.decorators import inline, kernel
from tests.forks import output_of
from tests.jit.install import ASK, Install
from tests.machines.processes import finish
from tests.platforms import IS_WINDOWS


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_four_processes_on_a_cold_cache_leave_one_good_file(install):
    processes = [install.start() for _ in range(4)]
    assert {finish(process).split()[0] for process in processes} == {"42"}
    assert len(list(install.kernels.iterdir())) == 1
    assert install.ask() == "42 loaded"


def test_a_damaged_file_is_compiled_again_and_mended(install):
    install.ask()
    (file,) = install.kernels.iterdir()
    whole = file.read_bytes()
    for damaged in (b"", whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]):
        file.write_bytes(damaged)
        assert install.ask() == "42 compiled"
    assert install.ask() == "42 loaded"


def test_no_edit_runs_stale(install):
    assert install.ask() == "42 compiled"
    install.edit("outer.py", "2 *", "3 *")
    assert install.ask() == "63 compiled"
    install.edit("inner.py", "x +", "x -")
    assert install.ask() == "57 compiled"
    edit_and_reload = (
        "import importlib, pathlib; from mate import amount, inner, outer;"
        "pathlib.Path(amount.__file__).write_text('AMOUNT = 10');"
        "[importlib.reload(module) for module in (amount, inner, outer)];"
    )
    assert install.ask(edit_and_reload + ASK) == "30 compiled"
    assert install.ask() == "30 compiled"


def test_with_no_writable_home_it_uses_the_temporary_folder_and_never_the_install(install):
    before = set((install.folder / "mate").rglob("*"))
    home = install.folder / "mate" / "inner.py"  # not even root writes there
    homeless = {"NUMBA_CACHE_DIR": None, "HOME": home, "USERPROFILE": home}
    assert [install.ask(**homeless) for _ in range(2)] == ["42 compiled", "42 loaded"]
    no_temporary_folder = f"import tempfile; tempfile.tempdir = {str(home)!r};"
    assert install.ask(no_temporary_folder + ASK, **homeless) == "42 compiled"
    assert set((install.folder / "mate").rglob("*")) == before


def test_unused_files_go_and_a_folder_that_others_can_write_is_not_trusted(install):
    install.kernels.mkdir(0o700, parents=True)
    for name, days in (("old.bin", cache.DAYS_KEPT + 1), ("recent.bin", cache.DAYS_KEPT - 1)):
        (install.kernels / name).touch()
        os.utime(install.kernels / name, 2 * (time.time() - days * 86400,))
    install.ask()
    assert [file.name for file in install.kernels.glob("???*.bin") if "answer" not in file.name] == ["recent.bin"]
    if not IS_WINDOWS:  # which has no file modes
        install.kernels.chmod(0o777)
        assert install.ask() == "42 compiled"


def test_all_that_a_kernel_calls_is_imported_in_the_way_that_the_cache_follows():
    compiled = [found.py_func for found in gc.get_objects() if issubclass(type(found), Dispatcher)]
    ours = [function for function in compiled if function.__module__.startswith("mate.")]
    assert len(ours) > 100
    for function in ours:
        followed = cache.sources_of(function.__module__)
        for name in function.__code__.co_names:
            used = function.__globals__.get(name)
            module = used.__name__ if isinstance(used, type(os)) else getattr(used, "__module__", "")
            assert not module.startswith("mate") or module in followed, f"{function.__qualname__} uses {name}"


def test_a_record_that_is_a_prefix_of_another_brings_no_warning():
    @inline
    def first_of(record):
        return record.first

    @kernel
    def first_in(records):
        return first_of(records[0])

    assert first_in(np.ones(1, [("first", "f8")])) == 1
    assert first_in(np.full(1, 2, [("first", "f8"), ("second", "f8")])) == 2


TOUR = """
import mate
from numba.core import event

with event.install_recorder("numba:compile") as compiles:
    for agent in ("random", "naive", "greedy", "heuristic"):
        mate.run_match("4v8-9", agent, agent, episodes=2, max_episode_steps=30)
    envs = mate.DiscreteCamera(mate.MultiCamera(mate.make_vec(num_envs=2)))
    envs = mate.CameraScan(mate.RescaledObservation(mate.RelativeCoordinates(envs)))
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
print(len(compiles.buffer))
"""


def test_a_fresh_process_plays_from_the_cache_alone():
    assert output_of("-c", TOUR) == "0" or output_of("-c", TOUR) == "0"  # the first may have had to fill it

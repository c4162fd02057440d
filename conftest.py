"""What the tests and the doctests share."""

import gc
import os
import signal
import sys

import numpy as np
import pytest

import mate

# A job in the background starts with Ctrl-C ignored, and would pass that on to the tests of it.
signal.signal(signal.SIGINT, signal.default_int_handler)

gc.set_threshold(50_000)  # numba and PyTorch keep millions of objects, which each full collection goes through

collect_ignore = [
    "mate/integrations",  # these two import their frameworks, and have no doctests
    "mate/train",
    "tests/integrations/test_benchmarl.py",  # tox -e benchmarl
    "tests/integrations/test_rllib.py",  # tox -e rllib
]


@pytest.fixture(autouse=True)
def _names_for_doctests(doctest_namespace):
    doctest_namespace.update(mate=mate, np=np)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI on Linux nothing may be missing, so a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("CI") and sys.platform == "linux":
        report.outcome, report.longrepr = "failed", f"nothing may be skipped in CI: {report.longrepr}"
    return report


pytest_make_collect_report = pytest_runtest_makereport  # the same goes for a skipped file

"""Marks for tests that only some systems can run. Linux runs them all."""

import sys

import pytest

IS_WINDOWS = sys.platform == "win32"


def needs_posix(feature):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {feature}")


def needs_linux(feature):
    return pytest.mark.skipif(sys.platform != "linux", reason=f"only Linux has {feature}")

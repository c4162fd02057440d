"""What differs between systems, and marks for tests that only some can run. Linux runs them all."""

import ctypes
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"
NO_SUCH_FILE = ctypes.FormatError(2).rstrip(".") if IS_WINDOWS else "No such file"  # as `os.stat` words it


def needs_posix(feature):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {feature}")


def needs_linux(feature):
    return pytest.mark.skipif(sys.platform != "linux", reason=f"only Linux has {feature}")

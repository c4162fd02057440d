"""Refuses what can't fit in memory. The system would grant it, and kill the process once it is used."""

import contextlib
import functools
import math
import mmap
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from mate.errors import MateError


def require_memory(what: str, more: int, held: int = 0) -> None:
    """Refuse `what` unless `more` bytes fit beside the `held` ones, which are allocated but perhaps not yet used."""
    limits = {
        "this machine has": _installed(),
        "this job's cgroup allows": cgroup_limit(Path("/")),
        "ulimit -v leaves": held + _address_space_left(),
    }
    source = min(limits, key=limits.__getitem__)
    if held + more > limits[source]:
        raise MateError(f"{what} needs {_gib(held + more)} of memory, and {source} {_gib(limits[source])}")


@contextlib.contextmanager
def allocating(what: str) -> Iterator[None]:
    """For a block that builds something new, and may be refused its memory."""
    try:
        yield
    except MemoryError as error:
        raise MateError(f"{what} needs more memory than there is: {error}") from None


def _gib(size: float) -> str:
    return f"{int(size) // 2**30:,}.{int(size) % 2**30 * 10 // 2**30} GiB"  # no float holds every size asked for


def _installed() -> float:
    return os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE if hasattr(os, "sysconf") else math.inf


@functools.cache
def cgroup_limit(root: Path) -> float:
    """The tightest limit on this process's group and those above it, as containers and Slurm set them."""
    limits = [math.inf]
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")  # v1, v2
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError):  # no limit is written as "max"
                    limits.append(int((root / "sys/fs/cgroup" / mount / folder / name).read_text()))
    return min(limits)


def _address_space_left() -> float:
    if sys.platform != "linux":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return limit - int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE

"""The cores and the memory that this process may use, on a bare machine, in a container or in a Slurm job."""

import contextlib
import functools
import math
import mmap
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from mate.errors import MateError

_ROOT = Path("/")


def available_cores(root: Path = _ROOT) -> int:
    """The number of threads that can run at once, given this process's CPU affinity and its cgroup's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _cpu_quota(root)))


def require_memory(what: str, more: int, held: int = 0) -> None:
    """Refuse `what` unless `more` bytes fit beside the `held` ones, which are allocated but perhaps not yet used.

    The system itself would grant the memory, and kill the process once it is used.
    """
    limits = {
        "this machine has": _installed(),
        "this job's cgroup allows": cgroup_memory(_ROOT),
        "ulimit -v leaves": held + _address_space_left(),
    }
    source = min(limits, key=limits.__getitem__)
    if held + more > limits[source]:
        raise MateError(f"{what} needs {_gib(held + more)} of memory, and {source} {_gib(limits[source])}")


@contextlib.contextmanager
def allocating(what: str) -> Iterator[None]:
    """Turn a `MemoryError` in the block into an error that names `what` was being built."""
    try:
        yield
    except MemoryError as error:
        raise MateError(f"{what} needs more memory than there is: {error}") from None


def _gib(size: float) -> str:
    return f"{int(size) // 2**30:,}.{int(size) % 2**30 * 10 // 2**30} GiB"  # no float holds every size asked for


def _installed() -> float:
    return os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE if hasattr(os, "sysconf") else math.inf


@functools.cache
def cgroup_memory(root: Path) -> float:
    """The tightest limit, in bytes, on this process's cgroups."""
    limits = [math.inf]
    for folder, is_version_2 in _cgroups(root, "memory"):
        with contextlib.suppress(OSError, ValueError):  # no limit is written as "max"
            limits.append(int((folder / ("memory.max" if is_version_2 else "memory.limit_in_bytes")).read_text()))
    return min(limits)


@functools.cache
def _cpu_quota(root: Path) -> float:
    """The tightest quota, in cores, on this process's cgroups."""
    quotas = [math.inf]
    for folder, is_version_2 in _cgroups(root, "cpu"):
        names = ["cpu.max"] if is_version_2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with contextlib.suppress(OSError, ValueError):  # no quota is written as "max", or in version 1 as -1
            quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
            if quota > 0:
                quotas.append(quota / period)
    return min(quotas)


def _cgroups(root: Path, controller: str) -> Iterator[tuple[Path, bool]]:
    """The folders of this process's cgroup and of those above it, each with whether it is of cgroup version 2."""
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            own = Path(group.lstrip("/"))
            for mount in {controllers, controller} if controllers else {""}:  # such as "cpu,cpuacct" and "cpu"
                for folder in (own, *own.parents):
                    yield root / "sys/fs/cgroup" / mount / folder, not controllers


def _address_space_left() -> float:
    if sys.platform != "linux":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return limit - int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE

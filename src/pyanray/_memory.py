"""Refusing work that would not fit in memory, before any of it is allocated."""

import math
import os
from contextlib import suppress
from pathlib import Path

from pyanray.errors import InputError

_TRIFLE = 1e8  # bytes, for which it is not worth asking
_CONTAINER_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")


def check_memory(what: str, needed: float, remedy: str) -> None:
    """`needed` is in bytes."""
    if needed > _TRIFLE and needed > (free := available_memory()):
        sizes = f"{needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are free"
        raise InputError(f"{what} needs {sizes}; {remedy}")


def available_memory() -> float:
    """In bytes: the least of what the system, a container and `ulimit -v` allow."""
    limits = [math.inf]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, IndexError, ValueError):
        limits.append(
            1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
        )
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with suppress(ImportError):
        import resource

        if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(allowed)
    return min(limits)

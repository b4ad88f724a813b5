"""The one module that imports the compiled kernel. It chooses the build and the threads."""

import importlib
import os
import threading
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyanray.errors import InputError

_may_use_threads = True
_has_used_threads = False


def _load() -> ModuleType:
    if wanted := os.environ.get("PYANRAY_KERNEL"):
        return importlib.import_module(f"pyanray.rays._kernel_{wanted}")
    baseline = importlib.import_module("pyanray.rays._kernel_baseline")
    if not baseline.pyanray_has_avx2():
        return baseline
    try:
        return importlib.import_module("pyanray.rays._kernel_avx2")
    except ModuleNotFoundError:  # the compiler could not build it
        return baseline


_extension = _load()
BUILD = _extension.__name__.rpartition("_")[2]
_waveforms = importlib.import_module(f"pyanray.rays._waveforms_{BUILD}")


def _after_fork() -> None:
    # OpenMP's threads do not survive a fork, and a child that waits for them hangs.
    global _may_use_threads
    _may_use_threads = _may_use_threads and not _has_used_threads
    _extension.pyanray_watch_signals(False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def thread_count(wanted: int | None) -> int:
    """By default OMP_NUM_THREADS, or else every core that this process may use."""
    global _has_used_threads
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    if wanted is None:
        setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        wanted = (int(setting) if setting.isdecimal() else 0) or cores
    if not isinstance(wanted, int | np.integer) or wanted < 1:
        raise InputError(f"threads must be a whole number from 1 up, not {wanted!r}")
    count = min(int(wanted), 4 * cores) if _may_use_threads else 1
    _has_used_threads |= count > 1
    return count


def sized(**arrays: NDArray[Any]) -> dict[str, Any]:
    """The arrays, with their lengths under the names that the kernel gives those."""
    return arrays | {f"n_{name}": len(array) for name, array in arrays.items()}


def call(routine: str, **arguments: int | float | NDArray[Any]) -> None:
    """Runs a routine of the bindings in fortran/api, with the GIL released.

    Arrays go as flat views, so those that it fills must be C-contiguous and of its type.
    """
    prepared(routine, **arguments)()


def prepared(routine: str, **arguments: int | float | NDArray[Any]) -> Callable[..., None]:
    """`call`, to be made many times. Any arrays that are given then must be flat and not empty."""
    flat = {
        name: (value.reshape(-1) if value.size else np.zeros(1, value.dtype))
        for name, value in arguments.items()
        if isinstance(value, np.ndarray)
    }
    if brief := getattr(_waveforms, f"pyanray_{routine}", None):
        return partial(brief, **(arguments | flat))
    return partial(
        _heeding_ctrl_c, partial(getattr(_extension, f"pyanray_{routine}"), **(arguments | flat))
    )


def _heeding_ctrl_c(routine: Callable[..., None], **arrays: NDArray[Any]) -> None:
    """Ctrl-C cuts the call short. If Python's handler then raises nothing, it is made again."""
    is_main = threading.current_thread() is threading.main_thread()
    while True:
        before = _extension.pyanray_count_signals()
        try:
            if is_main:
                _extension.pyanray_watch_signals(True)
            routine(**arrays)
        finally:
            if is_main:
                _extension.pyanray_watch_signals(False)
        if _extension.pyanray_count_signals() == before >= 0:
            return

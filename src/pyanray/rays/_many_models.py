"""The times of the same rays through many flat VTI models: `trace_pairs` with all else left out."""

import math
from typing import Any

import numpy as np

from pyanray._types import Floats
from pyanray.rays import _kernel
from pyanray.rays._codes import KERNEL_ENGINES, SELECTIONS
from pyanray.rays._packing import Packed
from pyanray.rays._request import Request, WaveCode


def times_in_each(reals: Floats, like: Packed, request: Request, wave: str) -> Floats:
    """With shape (model, ray). Each row of `reals` stands for `like.reals`, and is not checked.

    For a few hundred rays, making the kernel's arguments takes as long as the kernel does.
    """
    code, n_rays = WaveCode.of(wave, len(like.layers)), math.prod(request.shape)
    pairs = np.zeros(1) if request.pairs is None else request.pairs
    arguments: dict[str, Any] = {
        "engine": KERNEL_ENGINES["layered"],
        **_kernel.sized(integers=like.integers, zones=code.zones, waves=code.waves),
        **_kernel.sized(sources=request.sources, receivers=request.receivers),
        "n_reals": reals.shape[1],
        "dip": like.dip,
        "switches": request.shooting.switches,
        "tolerance": request.shooting.tolerance,
        "selection": SELECTIONS[request.arrivals],
        "n_threads": _kernel.thread_count(request.threads),
        "n_pairs": n_rays,
        "listed": request.pairs is not None,
        "pairs": pairs.astype(np.int32),
        "room": 1,
        "status": np.empty(n_rays, np.int8),
        "kind": np.empty(n_rays, np.int8),
        "count": np.empty(n_rays, np.int32),
        "columns": like.columns(None),
        **dict.fromkeys(("n_vectors", "n_dynamics", "n_columns", "n_links", "n_points"), 0),
        **{name: np.zeros(1, np.int32) for name in ("trials", "links", "path_count")},
        **{name: np.zeros(1) for name in ("vectors", "dynamics", "weights", "derivatives", "path")},
    }
    trace, times = _kernel.prepared("trace", **arguments), np.empty((len(reals), n_rays))
    for model, time in zip(reals, times, strict=True):
        trace(reals=model, time=time)
    return times

"""One call of the kernel for two-point rays, on any engine."""

import math

import numpy as np

from pyanray._memory import check_memory
from pyanray.rays import _kernel
from pyanray.rays._codes import KERNEL_ENGINES, SELECTIONS
from pyanray.rays._packing import Packed
from pyanray.rays._rays import Rays, split_paths
from pyanray.rays._request import Request, WaveCode


def trace_pairs(model: Packed, request: Request, code: WaveCode) -> Rays:
    """The result always has an axis of arrivals."""
    is_shooting = request.engine == "shooting"
    n_columns = len(request.parameters) if request.parameters else 0
    n_vectors, n_dynamics = 4 * request.vectors, 8 * is_shooting

    # The kernel counts what does not fit, so a second pass has room for all of it.
    room = (8 if is_shooting else 4) if request.arrivals == "all" else 1
    n_points = (256 if is_shooting else 48) * request.paths
    while True:
        shape = (*request.shape, room)
        values = 2 + 3 * n_vectors + n_dynamics + n_columns + 6 * n_points
        what = f"tracing {math.prod(request.shape):,} rays at once"
        check_memory(what, 8.0 * math.prod(shape) * values, "take fewer sources at a time")
        status, count = np.empty(request.shape, np.int8), np.empty(request.shape, np.int32)
        trials = np.empty(request.shape if is_shooting else 0, np.int32)
        time, kind = np.empty(shape), np.empty(shape, np.int8)
        vectors, dynamics = np.empty((*shape, n_vectors, 3)), np.empty((*shape, n_dynamics))
        derivatives, path = np.empty((*shape, n_columns)), np.empty((*shape, n_points, 3))
        path_count = np.zeros(shape if request.paths else 0, np.int32)
        _kernel.call(
            "trace",
            engine=KERNEL_ENGINES[request.engine],
            **_kernel.sized(integers=model.integers, reals=model.reals),
            dip=model.dip,
            **_kernel.sized(zones=code.zones, waves=code.waves),
            **_kernel.sized(sources=request.sources, receivers=request.receivers),
            switches=request.shooting.switches,
            tolerance=request.shooting.tolerance,
            selection=SELECTIONS[request.arrivals],
            n_threads=_kernel.thread_count(request.threads),
            n_pairs=math.prod(request.shape),
            listed=request.pairs is not None,
            pairs=np.asarray(() if request.pairs is None else request.pairs, np.int32),
            room=room,
            status=status,
            count=count,
            trials=trials,
            time=time,
            kind=kind,
            n_vectors=n_vectors,
            vectors=vectors,
            n_dynamics=n_dynamics,
            dynamics=dynamics,
            n_columns=n_columns,
            columns=model.columns(request.parameters),
            **_kernel.sized(links=request.links[0]),
            weights=request.links[1],
            derivatives=derivatives,
            n_points=n_points,
            path=path,
            path_count=path_count,
        )
        most = int(count.max(initial=1)) if room > 1 else 1
        longest = int(path_count.max(initial=0))
        if most <= room and longest <= n_points:
            break
        room, n_points = max(room, most), max(n_points, longest)

    rays = Rays(
        phase=code.name,
        time=time,
        _kind=kind,
        _status=status,
        _vectors=vectors if request.vectors else None,
        _dynamics=dynamics[..., : 8 if request.shooting.amplitudes else 2] if is_shooting else None,
        trials=trials if is_shooting else None,
        derivatives=derivatives if request.parameters is not None else None,
        parameters=request.parameters,
        paths=split_paths(path, path_count) if request.paths else None,
    )
    if room == 1:
        return rays
    return rays._take(slice(int(np.isfinite(time).sum(axis=-1).max(initial=1))))

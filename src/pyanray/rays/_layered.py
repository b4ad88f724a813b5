"""The layered engine, seen from Python."""

import math

import numpy as np

from pyanray.elastic import THOMSEN_PARAMETERS
from pyanray.models import LayeredModel
from pyanray.rays import _kernel
from pyanray.rays._codes import SELECTIONS, WAVES
from pyanray.rays._rays import Rays, split_paths
from pyanray.rays._request import Request


def trace_layered(model: LayeredModel, request: Request, wave: str) -> Rays:
    """Traces P, SV or SH. The result always has an axis of arrivals."""
    n_pairs = math.prod(request.shape)
    n_columns = len(request.parameters) if request.parameters else 0
    n_vectors = 4 if request.vectors else 0
    thomsen = model.ends(*THOMSEN_PARAMETERS)
    columns = request.parameters.index + 1 if request.parameters else np.zeros(thomsen.shape)

    # The kernel counts what does not fit, so a second pass has room for all of it.
    room = 4 if request.arrivals == "all" else 1
    n_points = 48 if request.paths else 0
    while True:
        shape = (*request.shape, room)
        status, count = np.empty(request.shape, np.int8), np.empty(request.shape, np.int32)
        time, kind = np.empty(shape), np.empty(shape, np.int8)
        vectors, derivatives = np.empty((*shape, n_vectors, 3)), np.empty((*shape, n_columns))
        path = np.empty((*shape, n_points, 3))
        path_count = np.zeros(shape if request.paths else 0, np.int32)
        _kernel.call(
            "trace_layered",
            wave=WAVES[wave],
            selection=SELECTIONS[request.arrivals],
            n_threads=_kernel.thread_count(request.threads),
            n_layers=len(model),
            top=model.top,
            thomsen=thomsen,
            n_sources=len(request.sources),
            sources=request.sources,
            n_receivers=len(request.receivers),
            receivers=request.receivers,
            n_pairs=n_pairs,
            listed=request.pairs is not None,
            pairs=np.asarray(() if request.pairs is None else request.pairs, np.int32),
            room=room,
            status=status,
            count=count,
            time=time,
            kind=kind,
            n_vectors=n_vectors,
            vectors=vectors,
            n_columns=n_columns,
            columns=columns.astype(np.int32),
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
        phase=wave,
        time=time,
        _kind=kind,
        _status=status,
        _vectors=vectors if request.vectors else None,
        derivatives=derivatives if request.parameters is not None else None,
        parameters=request.parameters,
        paths=split_paths(path, path_count) if request.paths else None,
    )
    return (
        rays._take(slice(int(np.isfinite(time).sum(axis=-1).max(initial=1)))) if room > 1 else rays
    )

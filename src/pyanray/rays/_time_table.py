"""First arrivals on a grid of offsets and depths."""

import numpy as np
from numpy.typing import ArrayLike

from pyanray._memory import check_memory
from pyanray._types import Floats
from pyanray.errors import InputError, check_choice
from pyanray.models import LayeredModel
from pyanray.rays import _kernel
from pyanray.rays._codes import PHASES, WAVES
from pyanray.rays._packing import pack_layers
from pyanray.rays._request import Request
from pyanray.rays._trace import FARTHEST, check_model, refuse_shear_in_fluid, trace_request

_TOLERANCE = 1e-11  # relative; the quadrature along a ray is held to 5e-11


def travel_time_table(
    model: LayeredModel,
    depth: float,
    offsets: ArrayLike,
    depths: ArrayLike,
    phase: str = "P",
    *,
    threads: int | None = None,
) -> Floats:
    """First-arrival times in seconds from a point at `depth`, with shape (offsets, depths).

    The times are those of `trace`, to the accuracy of its rays.

    Parameters
    ----------
    model : LayeredModel
        It must be flat and VTI, so that azimuth does not matter.
    depth : float
        Of the point, in metres.
    offsets, depths : array_like
        In metres, in any order and at any spacing.
    phase : str, optional
        Any of `PHASES`.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.

    Returns
    -------
    ndarray, shape (offsets, depths)
        In seconds.

    Examples
    --------
    >>> model = LayeredModel(top=0, vp0=2500, vs0=1500)
    >>> travel_time_table(model, 900, offsets=[0, 1200], depths=[0, 400, 900]).round(9)
    array([[0.36, 0.2 , 0.  ],
           [0.6 , 0.52, 0.48]])
    """
    check_model(model)
    check_choice("phase", phase, PHASES)
    if model.dip:
        raise InputError("where beds dip, time depends on azimuth too, so use trace and no table")
    if not model.is_flat_vti:
        raise InputError("a table by offset and depth needs flat VTI layers; use trace for others")
    source = _as_axis("depth", depth)
    if len(source) != 1:
        raise InputError("depth must be one number: that of the point which the times are from")
    offsets, depths = _as_axis("offsets", offsets), _as_axis("depths", depths)
    if (offsets < 0).any():
        raise InputError(f"offsets are distances, and cannot be {offsets.min():g}")

    what = f"a table of {len(offsets):,} by {len(depths):,} times"
    check_memory(what, 32.0 * len(offsets) * len(depths), "take a wider spacing")
    ascending, order = np.unique(offsets, return_inverse=True)
    waves = [phase] if phase in ("P", "SV", "SH") else ["SV", "SH"]
    tables = [_sweep(model, source[0], ascending, depths, wave, threads) for wave in waves]
    time = tables[0] if len(waves) == 1 else (np.maximum if phase == "S2" else np.minimum)(*tables)

    row, column = np.divmod(np.flatnonzero(np.isnan(time)), len(ascending))
    if row.size:
        points = np.column_stack([ascending[column], np.zeros(len(row)), depths[row]])
        request = Request(np.array([[0, 0, source[0]]]), points, vectors=False, threads=threads)
        rays = trace_request(model, request, phase)
        refuse_shear_in_fluid(model, request, rays)
        time[row, column] = rays.time[0]
    return time.T if np.array_equal(ascending, offsets) else time.T[order]


def _sweep(
    model: LayeredModel,
    depth: float,
    offsets: Floats,
    depths: Floats,
    wave: str,
    threads: int | None,
) -> Floats:
    """With shape (depths, offsets), and NaN where a two-point ray is needed."""
    time = np.empty((len(depths), len(offsets)))
    _kernel.call(
        "tabulate",
        wave=WAVES[wave],
        n_layers=len(model),
        reals=pack_layers(model).reals,
        source_depth=depth,
        **_kernel.sized(offsets=offsets, depths=depths),
        tolerance=_TOLERANCE,
        n_threads=_kernel.thread_count(threads),
        time=time,
    )
    return time


def _as_axis(what: str, values: ArrayLike) -> Floats:
    try:
        axis = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be in metres, as numbers") from None
    if axis.ndim != 1:
        raise InputError(f"{what} must lie along one axis, not have shape {axis.shape}")
    if not (np.abs(axis) < FARTHEST).all():
        raise InputError(f"{what} must be finite, in metres")
    return axis

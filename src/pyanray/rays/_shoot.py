"""`shoot`: initial-value rays."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyanray._memory import check_memory
from pyanray._types import Floats, Ints
from pyanray.errors import InputError
from pyanray.models import LayeredModel
from pyanray.rays import _kernel
from pyanray.rays._codes import STATUSES
from pyanray.rays._packing import pack_zones
from pyanray.rays._request import PATCHES, Phase, Shooting, WaveCode
from pyanray.rays._trace import as_points, check_model

_VALUES_PER_POINT = 20
MOST_STEPS = 50_000
LONGEST = 1e6  # s


@dataclass(frozen=True, eq=False)
class Ray:
    """One ray, with an entry for each of its points. An interface has a point on each side."""

    status: str
    """Why it ends: `ok` if its time is up; else `critical`, `left-model`, `off-code`, ..."""
    time: Floats
    position: Floats
    slowness: Floats
    polarisation: Floats
    layer: Ints
    """From 1; 0 is above the first top."""
    eikonal: Floats
    """The Christoffel eigenvalue, which is 1 on an exact ray."""
    spreading: Floats
    kmah: Ints
    amplitude: NDArray[np.complex128] | None
    """If asked for; as for `Rays`, but of this wave alone, and 0 where the spreading is."""


def shoot(
    model: LayeredModel,
    source: ArrayLike,
    directions: ArrayLike,
    phase: Phase = "P",
    *,
    duration: float,
    step: float | None = None,
    amplitudes: bool = False,
    patches: Collection[str] = PATCHES,
    tolerance: float = 1e-11,
    threads: int | None = None,
) -> list[Ray]:
    """A fan of rays from one source, each for `duration` seconds or until it cannot go on.

    Parameters
    ----------
    model : LayeredModel
        The ground, flat or 3-D.
    source : array_like, shape (3,)
        Its x, y and z in metres.
    directions : array_like, shape (n, 3)
        Of the slowness at the source, with any length.
    phase : str or sequence of (int, str), optional
        P, SV, SH, S1 or S2, or a wave code, as for `trace`.
    duration : float
        In seconds.
    step : float, optional
        The longest time between points, in seconds. By default they are as far apart as accuracy
        allows.
    amplitudes, patches, tolerance
        As for `trace`.
    threads : int, optional
        By default OMP_NUM_THREADS, or every core. The result does not depend on it.

    Returns
    -------
    list of Ray
        One for each direction.

    Examples
    --------
    >>> (ray,) = shoot(LayeredModel(0, 3000, 1500), [0, 0, 0], [3, 0, 4], duration=0.5)
    >>> ray.position[-1].round(9)
    array([ 900.,    0., 1200.])
    """
    check_model(model)
    settings = Shooting(amplitudes, patches, tolerance)
    settings.check_model(model)
    code, packed = WaveCode.of(phase, len(model)), pack_zones(model)
    start, normals = as_points("source", source), as_points("directions", directions)
    length = np.linalg.norm(normals, axis=1, keepdims=True)
    if len(start) != 1 or not length.all():
        raise InputError("a fan needs one source, and directions that are not zero")
    if not 0 < duration < LONGEST:
        raise InputError(f"duration must be a positive number of seconds, not {duration!r}")
    if step is not None and not step >= duration / MOST_STEPS:
        raise InputError(f"step must be at least the duration over {MOST_STEPS:,}, not {step!r}")

    room = 64 + (int(duration / step) if step else 0)
    while True:
        what, needed = (
            f"a fan of {len(normals):,} rays",
            16.0 * len(normals) * room * _VALUES_PER_POINT,
        )
        check_memory(what, needed, "shoot fewer at a time, or with a longer step")
        points = np.empty((len(normals), room, _VALUES_PER_POINT))
        count, status = np.empty(len(normals), np.int32), np.empty(len(normals), np.int8)
        _kernel.call(
            "shoot",
            **_kernel.sized(integers=packed.integers, reals=packed.reals),
            dip=packed.dip,
            **_kernel.sized(zones=code.zones, waves=code.waves),
            switches=settings.switches,
            tolerance=tolerance,
            n_threads=_kernel.thread_count(threads),
            source=start,
            n_rays=len(normals),
            directions=normals / length,
            duration=duration,
            longest_step=step or duration,
            scale=duration * float(model.vp0.mean()),
            n_points=room,
            points=points,
            count=count,
            status=status,
        )
        if count.max(initial=0) <= room:
            break
        room = int(count.max())
    return [
        _ray(values[:n].copy(), STATUSES[why], amplitudes)
        for values, n, why in zip(points, count, status, strict=True)
    ]


def _ray(values: Floats, status: str, has_amplitudes: bool) -> Ray:
    return Ray(
        status,
        time=values[:, 0],
        position=values[:, 1:4],
        slowness=values[:, 4:7],
        polarisation=values[:, 7:10],
        layer=values[:, 10].astype(int) - 1,
        eikonal=values[:, 11],
        spreading=values[:, 12],
        kmah=values[:, 13].astype(int),
        amplitude=values[:, 14::2] + 1j * values[:, 15::2] if has_amplitudes else None,
    )

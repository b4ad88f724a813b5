"""LU1: the paths of the rays, and a table of arrivals for each wave."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats
from pyanray.anray._columns import Lines, format_distances, format_line
from pyanray.errors import InputError
from pyanray.io import File, write_paths

VALUES_PER_POINT = 16

_COUNTS, _DENSITY, _ZEROS, _PROFILE = "3I3", "F10.5", "5E15.5", "4F10.5"
_RAY, _POINT, _END, _TABLE = "2I5", "16E15.5", "2I3", "I3"
_ARRIVAL, _AMPLITUDE, _VECTOR = "I5,9E15.5", "6E15.5", "3E15.5"


@dataclass(frozen=True, eq=False)
class Lu1Ray:
    """One ray's points, and its receiver."""

    receiver: int
    points: Floats
    """A row of 16 for each point: t, x, y, z, px, py, pz, A11, and eight of unknown meaning."""


@dataclass(frozen=True, eq=False)
class Lu1Arrival:
    """`r` is the distance from the profile's origin, or in a well the depth. See `Lu2Arrival`."""

    receiver: int
    r: float
    z: float
    time: float
    amplitude: NDArray[np.complex128]
    slowness: Floats
    polarisation: Floats
    second_amplitude: NDArray[np.complex128] | None = None
    second_polarisation: Floats | None = None


@dataclass(frozen=True, eq=False)
class Lu1Wave:
    """One wave code of one run block."""

    icont: int
    iloc: int
    density: float
    xprf: float
    yprf: float
    prof: float
    dst: tuple[float, ...]
    rays: tuple[Lu1Ray, ...]
    arrivals: tuple[Lu1Arrival, ...] | None
    """None where the file has no table, as for a wave that was skipped (IND = 14)."""


@dataclass(frozen=True, eq=False)
class Lu1:
    """The ray paths of an LU1 file."""

    waves: tuple[Lu1Wave, ...]
    is_closed: bool = True
    """ANRAY leaves out the closing line if the last block has no receivers."""


def read_lu1(file: File) -> Lu1:
    """The ray paths in ANRAY's columns.

    Values have five digits, so take times from LU2.
    """
    lines, waves = Lines(file), []
    while lines and not lines.fits(_END):
        waves.append(_read_wave(lines))
    is_closed = bool(lines)
    if is_closed and (any(lines.integers(_END, "the closing line")) or lines):
        raise lines.error("a wave should begin here, or else 0 0 should close the file")
    return Lu1(tuple(waves), is_closed)


def _read_wave(lines: Lines) -> Lu1Wave:
    icont, count, iloc = lines.integers(_COUNTS, "the start of a wave")
    (density,) = lines.numbers(_DENSITY, "the density")
    for layout in (_COUNTS, _ZEROS, _ZEROS):
        lines.numbers(layout, "the header of a wave")
    xprf, yprf, _, prof = lines.numbers(_PROFILE, "the profile")
    dst, rays, arrivals = lines.distances(count), [], None
    while lines.fits(_RAY):
        n_points, receiver = lines.integers(_RAY, "the start of a ray")
        points = [lines.numbers(_POINT, "a point of a ray") for _ in range(n_points)]
        rays.append(Lu1Ray(receiver, np.reshape(points, (-1, VALUES_PER_POINT))))
    if lines.fits(_END) and lines.fits(_TABLE, ahead=1):
        lines.numbers(_END, "the end of the rays")
        (signed,) = lines.integers(_TABLE, "the number of arrivals")
        arrivals = tuple(_read_arrival(lines, signed < 0) for _ in range(abs(signed)))
    return Lu1Wave(icont, iloc, density, xprf, yprf, prof, dst, tuple(rays), arrivals)


def _read_arrival(lines: Lines, has_second: bool) -> Lu1Arrival:
    receiver, r, z, time, *amplitude = lines.numbers(_ARRIVAL, "an arrival")
    second = lines.vector(_AMPLITUDE, "the second amplitude").view(complex) if has_second else None
    return Lu1Arrival(
        int(receiver),
        r,
        z,
        time,
        np.array(amplitude).view(complex),
        slowness=lines.vector(_VECTOR, "the slowness"),
        polarisation=lines.vector(_VECTOR, "the polarisation"),
        second_amplitude=second,
        second_polarisation=lines.vector(_VECTOR, "the second polarisation")
        if has_second
        else None,
    )


def write_lu1(lu1: Lu1, file: File) -> None:
    """A value too wide for its column is an error, and nothing is written."""
    write_paths({file: lu1_text(lu1, file)})


def lu1_text(lu1: Lu1, file: File) -> str:
    try:
        lines = [line for wave in lu1.waves for line in _wave_lines(wave)]
    except InputError as error:
        raise InputError(f"LU1 cannot hold the result: {error.cause}", file) from None
    closing = [format_line(_END, zeros=(0, 0))] * lu1.is_closed
    return "".join(f"{line}\n" for line in lines + closing)


def _wave_lines(wave: Lu1Wave) -> Iterator[str]:
    yield format_line(
        _COUNTS, ICONT=wave.icont, the_number_of_receivers=len(wave.dst), ILOC=wave.iloc
    )
    yield format_line(_DENSITY, density=wave.density)
    yield format_line(_COUNTS, twos=(2, 2, 2))
    yield from [format_line(_ZEROS, zeros=np.zeros(5))] * 2
    yield format_line(_PROFILE, XPRF=wave.xprf, YPRF=wave.yprf, zero=0.0, PROF=wave.prof)
    yield from format_distances(wave.dst)
    for ray in wave.rays:
        yield format_line(_RAY, the_number_of_points=len(ray.points), receiver=ray.receiver)
        yield from (format_line(_POINT, a_point=point) for point in ray.points)
    if wave.arrivals is None:
        return
    yield format_line(_END, zeros=(0, 0))
    sign = -1 if any(a.second_amplitude is not None for a in wave.arrivals) else 1
    yield format_line(_TABLE, the_number_of_arrivals=sign * len(wave.arrivals))
    for a in wave.arrivals:
        amplitude = np.asarray(a.amplitude, complex)
        yield format_line(
            _ARRIVAL, receiver=a.receiver, r=a.r, z=a.z, time=a.time, amplitude=amplitude
        )
        if a.second_amplitude is not None:
            yield format_line(_AMPLITUDE, amplitude=np.asarray(a.second_amplitude, complex))
        yield format_line(_VECTOR, slowness=a.slowness)
        yield format_line(_VECTOR, polarisation=a.polarisation)
        if a.second_polarisation is not None:
            yield format_line(_VECTOR, polarisation=a.second_polarisation)

"""LU2: the arrivals, from which ANRAY's companions make seismograms."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyanray._types import Floats
from pyanray.anray._columns import Lines, format_distances, format_line
from pyanray.anray._deck import TITLE_WIDTH
from pyanray.errors import InputError
from pyanray.io import File, write_paths

_COUNTS, _SOURCE, _ONE_RECEIVER = "3I3", "6F10.5", "4F10.5"
_ARRIVAL, _AMPLITUDE, _VECTOR = "2I3,F12.7,6E12.6,F10.6", "6E12.6", "3F10.5"


@dataclass(frozen=True, eq=False)
class Lu2Arrival:
    """The second amplitude and polarisation are those of type 1 from an isotropic layer."""

    wave: int
    """The code's place in the deck, from 1; negative for an S wave from an isotropic layer."""
    receiver: int
    time: float
    amplitude: NDArray[np.complex128]
    slowness: Floats
    """At the source, as is the polarisation."""
    polarisation: Floats
    second_amplitude: NDArray[np.complex128] | None = None
    second_polarisation: Floats | None = None
    spare: float = 0.0
    """The last column, which ANRAY leaves 0."""


@dataclass(frozen=True, eq=False)
class Lu2Block:
    """The header of one run block, and its arrivals."""

    title: str
    iloc: int
    source: tuple[float, ...]
    tsour: float
    rstep: float
    density: float
    dst: tuple[float, ...]
    arrivals: tuple[Lu2Arrival, ...]
    one_receiver: tuple[float, ...] | None = None
    """For MEP = 1: XREC, YREC and the bearing from the source. `dst` is then the distance."""


@dataclass(frozen=True, eq=False)
class Lu2:
    """The arrivals of an LU2 file."""

    blocks: tuple[Lu2Block, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row for each arrival, with the three complex components of its first amplitude."""
        rows = [
            (number, abs(a.wave), a.receiver, block.dst[a.receiver - 1], a.time, *a.amplitude)
            for number, block in enumerate(self.blocks, start=1)
            for a in block.arrivals
        ]
        return pd.DataFrame(
            rows, columns=["block", "wave", "receiver", "dst", "time", "ax", "ay", "az"]
        )


def read_lu2(file: File) -> Lu2:
    """The arrivals in ANRAY's columns."""
    lines, blocks = Lines(file), []
    while lines:
        blocks.append(_read_block(lines))
    return Lu2(tuple(blocks))


def _read_block(lines: Lines) -> Lu2Block:
    if len(title := lines.text("the title")) > TITLE_WIDTH:
        raise lines.error(
            f"{len(title)} columns make neither a title (A80) nor an arrival ({_ARRIVAL})"
        )
    count, _, iloc = lines.integers(_COUNTS, "the number of receivers")
    *source, tsour, rstep, density = lines.numbers(_SOURCE, "the source")
    if count == 1 and lines.fits(_ONE_RECEIVER):
        x, y, distance, bearing = lines.numbers(_ONE_RECEIVER, "the receiver")
        dst: tuple[float, ...] = (distance,)
        one_receiver = (x, y, bearing)
    else:
        dst, one_receiver = lines.distances(count), None
    arrivals = []
    while lines.fits(_ARRIVAL):
        arrivals.append(_read_arrival(lines, count))
    header = title, iloc, tuple(source), tsour, rstep, density
    return Lu2Block(*header, dst, tuple(arrivals), one_receiver)


def _read_arrival(lines: Lines, n_receivers: int) -> Lu2Arrival:
    wave, receiver, time, *amplitude, spare = lines.numbers(_ARRIVAL, "an arrival")
    if not 1 <= receiver <= n_receivers:
        raise lines.error(f"the arrival is at receiver {receiver}, of {n_receivers}")
    # Not by the wave's sign: type 2 from an isotropic layer is negative too, and has one component.
    has_second = lines.fits(_AMPLITUDE)
    second = lines.vector(_AMPLITUDE, "the second amplitude").view(complex) if has_second else None
    return Lu2Arrival(
        int(wave),
        int(receiver),
        time,
        np.array(amplitude).view(complex),
        slowness=lines.vector(_VECTOR, "the slowness"),
        polarisation=lines.vector(_VECTOR, "the polarisation"),
        second_amplitude=second,
        second_polarisation=lines.vector(_VECTOR, "the second polarisation")
        if has_second
        else None,
        spare=spare,
    )


def write_lu2(lu2: Lu2, file: File) -> None:
    """A value too wide for its column is an error, and nothing is written."""
    write_paths({file: lu2_text(lu2, file)})


def lu2_text(lu2: Lu2, file: File) -> str:
    try:
        return "".join(f"{line}\n" for block in lu2.blocks for line in _block_lines(block))
    except InputError as error:
        raise InputError(f"LU2 cannot hold the result: {error.cause}", file) from None


def _block_lines(block: Lu2Block) -> Iterator[str]:
    yield block.title[:TITLE_WIDTH].ljust(TITLE_WIDTH)
    yield format_line(_COUNTS, the_number_of_receivers=len(block.dst), two=2, ILOC=block.iloc)
    yield format_line(
        _SOURCE, source=block.source, TSOUR=block.tsour, RSTEP=block.rstep, density=block.density
    )
    if (one := block.one_receiver) is not None:
        yield format_line(_ONE_RECEIVER, receiver=one[:2], distance=block.dst, bearing=one[2])
    else:
        yield from format_distances(block.dst)
    for a in block.arrivals:
        amplitude = np.asarray(a.amplitude, complex)
        yield format_line(
            _ARRIVAL,
            wave=a.wave,
            receiver=a.receiver,
            time=a.time,
            amplitude=amplitude,
            spare=a.spare,
        )
        if a.second_amplitude is not None:
            yield format_line(_AMPLITUDE, amplitude=np.asarray(a.second_amplitude, complex))
        yield format_line(_VECTOR, slowness=a.slowness)
        yield format_line(_VECTOR, polarisation=a.polarisation)
        if a.second_polarisation is not None:
            yield format_line(_VECTOR, polarisation=a.second_polarisation)

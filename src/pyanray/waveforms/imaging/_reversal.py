"""Steps 2 to 5: the direct wave and the coda sent back together, and their product summed."""

from dataclasses import dataclass
from math import ceil, hypot

import numpy as np
from numpy.typing import NDArray

from pyanray._types import Floats, Progress
from pyanray.waveforms.imaging._gather import SAMPLES_A_PERIOD
from pyanray.waveforms.imaging._separation import Separated
from pyanray.waveforms.modelling._grid import REACH, Grid
from pyanray.waveforms.modelling._points import acceleration
from pyanray.waveforms.modelling._wavefield import Wavefield
from pyanray.waveforms.modelling._weights import TAPS, lagrange

STRIDE = 2
"""Samples between products. Six a period sum a product of two pulses without aliasing."""
_GONE = 1e-3  # of the direct wave's greatest energy in the section

Singles = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Sums:
    """Over time, on the section's nodes, in a unit of their own."""

    product: Singles
    energy: Singles
    """Of the direct wave."""
    arrival: Singles
    """Its mean time, in periods."""


def send_back(
    grid: Grid,
    points: Floats,
    forces: Floats,
    waves: Separated,
    interval: float,
    condition: str,
    threads: int | None,
    progress: Progress,
) -> Sums:
    """Only two fields and three sums are kept, and the forces are made a stride at a time."""
    section = grid.section
    rows = acceleration(grid, np.repeat(points, 2, axis=0), forces.reshape(-1, 2))
    direct, coda = (Wavefield(grid, rows, threads=threads) for _ in range(2))
    resample = _resampler(round(STRIDE * interval / grid.time_step))

    rock = section.compact()
    diagonal = section.spacing * hypot(*section.shape) / interval
    vp = np.sqrt(rock["c33"] / rock["density"])
    vs = np.sqrt(rock["c55"] / rock["density"])
    first, last = np.flatnonzero(waves.direct.any(axis=(0, 1)))[[0, -1]]
    # No converted wave lags by more than S takes to cross the section.
    lag = ceil(diagonal / np.where(vs > 0.05 * vp, vs, vp).min())
    samples = range(
        min(last + lag, waves.coda.shape[-1]), first - ceil(diagonal / vp.min()), -STRIDE
    )

    product, energy, moment = np.zeros((3, *section.shape), np.float32)
    greatest = 0.0
    for done, sample in enumerate(samples):
        progress("time steps", done * len(resample), len(samples) * len(resample))
        coda.advance(resample @ _piece(waves.coda, sample))
        if sample - STRIDE - REACH > last:
            continue
        direct.advance(resample @ _piece(waves.direct, sample))
        if condition == "converted":
            lit = _divergence(direct)
            product += lit * _curl(coda)
            power = lit * lit
        else:
            lit, echo = (each.velocity() / each.staggered_velocity()[1] for each in (direct, coda))
            product += (lit * echo).sum(axis=0)
            power = (lit * lit).sum(axis=0)
        energy += power
        moment += np.float32((sample - first) / SAMPLES_A_PERIOD) * power
        greatest = max(greatest, total := float(power.sum()))
        if sample < first and total < _GONE * greatest:
            break
    direct.check()
    coda.check()

    arrival = moment / np.maximum(energy, np.finfo(np.float32).tiny)
    # As fluxes of energy, which layers do not change. A derivative divides a wave by its speed.
    flux = rock["density"] * vp
    if condition == "converted":
        flux, product = flux * vp**2, product * (vs / vp).astype(np.float32)
    weight = (flux / flux.max()).astype(np.float32)
    return Sums(product * weight, energy * weight, arrival)


def _resampler(n_steps: int) -> Floats:
    """From a piece's samples to the steps of one stride, backward in time."""
    places = STRIDE * (1 - np.arange(n_steps) / n_steps)
    whole = places.astype(int)
    matrix = np.zeros((n_steps, STRIDE + len(TAPS)))
    np.put_along_axis(matrix, whole[:, None] + TAPS - TAPS[0], lagrange(places - whole), axis=1)
    return matrix


def _piece(records: Floats, sample: int) -> Floats:
    """The samples around the stride that ends there, as rows; zero beyond the records."""
    wanted = np.arange(sample - STRIDE + TAPS[0], sample + TAPS[-1] + 1)
    is_held = (wanted >= 0) & (wanted < records.shape[-1])
    piece = records[..., np.where(is_held, wanted, 0)] * is_held
    return np.asarray(piece.reshape(-1, len(wanted)).T)


def _divergence(wave: Wavefield) -> Singles:
    vx, vz = wave.staggered_velocity()[0]
    return np.asarray(vx[2:-1, 2:-1] - vx[2:-1, 1:-2] + vz[2:-1, 2:-1] - vz[1:-2, 2:-1])


def _curl(wave: Wavefield) -> Singles:
    """It lies at the cells' corners, whose mean is at the node."""
    vx, vz = wave.staggered_velocity()[0]
    corners = vx[2:, 1:-1] - vx[1:-1, 1:-1] - vz[1:-1, 2:] + vz[1:-1, 1:-1]
    edges = corners[1:] + corners[:-1]
    return np.asarray((edges[:, 1:] + edges[:, :-1]) / 4)

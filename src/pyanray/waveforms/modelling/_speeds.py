"""What a section's speeds ask of the time step and of the spacing."""

from decimal import ROUND_DOWN, Context

import numpy as np
from scipy import ndimage

from pyanray._types import Floats
from pyanray.errors import Finding, counted
from pyanray.waveforms.modelling._section import Section

_STEEPEST = 7 / 3  # the stencil's greatest wavenumber, times the spacing
_SAFETY = 0.8  # which leaves room for the damping in the edges
_POINTS_A_WAVELENGTH = 5  # at which the stencil's phase velocity is 1% low
_CELLS_A_FRACTURE = 2
_HIGHEST = 2.5  # times the peak frequency, where a Ricker's spectrum is 3% of its peak


def stable_time_step(section: Section) -> float:
    """Von Neumann's limit at the corner of the band, for each node's stiffness with the least
    density that its stencil reaches."""
    density, c11, c13, c33, c55, c15, c35 = section.compact().values()
    c15, c35 = np.abs(c15), np.abs(c35)
    _, fastest = _eigenvalues(
        c11 + c55 + 2 * c15, c33 + c55 + 2 * c35, np.abs(c13 + c55) + c15 + c35
    )
    rate = np.sqrt((fastest / ndimage.minimum_filter(density, 5, mode="nearest")).max())
    return float(_SAFETY * 2 * section.spacing / (_STEEPEST * rate))


def speed_range(section: Section) -> tuple[float, float]:
    """The least phase velocity, of S or in a fluid of P, and the greatest."""
    rock = section.compact()
    # Every node counts, but one that repeats the node before it need not be solved again.
    is_new = np.zeros(rock["c11"].shape, bool)
    for values in rock.values():
        is_new |= np.diff(values, axis=1, prepend=np.nan) != 0
    density, c11, c13, c33, c55, c15, c35 = (values[is_new] for values in rock.values())
    least, greatest = np.inf, 0.0
    for angle in np.radians(np.arange(0, 180 if c15.any() or c35.any() else 91, 22.5)):
        xx, zz, xz = np.sin(angle) ** 2, np.cos(angle) ** 2, np.sin(2 * angle) / 2
        slow, fast = _eigenvalues(
            c11 * xx + c55 * zz + 2 * c15 * xz,
            c55 * xx + c33 * zz + 2 * c35 * xz,
            c15 * xx + c35 * zz + (c13 + c55) * xz,
        )
        least = min(least, (np.where(slow > 1e-6 * fast, slow, fast) / density).min())
        greatest = max(greatest, (fast / density).max())
    return float(np.sqrt(least)), float(np.sqrt(greatest))


def sampling_warnings(section: Section, slowest: float, frequency: float) -> list[Finding]:
    """`frequency` is the peak's."""
    wavelength, warnings = slowest / (_HIGHEST * frequency), []
    if (points := wavelength / section.spacing) < _POINTS_A_WAVELENGTH * (1 - 1e-9):
        warnings.append(
            Finding(
                "coarse-grid",
                f"There are only {points:.1f} points per wavelength at {_HIGHEST * frequency:.3g} "
                "Hz, so the slowest waves will ring and lag. Take a spacing of "
                f"{rounded_down(wavelength / _POINTS_A_WAVELENGTH)} m or less, or a lower "
                "frequency.",
            )
        )
    if (size := section.spacing * (max(section.shape) - 1)) < wavelength:
        warnings.append(
            Finding(
                "small-section",
                f"The section is only {size:.3g} m across, and the shortest waves are "
                f"{wavelength:.3g} m long. Check that lengths are in metres, and the frequency in "
                "Hz.",
            )
        )
    if short := sum(f.length < _CELLS_A_FRACTURE * section.spacing for f in section.fractures):
        warnings.append(
            Finding(
                "short-fractures",
                f"The grid cannot resolve {counted(short, 'fracture')} under {_CELLS_A_FRACTURE} "
                "cells long. Take a finer spacing, or put their compliance into the rock.",
            )
        )
    return warnings


def rounded_down(limit: float) -> str:
    """To three figures, so that a user who takes it is within the limit."""
    return f"{float(Context(3, ROUND_DOWN).create_decimal(f'{limit:.12g}')):g}"


def _eigenvalues(xx: Floats, zz: Floats, xz: Floats) -> tuple[Floats, Floats]:
    mean, radius = (xx + zz) / 2, np.hypot((xx - zz) / 2, xz)
    return mean - radius, mean + radius

"""Where ray theory cannot be trusted."""

from itertools import combinations

import numpy as np

from pyanray.waveforms.synthetics._arrivals import Arrival
from pyanray.waveforms.synthetics._emitter import Wave

# Two rays that are this close in phase, in radians, overstate Airy's function by 20%.
_MERGED = 0.5
_FOCUSED = 0.05  # a spreading of this share of the distance is a caustic at any frequency
_LEAST_COVER = 0.3  # of the plane of S polarisations, where two orthogonal waves give 1


def ray_fault(wave: Wave, distance: float, frequency: float) -> str:
    """A status for the record, or ''. That no S wave is found in a fluid is no fault."""
    arrivals = wave.arrivals
    if not arrivals:
        return "" if wave.absence == "fluid" else wave.absence
    is_focused = any(each.spreading < _FOCUSED * distance for each in arrivals)
    if is_focused or any(_merge(*two, frequency) for two in combinations(arrivals, 2)):
        return "caustic"
    if not any(each.amplitude.any() for each in arrivals):  # its reflection cancels it
        return "grazing"
    if wave.phase == "S":
        g = np.array([each.polarisation for each in arrivals])
        if wave.is_partial or np.linalg.eigvalsh(g.T @ g)[1] < _LEAST_COVER:
            return "missing-arrival"
    return ""


def _merge(one: Arrival, other: Arrival, frequency: float) -> bool:
    """Toward a fold, two rays of a wave that differ by one caustic become alike."""
    return bool(
        one.phase == other.phase
        and abs(one.kmah - other.kmah) == 1
        and 2 * np.pi * frequency * abs(one.time - other.time) < _MERGED
        and 0.5 < one.spreading / other.spreading < 2
    )

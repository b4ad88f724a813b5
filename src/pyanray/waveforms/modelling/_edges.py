"""The profiles of the absorbing edges: see fortran/waveforms/edges.f90."""

import numpy as np

from pyanray._types import Floats

_LEAST_STRETCH = 0.004  # less sends back short waves, and more lets long ones through
_STRONGEST = 0.7  # the most of any motion that one step takes; more would limit the time step
_THINNEST, _WIDEST = 40, 200  # nodes
_WAVELENGTHS = 0.35


def edge_width(wavelength: float) -> int:
    """In nodes, for a P wavelength of that many."""
    return int(np.clip(np.ceil(_WAVELENGTHS * wavelength), _THINNEST, _WIDEST))


def edge_profiles(n_nodes: int, width: int, has_start: bool) -> Floats:
    """The stretch at whole and half nodes, and then the damping at each."""
    profiles = np.zeros((4, n_nodes))
    for row, shift in enumerate((0.0, 0.5)):
        place = np.arange(n_nodes) + shift
        into = np.maximum(place - (n_nodes - width), has_start * (width - 1 - place))
        ramp = np.clip(into / (width - 1), 0, 1) ** 2
        stretch = _LEAST_STRETCH**ramp
        damping = ramp / stretch
        ends = [np.s_[-width:], np.s_[:width]] if has_start else [np.s_[-width:]]
        for end in ends:
            damping[end][[0, -1]] = 0
        strength = max(_strength(stretch[end], damping[end]) for end in ends)
        profiles[[row, row + 2]] = stretch, damping * _STRONGEST / strength
    return profiles


def _strength(stretch: Floats, damping: Floats) -> float:
    """The greatest eigenvalue of stretch D2(damping D2)."""
    half = np.sqrt(damping[1:-1, None]) * np.diff(np.diag(np.sqrt(stretch)), 2, axis=0)
    return float(np.linalg.norm(half, 2) ** 2)

"""Triplication of the SV wavefront in a VTI medium."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from pyanray._types import Floats
from pyanray.elastic._thomsen import Thomsen
from pyanray.elastic._velocities import check_wave, group_velocity

_SAMPLES = np.cos(np.radians(np.linspace(180, 0, 361)))


def sigma(medium: Thomsen) -> float:
    """(vp0 / vs0)^2 (epsilon - delta), which governs the shape of SV (Baird Eq. 1).

    Parameters
    ----------
    medium : Thomsen
        A VTI medium.

    Returns
    -------
    float
        SV triplicates off the axes where this is above about `critical_sigma`.
    """
    check_wave(medium, "SV")
    return (medium.vp0 / medium.vs0) ** 2 * (medium.epsilon - medium.delta)


def critical_sigma(medium: Thomsen) -> float:
    """About the sigma above which SV triplicates off the axes. `cusp_angles` is exact.

    It is the second form of Baird Eq. 2; the first agrees with it only at the onset.

    Parameters
    ----------
    medium : Thomsen
        A VTI medium.

    Returns
    -------
    float
        To compare with `sigma` of the same medium.

    Examples
    --------
    >>> fort_simpson = Thomsen(3380, 1650, epsilon=0.33, delta=0.01, gamma=0.46)
    >>> round(sigma(fort_simpson) / critical_sigma(fort_simpson), 2)
    1.79
    """
    check_wave(medium, "SV")
    ratio = (medium.vs0 / medium.vp0) ** 2
    return (18 + 18 * medium.epsilon - 2 * ratio) / (27 + 18 * ratio)


def cusp_angles(medium: Thomsen) -> tuple[Floats, Floats]:
    """The angles of the wave normal and of the ray at each cusp of SV, in degrees from vertical.

    Both arrays are empty if SV does not triplicate. A triplication about an axis has one cusp here,
    with its ray below 0 or above 90.

    Parameters
    ----------
    medium : Thomsen
        A VTI medium.

    Returns
    -------
    normal : ndarray
        In degrees, from 0 to 90, in order.
    ray : ndarray
        In degrees, at each of those normals.

    Examples
    --------
    >>> cusp_angles(Thomsen(3500, 2100, epsilon=0.4, delta=-0.1))[1].round(1)
    array([49.5, 33.2])
    """
    from scipy.optimize import brentq, minimize_scalar  # slow to import

    check_wave(medium, "SV")
    convexity, sharpest = _convexity(medium)
    nodes = np.union1d(_SAMPLES, sharpest)
    values = convexity(nodes)
    # Near the onset, both cusps lie between two samples, at the bottom of a dip.
    dips = np.flatnonzero((values[1:-1] < values[:-2] - 1e-12) & (values[1:-1] <= values[2:]))
    bottoms = [
        minimize_scalar(convexity, bounds=nodes[[i, i + 2]], options={"xatol": 1e-12}).x
        for i in dips
    ]
    nodes = np.union1d(nodes, bottoms)
    roots = [
        brentq(convexity, low, high, xtol=1e-15)
        for (low, before), (high, after) in pairwise(zip(nodes, convexity(nodes), strict=True))
        if (before < 0) != (after < 0)
    ]
    normal = np.degrees(np.arccos(roots[::-1])) / 2
    return normal, group_velocity(medium, normal, "SV")[1]


def _convexity(medium: Thomsen) -> tuple[Callable[[Any], Any], Floats]:
    """A positive multiple of V + V'' against u = cos(2 angle), and the u nearest to P's sheet.

    The ray's angle runs backward where V + V'' is negative.
    """
    a11, a13, a33, a55, _ = np.array(medium.moduli) / medium.vp0**2
    sin2, cos2 = Polynomial([0.5, -0.5]), Polynomial([0.5, 0.5])
    # Yu Eq. 2.1: 2 V^2 = trace - sqrt(gap)
    trace = (a11 + a55) * sin2 + (a33 + a55) * cos2
    gap = ((a11 - a55) * sin2 - (a33 - a55) * cos2) ** 2 + 4 * (a13 + a55) ** 2 * sin2 * cos2
    trace_slope, gap_slope, gap_bend = trace.deriv(), gap.deriv(), gap.deriv(2)

    def convexity(u: Any) -> Any:
        root = np.sqrt(gap(u))
        w, slope = trace(u) - root, trace_slope(u) - gap_slope(u) / (2 * root)
        bend = gap_slope(u) ** 2 / (4 * root**3) - gap_bend(u) / (2 * root)
        return w**2 - 2 * u * w * slope + (1 - u**2) * (2 * w * bend - slope**2)

    return convexity, np.clip(gap_slope.roots(), -1, 1)

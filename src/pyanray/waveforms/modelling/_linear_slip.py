"""Plane waves at an endless fracture in isotropic rock, and the stiffness of a cell with one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyanray._types import Floats
from pyanray.errors import check_choice
from pyanray.waveforms.modelling._quantities import quantities


@dataclass(frozen=True, eq=False)
class SlipCoefficients:
    """Displacements over the incident wave's, by the wave that leaves: P and SV, or else SH.

    Time goes as exp(-i omega t). P moves along its ray. At normal incidence, every SV moves along
    the fracture toward positive angles. These are the signs of Aki and Richards.
    """

    wave: str
    angle: Floats = field(repr=False)
    frequency: Floats = field(repr=False)
    reflected: dict[str, NDArray[np.complex128]]
    transmitted: dict[str, NDArray[np.complex128]]
    flux: dict[str, Floats] = field(repr=False)
    """Times a coefficient's squared modulus, its share of the energy. It is 0 if evanescent."""


def slip_coefficients(
    angle: ArrayLike,
    frequency: ArrayLike,
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    bn: ArrayLike = 0.0,
    bt: ArrayLike = np.inf,
    wave: str = "P",
) -> SlipCoefficients:
    """Reflection and transmission at a linear-slip interface.

    Arrays broadcast.

    Parameters
    ----------
    angle : array_like
        Of the incident wave, in degrees from the fracture's normal.
    frequency : array_like
        In Hz.
    vp, vs : array_like
        The rock's, in m/s.
    density : array_like
        In kg/m3.
    bn, bt : array_like, optional
        Compliances in m/Pa from 0 to inf, and by default those of a fluid filling.
    wave : {"P", "SV", "SH"}, optional
        The incident one.

    Returns
    -------
    SlipCoefficients
        The complex `reflected` and `transmitted` displacements, over the incident one.

    Examples
    --------
    >>> passed = slip_coefficients(0, 100, 3000, 1731, 2100, bn=1 / 1.9e9).transmitted["P"]
    >>> f"{abs(passed):.2f}"
    '0.69'
    """
    check_choice("wave", wave, ("P", "SV", "SH"))
    degrees, hertz, alpha, beta, rho, across, along = quantities(
        angle=angle, frequency=frequency, vp=vp, vs=vs, density=density, bn=bn, bt=bt
    )
    # From here on vs and the density are 1. Slowness is p along the fracture, and q across it.
    impedance, ratio = 2 * np.pi * hertz * rho * beta, alpha / beta
    speeds: dict[str, Any] = {"SH": 1.0} if wave == "SH" else {"P": ratio, "SV": 1.0}
    p, incident = (f(np.radians(degrees)) / speeds[wave] for f in (np.sin, np.cos))
    q = {
        name: np.sqrt(incident**2 + (speed**-2 - speeds[wave] ** -2) + 0j)
        for name, speed in speeds.items()
    }

    if wave == "SH":
        even, odd = {"SH": 0.0}, {"SH": _jump(along, impedance, 1.0, incident) * incident}
    else:
        # An opening radiates alike to both sides, and a slip oppositely. Neither causes the other.
        gamma, by_p, by_s = 1 - 2 * p**2, 2 * p * q["P"], 2 * p * q["SV"]
        rayleigh = gamma**2 + by_p * by_s
        pull, shear = (ratio * gamma, ratio * by_p) if wave == "P" else (-by_s, gamma)
        opening = pull * _jump(across, impedance, q["P"], rayleigh)
        slip = shear * _jump(along, impedance, q["SV"], rayleigh)
        even = {"P": opening * gamma / ratio, "SV": -opening * by_p}
        odd = {"P": slip * by_s / ratio, "SV": slip * gamma}
    return SlipCoefficients(
        wave,
        degrees,
        hertz,
        {name: even[name] - odd[name] for name in speeds},
        {name: even[name] + odd[name] + (name == wave) for name in speeds},
        {name: (speeds[name] / speeds[wave]) ** 2 * q[name].real / incident for name in speeds},
    )


def fractured_cell(
    spacing: ArrayLike,
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    bn: ArrayLike = 0.0,
    bt: ArrayLike = np.inf,
) -> Floats:
    """The stiffness in Pa of a cell that wide with a vertical fracture (Nihei Eq. 4-5), and so of
    rock with fractures that far apart. Its last two axes are xx, zz and xz.

    Parameters
    ----------
    spacing : array_like
        In metres.
    vp, vs : array_like
        The rock's, in m/s.
    density : array_like
        In kg/m3.
    bn, bt : array_like, optional
        The normal and shear compliances, in m/Pa; by default those of a fluid filling.

    Returns
    -------
    ndarray, shape (..., 3, 3)
        In Pa.

    Examples
    --------
    >>> (fractured_cell(1.0, 3000, 1500, 2000, bn=0, bt=np.inf) / 1e9).tolist()
    [[18.0, 9.0, 0.0], [9.0, 18.0, 0.0], [0.0, 0.0, 0.0]]
    """
    width, alpha, beta, rho, across, along = quantities(
        spacing=spacing, vp=vp, vs=vs, density=density, bn=bn, bt=bt
    )
    modulus, shear = rho * alpha**2, rho * beta**2
    r = 1 - 2 * shear / modulus
    c11, c55 = modulus / (1 + across * modulus / width), shear / (1 + along * shear / width)
    c33, none = modulus - r**2 * (modulus - c11), np.zeros_like(r)
    rows = [[c11, r * c11, none], [r * c11, c33, none], [none, none, c55]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def _jump(compliance: Floats, impedance: Floats, motion: Any, traction: Any) -> Any:
    """The size of the waves that a unit traction makes the fracture radiate, if those of size 1
    move each face by `motion` and load it by `traction`."""
    is_free = np.isinf(compliance)
    give = 1j * np.where(is_free, 1, np.where(is_free, 0, compliance) * impedance)
    resistance = 2 * motion * ~is_free - give * traction
    return give / np.where(resistance == 0, np.inf, resistance)

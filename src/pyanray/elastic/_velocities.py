"""Plane waves in a VTI medium. Angles are in degrees from the vertical axis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.elastic._thomsen import Thomsen
from pyanray.errors import InputError, check_choice

WAVES = ("P", "SV", "SH")


class PlaneWave(NamedTuple):
    """A solution of the Christoffel equation, with the wave normal in the x-z plane."""

    sin: Floats
    cos: Floats
    speed: Floats
    gx: Floats
    gy: Floats
    gz: Floats


def check_wave(medium: Thomsen, wave: str) -> None:
    check_choice("wave", wave, WAVES)
    if wave != "P" and medium.vs0 == 0:
        raise InputError(f"a fluid (vs0 = 0) carries no {wave} wave")


def plane_wave(medium: Thomsen, angle: ArrayLike, wave: str) -> PlaneWave:
    check_wave(medium, wave)
    a11, a13, a33, a55, a66 = medium.moduli
    radians = np.radians(np.asarray(angle, dtype=float))
    sin, cos, zero = np.sin(radians), np.cos(radians), np.zeros_like(radians)
    if wave == "SH":  # Yu Eq. 2.2
        return PlaneWave(sin, cos, np.sqrt(a66 * sin**2 + a55 * cos**2), zero, zero + 1, zero)

    xx, zz = a11 * sin**2 + a55 * cos**2, a55 * sin**2 + a33 * cos**2
    xz = (a13 + a55) * sin * cos
    split = np.hypot(xx - zz, 2 * xz)  # Yu Eq. 2.1
    tilt = np.arctan2(2 * xz, zz - xx) / 2
    forward = np.copysign(1.0, np.cos(tilt - radians))
    gx, gz = forward * np.sin(tilt), forward * np.cos(tilt)
    if wave == "P":
        return PlaneWave(sin, cos, np.sqrt((xx + zz + split) / 2), gx, zero, gz)
    return PlaneWave(sin, cos, np.sqrt((xx + zz - split) / 2), gz, zero, -gx)


def phase_velocity(medium: Thomsen, angle: ArrayLike, wave: str = "P") -> Floats:
    """The exact phase velocity of P, SV or SH, in m/s, at the angle of the wave normal.

    Parameters
    ----------
    medium : Thomsen
        A VTI medium.
    angle : array_like
        Of the wave normal, in degrees from the vertical.
    wave : {"P", "SV", "SH"}, optional
        The wave type.

    Returns
    -------
    ndarray
        In m/s, with the shape of `angle`.

    Examples
    --------
    >>> phase_velocity(Thomsen(3000, 1500, epsilon=0.22), [0, 90])
    array([3000., 3600.])
    """
    return plane_wave(medium, angle, wave).speed


def polarisation(medium: Thomsen, angle: ArrayLike, wave: str = "P") -> Floats:
    """Unit (x, y, z) vectors, for a wave normal (sin, 0, cos).

    P points along the normal, SV along (cos, 0, -sin) and SH along +y, each as nearly as it can.

    Parameters
    ----------
    medium : Thomsen
        A VTI medium.
    angle : array_like
        Of the wave normal, in degrees from the vertical.
    wave : {"P", "SV", "SH"}, optional
        The wave type.

    Returns
    -------
    ndarray, shape (..., 3)
        One for each angle.
    """
    solution = plane_wave(medium, angle, wave)
    return np.stack([solution.gx, solution.gy, solution.gz], axis=-1)


def group_velocity(medium: Thomsen, angle: ArrayLike, wave: str = "P") -> tuple[Floats, Floats]:
    """The exact speed (m/s) and angle (degrees) of the ray, at the angle of the wave normal.

    Parameters
    ----------
    medium : Thomsen
        A VTI medium.
    angle : array_like
        Of the wave normal, in degrees from the vertical.
    wave : {"P", "SV", "SH"}, optional
        The wave type.

    Returns
    -------
    speed : ndarray
        In m/s.
    angle : ndarray
        Of the ray, in degrees from the vertical.
    """
    sin, cos, speed, gx, gy, gz = plane_wave(medium, angle, wave)
    a11, a13, a33, a55, a66 = medium.moduli
    coupling = (a13 + a55) * gx * gz
    x = ((a11 * gx**2 + a66 * gy**2 + a55 * gz**2) * sin + coupling * cos) / speed
    z = ((a55 * (gx**2 + gy**2) + a33 * gz**2) * cos + coupling * sin) / speed
    # Measured from the normal, so that the ray's angle is continuous with the caller's.
    lead = np.degrees(np.arctan2(x * cos - z * sin, x * sin + z * cos))
    return np.hypot(x, z), np.asarray(angle, dtype=float) + lead


def weak_phase_velocity(medium: Thomsen, angle: ArrayLike, wave: str = "P") -> Floats:
    """Thomsen's (1986) first-order phase velocity, for comparison. Nothing else here uses it.

    Parameters
    ----------
    medium : Thomsen
        A VTI medium.
    angle : array_like
        Of the wave normal, in degrees from the vertical.
    wave : {"P", "SV", "SH"}, optional
        The wave type.

    Returns
    -------
    ndarray
        In m/s, with the shape of `angle`.
    """
    check_wave(medium, wave)
    sin2: Floats = np.sin(np.radians(np.asarray(angle, dtype=float))) ** 2
    if wave == "P":
        return medium.vp0 * (1 + medium.delta * sin2 * (1 - sin2) + medium.epsilon * sin2**2)
    if wave == "SV":
        sigma = (medium.vp0 / medium.vs0) ** 2 * (medium.epsilon - medium.delta)
        return medium.vs0 * (1 + sigma * sin2 * (1 - sin2))
    return medium.vs0 * (1 + medium.gamma * sin2)

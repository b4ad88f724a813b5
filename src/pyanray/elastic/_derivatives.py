"""Derivatives of phase velocity (Yu appendix A).

An eigenvalue's derivative is g . dGamma . g, which equals the appendix's expressions and is
shorter.
"""

from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.elastic._thomsen import Thomsen
from pyanray.elastic._velocities import plane_wave


def derivatives_by_stiffness(
    medium: Thomsen, angle: ArrayLike, wave: str = "P"
) -> dict[str, Floats]:
    """dV/dc, in m/s per Pa, for c11, c13, c33, c55 and c66, at fixed density.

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
    dict of str to ndarray
        By stiffness: that of the phase velocity at each angle.
    """
    sin, cos, speed, gx, gy, gz = plane_wave(medium, angle, wave)
    of_speed_squared = {
        "c11": (gx * sin) ** 2,
        "c13": 2 * gx * gz * sin * cos,
        "c33": (gz * cos) ** 2,
        "c55": (gx * cos + gz * sin) ** 2 + (gy * cos) ** 2,
        "c66": (gy * sin) ** 2,
    }
    return {name: d / (2 * speed * medium.density) for name, d in of_speed_squared.items()}


def derivatives_by_thomsen(medium: Thomsen, angle: ArrayLike, wave: str = "P") -> dict[str, Floats]:
    """dV/dm for vp0, vs0, epsilon, delta and gamma.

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
    dict of str to ndarray
        By parameter: that of the phase velocity at each angle. It has no unit for vp0 and vs0, and
        is in m/s for the others.
    """
    by_stiffness = derivatives_by_stiffness(medium, angle, wave).values()
    d11, d13, d33, d55, d66 = (d * medium.density for d in by_stiffness)
    _, a13, a33, a55, _ = medium.moduli
    stretch = 1 + 2 * medium.delta
    # (a13 + a55)^2 = (a33 - a55)(a33 stretch - a55)
    by_coupling = d13 / (2 * (a13 + a55))
    by_a33 = d33 + d11 * (1 + 2 * medium.epsilon) + by_coupling * ((2 * a33 - a55) * stretch - a55)
    by_a55 = (
        d55 + d66 * (1 + 2 * medium.gamma) - d13 - by_coupling * (a33 * (1 + stretch) - 2 * a55)
    )
    return {
        "vp0": 2 * medium.vp0 * by_a33,
        "vs0": 2 * medium.vs0 * by_a55,
        "epsilon": 2 * a33 * d11,
        "delta": 2 * a33 * (a33 - a55) * by_coupling,
        "gamma": 2 * a55 * d66,
    }

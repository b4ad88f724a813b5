"""The medium that a stack of thin isotropic beds is to a long wave."""

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.elastic import Thomsen, vti_matrix
from pyanray.errors import InputError


def backus(
    vp: ArrayLike, vs: ArrayLike, density: ArrayLike = 1.0, thickness: ArrayLike = 1.0
) -> Thomsen:
    """The Backus average of solid beds. Each argument is one value, or one for each bed.

    Parameters
    ----------
    vp, vs : array_like
        In m/s.
    density : array_like, optional
        In kg/m3.
    thickness : array_like, optional
        In any one unit.

    Returns
    -------
    Thomsen
        The medium that long waves see, with the mean density.

    Examples
    --------
    >>> round(backus([3000, 5000], [1500, 3000], 2500).gamma, 5)
    0.28125
    """
    try:
        beds = np.array(np.broadcast_arrays(vp, vs, density, thickness), float).reshape(4, -1)
    except (TypeError, ValueError):
        raise InputError("vp, vs, density and thickness must be numbers of one length") from None
    p_speed, s_speed, rho, weight = beds
    is_solid = (s_speed > 0) & (p_speed > s_speed * np.sqrt(4 / 3)) & (rho > 0) & (weight >= 0)
    for bed in np.flatnonzero(~(is_solid & np.isfinite(beds).all(axis=0))):
        raise InputError(
            "bed {} has vp = {:g}, vs = {:g}, density = {:g} and thickness = {:g}; all must be "
            "positive, with vp above 1.155 vs".format(bed + 1, *beds[:, bed])
        )
    if not weight.any():
        raise InputError("there is no bed with any thickness to average")

    def mean(values: Floats) -> float:
        return float(np.average(values, weights=weight))

    modulus, shear = rho * p_speed**2, rho * s_speed**2
    lame = modulus - 2 * shear
    c33 = 1 / mean(1 / modulus)
    c13 = c33 * mean(lame / modulus)
    c11 = mean(modulus - lame**2 / modulus) + c13**2 / c33
    stiffness = vti_matrix(c11, c13, c33, 1 / mean(1 / shear), mean(shear))
    return Thomsen.from_stiffness(stiffness, mean(rho))

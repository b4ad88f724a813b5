"""Cracks and grain contacts that lie along the clay platelets (Baird section 5.2)."""

import numpy as np

from pyanray.elastic import Thomsen, penny_shear_compliance, slip_compliance, soften
from pyanray.errors import InputError


def with_cracks(domain: Thomsen, crack_density: float, zn_zt: float) -> Thomsen:
    """A domain with horizontal cracks, which a `Texture` then turns along with its platelets.

    The tangential compliance is that of penny-shaped cracks in an isotropic solid with the domain's
    vertical velocities.

    Parameters
    ----------
    domain : Thomsen
        A solid. It need not have a density.
    crack_density : float
        The number of cracks in a unit volume, times the cube of their radius.
    zn_zt : float
        The ratio of normal to tangential compliance: 0 for sealed, wet cracks and near 1 for dry
        ones.

    Returns
    -------
    Thomsen
        With the domain's density.
    """
    for name, value in (("crack_density", crack_density), ("zn_zt", zn_zt)):
        if not 0 <= value < np.inf:
            raise InputError(f"{name} must be 0 or a positive number, not {value:g}")
    if domain.vs0 == 0:
        raise InputError("a fluid (vs0 = 0) cannot be cracked")
    zt = penny_shear_compliance(crack_density, *domain.stiffness.diagonal()[2:4])
    # The density cancels, so the domain need not have one.
    cracked = soften(domain.stiffness, slip_compliance(zn_zt * zt, zt, zt, strike=0, dip=0))
    return Thomsen.from_stiffness(cracked, domain.density)

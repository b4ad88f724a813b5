"""The minerals of shale, and their mixtures."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from pyanray._types import Floats
from pyanray.elastic import Thomsen, vti_matrix
from pyanray.errors import InputError, check_choice

_GPA = 1e9


def _clay(c11: float, c13: float, c33: float, c55: float, c66: float, density: float) -> Thomsen:
    return Thomsen.from_stiffness(_GPA * vti_matrix(c11, c13, c33, c55, c66), density)


def _quartz() -> Thomsen:
    """Randomly oriented crystals, by Hill's average. Constants of Heyliger et al. (2003)."""
    c = vti_matrix(87.17, 12.02, 105.80, 58.27, 40.28)
    c[[0, 3, 4, 5], [3, 0, 5, 4]] = -18.23
    c[[1, 3], [3, 1]] = 18.23
    density = 2649.7

    axial, cross, shear = _sums(c)
    voigt = np.array([(axial + 2 * cross) / 9, (axial - cross + 3 * shear) / 15])
    axial, cross, shear = _sums(np.linalg.inv(c).astype(float))
    reuss = np.array([1 / (axial + 2 * cross), 15 / (4 * axial - 4 * cross + 3 * shear)])
    bulk, rigidity = (_GPA * (voigt + reuss) / (2 * density)).tolist()
    return Thomsen((bulk + 4 * rigidity / 3) ** 0.5, rigidity**0.5, density=density)


def _sums(m: Floats) -> tuple[float, float, float]:
    return np.trace(m[:3, :3]), m[0, 1] + m[0, 2] + m[1, 2], np.trace(m[3:, 3:])


# The clays are those of Alexandrov and Ryzhova (1961), on which Katahara (1996) builds.
MINERALS: Mapping[str, Thomsen] = MappingProxyType(
    {
        "illite": _clay(179.9, 14.5, 55.0, 11.7, 70.0, density=2790),
        "chlorite": _clay(181.8, 20.3, 106.8, 11.4, 62.5, density=2690),
        "kaolinite": _clay(171.5, 27.1, 52.6, 14.8, 66.3, density=2520),
        "quartz": _quartz(),
    }
)
"""Clays as single crystals that lie flat, and quartz with no preferred orientation."""


def mix(fractions: Mapping[Any, float], average: str = "hill") -> Thomsen:
    """The `voigt`, `reuss` or `hill` average of aligned solids (Baird section 5.1).

    Parameters
    ----------
    fractions : mapping
        Keys are names in `MINERALS`, or `Thomsen` media with a density. Values are fractions of the
        volume, and add up to 1.
    average : {"voigt", "reuss", "hill"}, optional
        Of stiffnesses, of compliances, or the mean of those two.

    Returns
    -------
    Thomsen
        With the mean density.

    Examples
    --------
    >>> round(mix({"quartz": 0.4, "illite": 0.6}).density)
    2734
    """
    check_choice("average", average, ("voigt", "reuss", "hill"))
    solids = [_solid(key) for key in fractions]
    shares = np.array(list(fractions.values()), dtype=float)
    if not ((shares >= 0).all() and abs(shares.sum() - 1) < 1e-3):
        raise InputError(f"fractions must not be negative and must add up to 1: {shares.tolist()}")
    stiffness = np.array([solid.stiffness for solid in solids])
    voigt = np.average(stiffness, axis=0, weights=shares)
    reuss = np.linalg.inv(np.average(np.linalg.inv(stiffness), axis=0, weights=shares))
    mixed = {"voigt": voigt, "reuss": reuss, "hill": (voigt + reuss) / 2}[average]
    density = np.average([solid.density for solid in solids], weights=shares)
    return Thomsen.from_stiffness(mixed, float(density))


def _solid(key: Any) -> Thomsen:
    if not isinstance(key, Thomsen):
        check_choice("mineral", key, MINERALS)
        return MINERALS[key]
    if key.vs0 == 0 or key.density < 20:
        raise InputError(f"only solids with a density in kg/m3 can be mixed, not {key}")
    return key

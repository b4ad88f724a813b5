"""ANRAY's units, angles, wave types and termination codes."""

from collections.abc import Iterable
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import InputError

KM = 1000.0  # m
G_PER_CM3 = 1000.0  # kg/m3

WAVE_TYPES = MappingProxyType({1: "S2", 2: "S1", 3: "P"})
"""pyanray's name for each type. Type 1, ANRAY's qS1, is the slower S wave."""

ON_SURFACE, AT_WELL, ON_INTERFACE = 3, 43, 100
NO_RAY, CRITICAL, SINGULAR, WRONG_LAYER, OUTSIDE = 0, 9, 10, 14, 50

IND = MappingProxyType(
    {
        NO_RAY: "no ray reached the receiver",
        ON_SURFACE: "reached the top surface",
        5: "the accuracy was not met",
        6: "the interval or the step is zero",
        7: "the step has the wrong sign",
        CRITICAL: "beyond a critical angle",
        SINGULAR: "met a shear singularity",
        11: "the coefficients at an interface failed",
        WRONG_LAYER: "the code does not begin in the source's layer",
        AT_WELL: "reached the well",
        OUTSIDE: "the source is outside the model",
    }
)
"""The termination codes whose meaning is known. 100 + k is a ray that ends on interface k."""


def describe_ind(ind: int) -> str:
    """A termination code in words.

    >>> describe_ind(102)
    'ended on interface 2'
    """
    if ind > ON_INTERFACE:
        return f"ended on interface {ind - ON_INTERFACE}"
    return IND.get(ind, "a code whose meaning is not known")


def ind_on_interface(interface: int) -> int:
    return ON_SURFACE if interface == 1 else ON_INTERFACE + interface


def wave_code(code: Iterable[tuple[int, int]]) -> list[tuple[int, str]]:
    """ANRAY's (layer, type) pairs as the wave code that `pyanray.trace` takes.

    >>> wave_code([(1, 3), (1, 1)])
    [(1, 'P'), (1, 'S2')]
    """
    try:
        return [(layer, WAVE_TYPES[kind]) for layer, kind in code]
    except KeyError as error:
        raise InputError(f"a wave's type is 1, 2 or 3, not {error}") from None


def slowness_direction(declination: ArrayLike, azimuth: ArrayLike, mori: int = 0) -> Floats:
    """Unit (x, y, z) vectors of the slowness, not of the ray. Angles are in radians.

    With MORI = 0, declination is downward from the horizontal, and azimuth from +x toward +y.
    Any other MORI moves the pole of the angles from the z axis to the y axis.

    >>> slowness_direction(np.pi / 2, 0).round(12)
    array([0., 0., 1.])
    """
    a, b = np.broadcast_arrays(np.asarray(declination, float), np.asarray(azimuth, float))
    if mori:
        return np.stack([np.cos(a) * np.cos(b), np.sin(b), np.sin(a) * np.cos(b)], axis=-1)
    return np.stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)], axis=-1)


def take_off_angles(slowness: ArrayLike, mori: int = 0) -> tuple[Floats, Floats]:
    """The declination and azimuth of vectors of any length: `slowness_direction` undone."""
    x, y, z = np.moveaxis(np.asarray(slowness, float), -1, 0)
    if mori:
        return np.arctan2(z, x), np.arctan2(y, np.hypot(x, z))
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def default_density(a11: ArrayLike) -> Floats:
    """The law that IRHO = 0 selects, in g/cm3 from km2/s2."""
    return np.asarray(1.7 + 0.2 * np.sqrt(a11))

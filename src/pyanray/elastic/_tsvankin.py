"""Tsvankin's (1997) notation for orthorhombic media."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.elastic._stiffness import as_stiffness, rotate
from pyanray.errors import ModelError


@dataclass(frozen=True)
class Tsvankin:
    """Thomsen's parameters in each plane of symmetry, which is numbered by its normal.

    Axis 3 is vertical, and axis 2 runs along `strike`, so that axis 1 is normal to fractures of
    that strike.

    Parameters
    ----------
    vp0, vs0 : float
        The vertical speeds of P, and of the S wave polarised along axis 1, in m/s.
    epsilon1, epsilon2, delta1, delta2, delta3, gamma1, gamma2 : float, optional
        Each is in the plane normal to the axis of its number.
    density : float, optional
        In kg/m3. With the default of 1, stiffnesses are density-normalised.
    strike : float, optional
        In degrees clockwise from north.

    Examples
    --------
    >>> from pyanray.elastic import Thomsen
    >>> medium = Tsvankin.from_stiffness(Thomsen(3000, 1500, epsilon=0.2).stiffness)
    >>> round(medium.epsilon1, 12), round(medium.epsilon2, 12)
    (0.2, 0.2)
    """

    vp0: float
    vs0: float
    epsilon1: float = 0.0
    epsilon2: float = 0.0
    delta1: float = 0.0
    delta2: float = 0.0
    delta3: float = 0.0
    gamma1: float = 0.0
    gamma2: float = 0.0
    density: float = 1.0
    strike: float = 0.0

    @classmethod
    def from_stiffness(
        cls, stiffness: ArrayLike, density: float = 1.0, strike: float = 0.0
    ) -> Self:
        """From a stiffness in x, y and z, of which a vertical plane of symmetry has that strike."""
        c = rotate(as_stiffness(stiffness), _axes(strike).T)
        stray = np.concatenate([c[:3, 3:].ravel(), c[[3, 3, 4], [4, 5, 5]]])
        if np.abs(stray).max() > 1e-6 * np.abs(c).max():
            raise ModelError(f"the medium is not orthorhombic with a plane that strikes {strike:g}")
        (c11, c22, c33, c44, c55, c66), c12, c13, c23 = c.diagonal(), c[0, 1], c[0, 2], c[1, 2]
        if not (c33 > max(c44, c55) and c11 > c66 and min(c44, c55, c66, density) > 0):
            raise ModelError("Tsvankin's parameters need a solid whose P waves are the fastest")
        values = (
            *np.sqrt([c33 / density, c55 / density]),
            *((stiff - c33) / (2 * c33) for stiff in (c22, c11)),
            *(_delta(*plane) for plane in ((c23, c33, c44), (c13, c33, c55), (c12, c11, c66))),
            *((c66 - shear) / (2 * shear) for shear in (c55, c44)),
        )
        return cls(*map(float, (*values, density, strike)))

    @property
    def stiffness(self) -> Floats:
        """In x, y and z."""
        c33, c55 = self.density * self.vp0**2, self.density * self.vs0**2
        c11, c22 = c33 * (1 + 2 * self.epsilon2), c33 * (1 + 2 * self.epsilon1)
        c66 = c55 * (1 + 2 * self.gamma1)
        with np.errstate(invalid="ignore", divide="ignore"):
            c44 = np.float64(c66) / (1 + 2 * self.gamma2)
            c = np.diag([c11, c22, c33, c44, c55, c66])
            c[1, 2] = c[2, 1] = _coupling(self.delta1, c33, c44)
            c[0, 2] = c[2, 0] = _coupling(self.delta2, c33, c55)
            c[0, 1] = c[1, 0] = _coupling(self.delta3, c11, c66)
        if not np.isfinite(c).all() or np.linalg.eigvalsh(c).min() <= 0:
            raise ModelError("no stable medium has these Tsvankin parameters")
        return rotate(c, _axes(self.strike))


def _axes(strike: float) -> Floats:
    """Axes 1, 2 and 3, as columns."""
    east, north = np.sin(np.radians(strike)), np.cos(np.radians(strike))
    return np.array([[north, east, 0], [-east, north, 0], [0, 0, 1]])


def _delta(coupling: float, axial: float, shear: float) -> float:
    return ((coupling + shear) ** 2 - (axial - shear) ** 2) / (2 * axial * (axial - shear))


def _coupling(delta: float, axial: float, shear: float) -> float:
    return float(np.sqrt((axial - shear) * (axial * (1 + 2 * delta) - shear)) - shear)

"""Thomsen's parameters, the stiffness that they stand for, and the media that can exist."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Floats
from pyanray.errors import ModelError

THOMSEN_PARAMETERS = ("vp0", "vs0", "epsilon", "delta", "gamma")


class Moduli(NamedTuple):
    """Stiffness over density, in m2/s2."""

    a11: float
    a13: float
    a33: float
    a55: float
    a66: float


@dataclass(frozen=True)
class Thomsen:
    """A transversely isotropic medium with a vertical axis (Yu Eq. 3.1).

    Parameters
    ----------
    vp0, vs0 : float
        Velocities along the axis, in m/s. `vs0` is 0 in a fluid.
    epsilon, delta, gamma : float, optional
        Thomsen's parameters.
    density : float, optional
        In kg/m3. With the default of 1, stiffnesses are density-normalised.

    Raises
    ------
    InputError
        If the medium cannot exist.

    Examples
    --------
    >>> shale = Thomsen(2755, 1290, epsilon=0.125, delta=-0.075, gamma=0.1)
    >>> round(shale.moduli.a13 / 1e6, 2)
    3.66
    """

    vp0: float
    vs0: float
    epsilon: float = 0.0
    delta: float = 0.0
    gamma: float = 0.0
    density: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.density < np.inf:
            raise ModelError(f"density must be positive, not {self.density:g}")
        values = np.array([[getattr(self, name) for name in THOMSEN_PARAMETERS]], dtype=float)
        if fault := find_instability(values):
            raise ModelError(fault[1])

    @property
    def moduli(self) -> Moduli:
        """The five independent stiffnesses over density, taking c13 + c55 as positive."""
        a33, a55 = self.vp0**2, self.vs0**2
        a13 = ((a33 - a55) * (a33 * (1 + 2 * self.delta) - a55)) ** 0.5 - a55
        return Moduli(a33 * (1 + 2 * self.epsilon), a13, a33, a55, a55 * (1 + 2 * self.gamma))

    @property
    def stiffness(self) -> Floats:
        """The 6 by 6 Voigt matrix, in Pa."""
        return self.density * vti_matrix(*self.moduli)

    @classmethod
    def from_stiffness(cls, stiffness: ArrayLike, density: float = 1.0) -> Self:
        """The parameters of a 6 by 6 Voigt matrix, which must be VTI.

        Parameters
        ----------
        stiffness : array_like, shape (6, 6)
            In Pa.
        density : float, optional
            In kg/m3; 1 for a density-normalised stiffness.

        Returns
        -------
        Thomsen
            The medium with that stiffness.
        """
        c = np.asarray(stiffness, dtype=float)
        if c.shape != (6, 6) or not np.isfinite(c).all():
            raise ModelError("a stiffness is a 6 by 6 matrix of finite numbers")
        if not 0 < density < np.inf:
            raise ModelError(f"density must be positive, not {density:g}")
        a = c / density
        a11, a13, a33, a55, a66 = moduli = Moduli(*a[[0, 0, 2, 4, 5], [0, 2, 2, 4, 5]].tolist())
        excess = np.abs(a - vti_matrix(*moduli))
        if excess.max() > 1e-6 * np.abs(a).max():
            i, j = np.unravel_index(excess.argmax(), excess.shape)
            raise ModelError(f"c{i + 1}{j + 1} = {c[i, j]:g} breaks VTI symmetry")
        if not 0 <= a55 < a33:
            raise ModelError("c55 must lie between 0 and c33")
        if a13 + a55 <= 0:
            raise ModelError("c13 + c55 must be positive, or delta does not describe the medium")
        return cls(
            vp0=a33**0.5,
            vs0=a55**0.5,
            epsilon=(a11 - a33) / (2 * a33),
            delta=((a13 + a55) ** 2 - (a33 - a55) ** 2) / (2 * a33 * (a33 - a55)),
            gamma=(a66 - a55) / (2 * a55) if a55 else 0.0,
            density=density,
        )


def vti_matrix(a11: float, a13: float, a33: float, a55: float, a66: float) -> Floats:
    """The 6 by 6 Voigt matrix of five moduli, or of five stiffnesses."""
    a = np.diag([a11, a11, a33, a55, a55, a66]).astype(float)
    a[0, 1] = a[1, 0] = a11 - 2 * a66
    a[:2, 2] = a[2, :2] = a13
    return a


VTI_BASIS = np.array([vti_matrix(*row) for row in np.eye(5)])
"""What multiplies each of the five moduli in the Voigt matrix."""


def find_instability(values: Floats) -> tuple[int, str] | None:
    """The first row of (vp0, vs0, epsilon, delta, gamma) that cannot exist, and the reason.

    A solid needs a positive definite stiffness, and P faster than SV on both axes so that the
    two can be told apart. A fluid (vs0 = 0) must be isotropic.

    Parameters
    ----------
    values : ndarray, shape (n, 5)
        A medium in each row, with velocities in m/s.

    Returns
    -------
    (int, str) or None
        The row, from 0, and the reason; None if all can exist.
    """
    vp0, vs0, epsilon, delta, gamma = values.T
    with np.errstate(all="ignore"):
        ratio = (vs0 / vp0) ** 2  # from here on, moduli are in units of a33
        lowest = (ratio - 1) / 2
        a11_less_a66 = 1 + 2 * epsilon - ratio * (1 + 2 * gamma)
        a13 = np.sqrt((1 - ratio) * (1 + 2 * delta - ratio)) - ratio
        delta_limit = ((np.copysign(np.sqrt(a11_less_a66), a13) + ratio) ** 2 / (1 - ratio) - 1) / 2
        delta_limit += ratio / 2
        gamma_limit = ((1 + 2 * epsilon) / ratio - 1) / 2
    solid = vs0 > 0
    unstable = solid & (a13**2 >= a11_less_a66)
    given_others = "for these velocities, epsilon and gamma, or the medium is unstable"

    # Each rule: the parameter at fault, where it is, and what it should be, with a limit.
    rules = [
        *[(i, ~np.isfinite(values[:, i]), "a finite number", vp0) for i in range(5)],
        (0, vp0 <= 0, "positive", vp0),
        (1, vs0 < 0, "positive, or 0 in a fluid", vp0),
        (1, vs0 >= vp0, "below vp0 = {:g}", vp0),
        *[(i, ~solid & (values[:, i] != 0), "0 in a fluid (vs0 = 0)", vp0) for i in (2, 3, 4)],
        (2, epsilon <= lowest, "above {:.4g}, or horizontal P is slower than SV", lowest),
        (3, delta <= lowest, "above {:.4g} for these velocities, or c13 is not real", lowest),
        (4, gamma <= -0.5, "above -0.5, or c66 is not positive", vp0),
        (4, a11_less_a66 <= 0, "below {:.4g}, or c66 exceeds c11: unstable", gamma_limit),
        (1, unstable & (ratio >= 0.75), "below {:.5g}, or the medium is unstable", vp0 * 0.75**0.5),
        (3, unstable & (a13 > 0), "below {:.4g} " + given_others, delta_limit),
        (3, unstable, "above {:.4g} " + given_others, delta_limit),
    ]
    broken = np.array([where for _, where, _, _ in rules])
    if not broken.any():
        return None
    row = int(broken.any(axis=0).argmax())
    column, _, demand, limit = rules[broken[:, row].argmax()]
    name, value = THOMSEN_PARAMETERS[column], values[row, column]
    return row, f"{name} = {value:g} is impossible: it must be {demand.format(limit[row])}"

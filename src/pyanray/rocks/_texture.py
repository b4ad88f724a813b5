"""The disorder of clay platelets, and the anisotropy that it leaves (Baird section 5.1)."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from pyanray._types import Floats
from pyanray.elastic import Thomsen, vti_matrix
from pyanray.errors import Finding, InputError

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Texture:
    """How the axes of a shale's domains scatter about the vertical.

    Both coefficients are 0 for random axes, and at their maxima for vertical ones. Over its
    maximum, each is the mean of a Legendre polynomial, P2 or P4, of the cosine of the tilt.

    Parameters
    ----------
    w200, w400 : float
        The coefficients of the orientations' distribution, at most `W200_MAX` and `W400_MAX`.

    Examples
    --------
    >>> from pyanray.rocks import MINERALS
    >>> shale = Texture(0.02, 0.01).average(MINERALS["illite"])
    >>> found = Texture.explaining(MINERALS["illite"], shale.epsilon, shale.gamma)
    >>> round(found.w200, 9), round(found.w400, 9), found.warnings
    (0.02, 0.01, ())
    """

    w200: float
    w400: float

    W200_MAX: ClassVar[float] = math.sqrt(10) / (8 * math.pi**2)
    W400_MAX: ClassVar[float] = 3 * math.sqrt(2) / (8 * math.pi**2)

    def __post_init__(self) -> None:
        if not (math.isfinite(self.w200) and math.isfinite(self.w400)):
            raise InputError(f"w200 and w400 must be finite, not {self.w200} and {self.w400}")

    @classmethod
    def explaining(cls, domain: Thomsen, epsilon: float, gamma: float) -> Self:
        """The one texture that gives these domains this epsilon and gamma.

        If no real one does, the result is not `is_possible`, and its `warnings` say so.
        """
        if not (-0.5 < epsilon < np.inf and -0.5 < gamma < np.inf):
            raise InputError(f"epsilon and gamma must be above -0.5, not {epsilon} and {gamma}")
        a11, _, a33, a55, a66 = _expansion(domain) / domain.vp0**2
        # The definitions of epsilon and gamma are linear in the stiffness, and so in the texture.
        conditions = np.array([a11 - (1 + 2 * epsilon) * a33, a66 - (1 + 2 * gamma) * a55])
        if abs(np.linalg.det(conditions[:, 1:])) < 1e-12:
            raise InputError(
                f"no single texture gives these domains epsilon = {epsilon:g} and "
                f"gamma = {gamma:g}: they are too nearly isotropic; add clay"
            )
        p2, p4 = np.linalg.solve(conditions[:, 1:], -conditions[:, 0]).tolist()
        return cls(p2 * cls.W200_MAX, p4 * cls.W400_MAX)

    def average(self, domain: Thomsen) -> Thomsen:
        """The shale that is made of such domains, by Voigt's average over their orientations."""
        if not self.is_possible:
            raise InputError(
                f"the texture w200 = {self.w200:g}, w400 = {self.w400:g} is impossible: no "
                "arrangement of platelets has those coefficients"
            )
        moduli = _expansion(domain) @ [1, *self._legendre_means]
        return Thomsen.from_stiffness(domain.density * vti_matrix(*moduli), domain.density)

    @property
    def is_possible(self) -> bool:
        """Whether any distribution of orientations has these coefficients."""
        p2, p4 = self._legendre_means
        cos2 = (2 * p2 + 1) / 3
        cos4 = (8 * p4 + 30 * cos2 - 3) / 35
        return cos2**2 - _ROUNDING <= cos4 <= cos2 + _ROUNDING

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """Why this is not the texture of a natural shale, if it is not."""
        p2, p4 = self._legendre_means
        shares = f"W200 and W400 are {p2:.2f} and {p4:.2f} of their maxima"
        if not self.is_possible:
            return (
                Finding(
                    "impossible-texture",
                    f"{shares}, which no arrangement of platelets has. Texture alone does not "
                    "explain this rock: try other minerals, or cracks.",
                ),
            )
        if p2 < -_ROUNDING:
            return (
                Finding(
                    "unnatural-texture",
                    f"{shares}: the platelets stand on edge, which compaction does not cause.",
                ),
            )
        if p4 > p2 + _ROUNDING:
            return (
                Finding(
                    "unnatural-texture",
                    f"{shares}, but in natural shales disorder lowers W400 faster than W200.",
                ),
            )
        return ()

    @property
    def _legendre_means(self) -> tuple[float, float]:
        return float(self.w200 / self.W200_MAX), float(self.w400 / self.W400_MAX)


def _expansion(domain: Thomsen) -> Floats:
    """The average's five moduli, as rows of factors of 1, mean P2 and mean P4 (Sayers 1994)."""
    a11, a13, a33, a55, a66 = domain.moduli
    a12 = a11 - 2 * a66
    lame = (a11 + a33 + 5 * a12 + 8 * a13 - 4 * a55) / 15
    shear = (7 * a11 + 2 * a33 - 5 * a12 - 4 * a13 + 12 * a55) / 30
    b1 = a11 + a33 - 2 * a13 - 4 * a55
    b2 = a11 - 3 * a12 + 2 * a13 - 2 * a55
    b3 = 4 * a11 - 3 * a33 - a13 - 2 * a55
    return np.array(
        [
            [lame + 2 * shear, 2 * b3 / 21, 3 * b1 / 35],
            [lame, (7 * b2 - b3) / 63, -4 * b1 / 35],
            [lame + 2 * shear, -4 * b3 / 21, 8 * b1 / 35],
            [shear, -(7 * b2 + 2 * b3) / 126, -4 * b1 / 35],
            [shear, (7 * b2 + 2 * b3) / 63, b1 / 35],
        ]
    )

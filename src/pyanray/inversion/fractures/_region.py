"""The compliances that the picks allow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyanray._types import Bools, Floats

CONFIDENCE = 0.95

# Chi-squared at that confidence.
ONE_UNKNOWN = 3.841
TWO_UNKNOWNS = 5.991


@dataclass(frozen=True, eq=False)
class ConfidenceRegion:
    """The 95% region of ZN and ZT, in 1/Pa: an ellipse about each fit that is about the best.

    Times are nearly linear in the compliances but not in the strike, so each strike has its own.
    """

    centres: Floats
    """With shape (ellipse, 2)."""
    covariances: Floats
    excess: Floats
    """The chi-squared of each centre, above the best."""

    def chi_squared(self, zn: ArrayLike, zt: ArrayLike) -> Floats:
        """Above the best fit's. The arguments broadcast."""
        sigma = self._sigmas
        link = np.clip(self.covariances[:, 0, 1] / sigma.prod(axis=1), -1 + 1e-12, 1 - 1e-12)
        points = np.stack(np.broadcast_arrays(zn, zt), axis=-1)[..., None, :]
        a, b = np.moveaxis((points - self.centres) / sigma, -1, 0)
        return np.asarray((self.excess + a**2 + (b - link * a) ** 2 / (1 - link**2)).min(axis=-1))

    def contains(self, zn: ArrayLike, zt: ArrayLike) -> Bools:
        return self.chi_squared(zn, zt) <= TWO_UNKNOWNS

    @property
    def intervals(self) -> Floats:
        """Of each alone, at 95%, with shape (ZN or ZT, least or greatest)."""
        near = self.excess < ONE_UNKNOWN
        reach = np.sqrt(ONE_UNKNOWN - self.excess[near, None]) * self._sigmas[near]
        least, most = (self.centres[near] - reach).min(0), (self.centres[near] + reach).max(0)
        return np.column_stack([np.maximum(least, 0), most])

    @property
    def _sigmas(self) -> Floats:
        return np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2))

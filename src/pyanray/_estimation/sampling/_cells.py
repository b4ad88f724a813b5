"""Which Voronoi cells matter, and how distance is measured between them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats, Ints

_GREEDY = 0.1  # the share of the cells that are the very best, whatever else is acceptable
_TAILS = 4.0  # added to the mean chi-squared: a tail with no points takes the cost of those inside


def promising(ranked: Floats, count: int, dimensions: int, rng: np.random.Generator) -> Ints:
    """Places among rising costs: the best or, once many fit, some from all over the posterior.

    Resampling only the best would shrink onto the optimum and leave its surroundings unknown. So
    the costs above the best are drawn as a Gaussian posterior's are: half of chi-squared.
    """
    count = min(count, int(np.isfinite(ranked).sum()))
    excess = np.sort((1 + _TAILS / dimensions) * rng.chisquare(dimensions, count) / 2)
    excess[: int(np.ceil(_GREEDY * count))] = 0
    places: Ints = np.searchsorted(ranked, ranked[0] + excess) - 1
    return np.maximum(np.arange(count), places)


@dataclass(frozen=True, eq=False)
class Metric:
    """Coordinates in which the good points form a ball, so that cells follow a trade-off."""

    axes: Floats
    """Each row is a step of one along an axis, in the unit box."""
    inverse: Floats

    @classmethod
    def of(cls, unit: Floats) -> Self:
        """From good points in the unit box."""
        count, dimensions = unit.shape
        if count <= 2 * dimensions:
            return cls(np.eye(dimensions), np.eye(dimensions))
        centred = unit - unit.mean(axis=0)
        variances, vectors = np.linalg.eigh(np.einsum("ni,nj->ij", centred, centred) / count)
        sigmas = np.sqrt(np.maximum(variances, 1e-10 * variances.max() + 1e-30))
        return cls((vectors * sigmas).T, vectors / sigmas)

    def whiten(self, unit: Floats) -> Floats:
        # Not BLAS, whose rounding may depend on its threads.
        return np.asarray(np.einsum("ni,ij->nj", unit, self.inverse))

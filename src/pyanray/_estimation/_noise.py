"""Losses, and the one noise scale that is estimated for each kind of data.

A stated sigma is a floor: residuals can widen the errors, and never narrow them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pyanray._types import Floats

MEDIAN_TO_SIGMA = 1.4826  # for the absolute values of Gaussian errors

# Huber's loses 5% of the efficiency of least squares on Gaussian errors. Cauchy's is for data
# that are far from Gaussian, and is the likelihood whose half-width is sigma.
_USUAL_WIDTH = {"squared": 1.0, "huber": 1.345, "cauchy": 1.0}
_MEDIAN_EFFICIENCY = 0.37  # a scatter from the median is worth this share of its data
_FLATTEST = 0.2  # of the weights: the least curvature that a robust cost is given
_RARE = 3.09  # sigmas, that chance passes once in a thousand times
_GAUSSIAN = ndtri((np.arange(2000) + 0.5) / 2000)


@dataclass(frozen=True)
class Loss:
    """What a residual z costs, in sigmas: z^2 / 2 while it is within the width."""

    NAMES = tuple(_USUAL_WIDTH)

    name: str
    width: float

    @classmethod
    def of(cls, name: str, width: float | None = None) -> Self:
        return cls(name, width or _USUAL_WIDTH[name])

    @property
    def is_robust(self) -> bool:
        return self.name != "squared"

    def weight(self, z: Floats) -> Floats:
        """The slope of the cost over z: the residual's weight in least squares."""
        if self.name == "huber":
            return self.width / np.maximum(np.abs(z), self.width)
        return 1 / (1 + (z / self.width) ** 2) if self.is_robust else np.ones_like(z)

    @cached_property
    def gaussian_variance(self) -> float:
        """The `sandwich` of Gaussian errors that are as large as their sigma."""
        if not self.is_robust:
            return 1.0
        weight = self.weight(_GAUSSIAN)
        terms = (weight * _GAUSSIAN) ** 2, weight, self._gaussian_curvature
        return sandwich(*(float(each.mean()) for each in terms))

    def few_data(self, absorbed: float) -> float:
        """Huber's factor on the `sandwich`, when the unknowns absorb that share of the data."""
        curvature = self._gaussian_curvature
        return float(1 + absorbed * curvature.var() / curvature.mean() ** 2) ** 2

    @property
    def _gaussian_curvature(self) -> Floats:
        weight = self.weight(_GAUSSIAN)
        return weight * (2 * weight - 1) if self.name == "cauchy" else 1.0 * (weight == 1)


def sandwich(influence: float, weight: float, curvature: float) -> float:
    """What the covariance from a loss's weights must be multiplied by (Huber 1981, section 7.6).

    The arguments are means: of (weight z)^2, of the weight, and of the cost's second derivative.
    """
    return influence * weight / max(curvature, _FLATTEST * weight, 1e-100) ** 2


@dataclass(frozen=True, eq=False)
class NoiseSums:
    """What is kept of each event's residuals z, of one kind of data."""

    count: Floats
    freedom: Floats
    """The count, less what the event's own unknowns absorb."""
    influence: Floats
    """The sum of (weight z)^2."""
    weight: Floats
    curvature: Floats
    median: Floats
    """Of |z|, under a robust loss."""

    @property
    def flattening(self) -> float:
        """How many times flatter the cost is than least squares with its weights would be."""
        weight = float(self.weight.sum())
        return weight / max(float(self.curvature.sum()), _FLATTEST * weight, 1e-100)

    def mean_squares(self, loss: Loss) -> Floats:
        """Each event's variance in sigmas, which under a robust loss outliers do not inflate."""
        if loss.is_robust:
            return (MEDIAN_TO_SIGMA * self.median) ** 2
        return self.influence / np.maximum(self.freedom, 1)


@dataclass(frozen=True)
class Noise:
    """Of one kind of data."""

    loss: Loss
    """As it was stated."""
    widening: float = 1.0
    """Of a robust loss, so that it is as wide as the residuals. A narrower one wastes the data."""
    variance_factor: float = 1.0
    """About 1 if the data are as good as their sigma. For least squares, reduced chi-squared."""
    scale: float = 1.0
    """How many times their sigma the good data scatter, and at least 1."""

    @property
    def width(self) -> float:
        return self.loss.width * self.widening

    @property
    def variance(self) -> float:
        """What the cost is divided by, so that its curvature gives the errors."""
        return self.loss.gaussian_variance * max(self.variance_factor, 1.0)

    def estimated(self, sums: NoiseSums, absorbed: float = 0.0, widens: bool = True) -> Self:
        """From residuals that were fitted with this noise. Shared unknowns absorb some freedom.

        The typical event decides, so that one bad event widens only itself.
        """
        has_spare, freedom = sums.freedom >= 0.5, float(sums.freedom.sum())
        if freedom - absorbed < 0.5 or not has_spare.any():
            return self
        squares, own = sums.mean_squares(self.loss)[has_spare], sums.freedom[has_spare]
        typical = float(np.median(squares))
        if self.loss.is_robust:
            count = sums.count.sum()
            means = sums.influence.sum() / freedom, sums.weight.sum() / count
            factor = sandwich(*means, sums.curvature.sum() / count) / self.loss.gaussian_variance
            factor *= self.loss.few_data(1 - freedom / count)
        else:  # Huber's proposal 2: no event counts for more than chance would give
            limits = _chance_limit(own)
            for _ in range(8):
                typical = np.minimum(squares, max(typical, 1) * limits) @ own / own.sum()
            factor = typical
        spent = freedom / (freedom - absorbed)
        scale = float(max(typical * spent, 1.0) ** 0.5)
        widening = scale if widens and self.loss.is_robust else self.widening
        return replace(self, widening=widening, variance_factor=float(factor * spent), scale=scale)

    def excess_variance(self, sums: NoiseSums) -> Floats:
        """For each event, by what share its own variance is clearly above this."""
        freedom = sums.freedom * (_MEDIAN_EFFICIENCY if self.loss.is_robust else 1)
        return beyond_chance(sums.mean_squares(self.loss) / self.scale**2, freedom)

    def is_near(self, other: Self, slack: float) -> bool:
        ratios = self.variance / other.variance, self.scale / other.scale, self.width / other.width
        return bool(np.abs(np.log(ratios)).max() < slack)


def beyond_chance(ratio: ArrayLike, freedom: ArrayLike) -> Floats:
    """The part of a variance's excess that is real, given its ratio to what chance would give."""
    limit = _chance_limit(np.asarray(freedom, dtype=float)) - 1
    return garrote(np.asarray(ratio, dtype=float) - 1, limit)


def garrote(excess: Floats | float, limit: Floats | float) -> Floats:
    """0 as far as the limit, and then rising toward the excess without a jump (Breiman 1995)."""
    kept = np.maximum(excess, limit)
    return np.asarray(kept - limit * (limit / kept))


def _chance_limit(freedom: Floats) -> Floats:
    """Of chi-squared over its degrees of freedom, by Wilson and Hilferty's cube."""
    spread = 2 / (9 * np.maximum(freedom, 1))
    return np.asarray((1 - spread + _RARE * np.sqrt(spread)) ** 3)


def scatter(values: Floats) -> float:
    """A standard deviation about zero that outliers do not inflate."""
    if not len(values) or np.isnan(values).any():
        return np.nan
    # np.median selects three ranks, which takes several times as long as one.
    sizes = np.partition(np.abs(values), middle := len(values) // 2)
    return MEDIAN_TO_SIGMA * float(sizes[middle] + sizes[: len(values) - middle].max()) / 2


def rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / len(values))) if len(values) else np.nan

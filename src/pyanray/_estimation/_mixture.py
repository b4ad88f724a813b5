"""Gaussian errors, and a share of outliers that are as likely anywhere and so do not pull."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._estimation._noise import MEDIAN_TO_SIGMA
from pyanray._types import Floats

_SHARES = (0.002, 0.45)  # of outliers: the least and the greatest
_FINEST = 5e-4  # of the span: the least scatter, even of exact data
_MAX_ITERATIONS = 100
_SETTLED = 1e-3  # in cost


@dataclass(frozen=True, eq=False)
class Mixture:
    """For residuals of shape (kind, datum). Each kind has its own scatter and share."""

    variance: Floats
    """Of each good datum: what was stated, plus the scatter that this leaves unexplained."""
    share: Floats
    """Of outliers, with shape (kind, 1)."""
    span: Floats
    """Over which outliers are spread, with shape (kind, 1)."""

    @classmethod
    def fitted(cls, residual: Floats, stated_variance: Floats, span: Floats) -> Self:
        """The likeliest, by expectation-maximisation."""
        extra = (MEDIAN_TO_SIGMA * np.median(np.abs(residual), axis=1, keepdims=True)) ** 2
        share, last = np.full_like(span, 0.1), np.inf
        for _ in range(_MAX_ITERATIONS):
            mixture = cls(stated_variance + np.maximum(extra, (_FINEST * span) ** 2), share, span)
            if abs(last - (last := mixture.cost(residual))) < _SETTLED:
                break
            good = mixture.inlier_probability(residual)
            share = np.clip(1 - good.mean(axis=1, keepdims=True), *_SHARES)
            # The most precise data say most about the extra scatter.
            weight = good / mixture.variance**2
            weight /= weight.sum(axis=1, keepdims=True)
            extra = (weight * (residual**2 - stated_variance)).sum(axis=1, keepdims=True)
        return mixture

    def cost(self, residual: Floats) -> float:
        """Minus the logarithm of the likelihood."""
        return float(-np.log(self._gaussian(residual) + self.share / self.span).sum())

    def inlier_probability(self, residual: Floats) -> Floats:
        """Over the variance, it is the datum's weight in least squares."""
        gaussian = self._gaussian(residual)
        return np.asarray(gaussian / (gaussian + self.share / self.span))

    def _gaussian(self, residual: Floats) -> Floats:
        bell = np.exp(-np.minimum(residual**2 / self.variance / 2, 100))
        return np.asarray((1 - self.share) * bell / np.sqrt(2 * np.pi * self.variance))

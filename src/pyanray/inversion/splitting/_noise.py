"""How far measurements stray from a model: Gaussian errors, and a share of outliers.

The angle and the anisotropy are judged apart, since a swap of fast and slow spoils one and a cycle
skip the other. An outlier is as likely anywhere, so it does not pull on the model.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.stats import chi2

from pyanray._types import Floats, Ints
from pyanray.inversion.splitting._forward import Splittings, angle_of
from pyanray.inversion.splitting._measurements import Measurements
from pyanray.waveforms._frames import wrapped

_OUTLIERS = (0.002, 0.45)  # the least and the greatest share
_FINEST = 1e-3  # of the range of values: the least scatter, even of exact data
_NO_ANGLE = 45.0  # degrees
CHANCE = 1e-3
"""What noise does less often than this is taken to be real."""


def residuals(data: Measurements, predicted: Splittings) -> Floats:
    """Measured less predicted, with shape (..., angle or anisotropy, row)."""
    turn = wrapped(data.angle - angle_of(predicted))
    return np.stack([turn, data.anisotropy - np.abs(predicted)], axis=-2)


@dataclass(frozen=True, eq=False)
class Noise:
    sigma: Floats
    """The stated errors, and the scatter that they leave unexplained; shaped like residuals."""
    share: Floats
    """Of outliers, with shape (2, 1)."""
    span: Floats
    """Over which outliers are spread."""

    @classmethod
    def fitted(cls, data: Measurements, misfit: Floats) -> "Noise":
        """The likeliest, given these residuals."""
        span = np.array([[180], [2 * np.quantile(data.anisotropy, 0.9) + 0.01]])
        rough = np.median(np.abs(misfit), axis=1) / span[:, 0]
        # A splitting that is lost in the scatter has no angle that a model could be held to.
        faintness = np.minimum(1.5 * rough[1] * span[1] / (data.anisotropy + 1e-30), 1)
        known = data.sigmas**2 + np.outer([1, 0], (_NO_ANGLE * faintness**2) ** 2)

        def trial(logs: Floats) -> "Noise":
            scatter, share = np.exp(logs).reshape(2, 2, 1)
            return cls(np.sqrt(known + (scatter * span) ** 2), share, span)

        def cost(logs: Floats) -> tuple[float, Floats]:
            noise = trial(logs)
            trust, (scatter, share) = noise.trust(misfit), np.exp(logs).reshape(2, 2, 1)
            of_scatter = (1 - (misfit / noise.sigma) ** 2) * (scatter * span / noise.sigma) ** 2
            slopes = np.array([trust * of_scatter, trust / (1 - share) - 1])
            return noise.cost(misfit) / len(data), slopes.mean(axis=-1).ravel()

        bounds = np.log([(_FINEST / 2, 2)] * 2 + [_OUTLIERS] * 2)
        start = np.clip(np.log([*(1.5 * rough + 1e-9), 0.1, 0.1]), *bounds.T)
        return trial(minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds).x)

    def cost(self, misfit: Floats) -> float:
        """Minus the logarithm of the likelihood."""
        return float(-np.log(self._inlying(misfit) + self.share / self.span).sum())

    def trust(self, misfit: Floats) -> Floats:
        """The probability that each value is no outlier."""
        inlying = self._inlying(misfit)
        return np.asarray(inlying / (inlying + self.share / self.span))

    def deviance(self, misfit: Floats) -> Floats:
        """Signed numbers whose squares sum to twice the cost, less a constant."""
        floor = self.share / self.span
        ratio = (self._inlying(np.zeros(1)) + floor) / (self._inlying(misfit) + floor)
        return np.asarray(np.sign(misfit) * np.sqrt(2 * np.log(ratio)))

    def _inlying(self, misfit: Floats) -> Floats:
        bell = np.exp(-np.minimum((misfit / self.sigma) ** 2 / 2, 100))
        return np.asarray((1 - self.share) * bell / (np.sqrt(2 * np.pi) * self.sigma))


def shared_error(data: Measurements, noise: Noise, misfit: Floats) -> float:
    """How many measurements are worth one, because neighbours err alike; 1 unless that is clear.

    Neighbours are rays of much the same direction, or of the same source.
    """
    groups: list[Ints] = [data.cells()]
    if "source" in data.rows and data.rows["source"].notna().all():
        groups.append(pd.factorize(data.rows["source"])[0])
    factor = 1.0
    for pull in noise.trust(misfit) * misfit / noise.sigma:
        for group in groups:
            sizes = np.bincount(group)
            ratio = (np.bincount(group, pull) ** 2).sum() / max((pull**2).sum(), len(pull) / 2)
            freedom = sizes.sum() ** 2 / (sizes**2).sum()
            if chi2.sf(ratio * freedom, freedom) < CHANCE:
                factor = max(factor, float(ratio))
    return factor

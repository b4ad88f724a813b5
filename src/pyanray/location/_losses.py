"""What a residual costs. Each loss is z^2 / 2 for a small residual z, in sigmas."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats
from pyanray.survey import PickSettings

# Huber's loses 5% of the efficiency of least squares on Gaussian errors. Cauchy's is for picks
# that are far from Gaussian, and is the likelihood whose half-width is sigma.
_USUAL_SCALE = {"squared": 1.0, "huber": 1.345, "cauchy": 1.0}

MEDIAN_TO_SIGMA = 1.4826  # for the absolute values of Gaussian errors


@dataclass(frozen=True)
class Loss:
    name: str
    scale: float
    tolerance: float = 1e-5
    """Of an origin time that it makes iterative, in sigmas."""

    @classmethod
    def of(cls, settings: PickSettings) -> Self:
        return cls(settings.loss, settings.loss_scale or _USUAL_SCALE[settings.loss])

    @property
    def is_robust(self) -> bool:
        return self.name != "squared"

    def cost(self, z: Floats) -> Floats:
        if self.name == "huber":
            inner = np.minimum(np.abs(z), self.scale)
            return inner * (np.abs(z) - inner / 2)
        if self.name == "cauchy":
            return self.scale**2 / 2 * np.log1p((z / self.scale) ** 2)
        return z**2 / 2

    def weight(self, z: Floats) -> Floats:
        """The slope of the cost over z: the pick's weight in least squares."""
        if self.name == "huber":
            return self.scale / np.maximum(np.abs(z), self.scale)
        if self.name == "cauchy":
            return 1 / (1 + (z / self.scale) ** 2)
        return np.ones_like(z)

    def curvature(self, weight: Floats) -> Floats:
        """The second derivative of the cost, where it has the given weight."""
        return weight * (2 * weight - 1) if self.name == "cauchy" else (weight == 1).astype(float)

    def scatter_terms(self, z: Floats) -> Floats:
        """A row for each residual, whose sums over any picks `variance_factor` takes."""
        weight = self.weight(z)
        return np.stack([np.ones_like(z), (weight * z) ** 2, weight, self.curvature(weight)]).T

    def variance_factor(self, z: Floats, n_unknowns: int) -> float:
        return variance_factor(self.scatter_terms(z).sum(axis=0), n_unknowns)


def variance_factor(sums: Floats, n_unknowns: int) -> float:
    """What the residuals say the weighted covariance should be multiplied by.

    For least squares it is the reduced chi-squared; otherwise, Huber's sandwich estimate.
    """
    count, squares, weight, curvature = sums.tolist()
    if count <= n_unknowns:
        return 1.0
    return float(
        squares / (count - n_unknowns) * count * weight / max(curvature, 0.2 * weight) ** 2
    )


def scatter(values: Floats) -> float:
    """A standard deviation about zero that outliers do not inflate."""
    return MEDIAN_TO_SIGMA * float(np.median(np.abs(values))) if len(values) else np.nan


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan

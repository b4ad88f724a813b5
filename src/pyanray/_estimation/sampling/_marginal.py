"""The density of one coordinate, and what its shape says."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pyanray._types import Floats

_BINS = 48
_FLAT = 0.85  # of the sigma of a uniform density
_LEAST_PEAK = 0.1  # of the highest
_DIP = 0.5  # of the lower of two peaks, that the density must fall to between them


@dataclass(frozen=True, eq=False)
class Marginal:
    values: Floats
    """The middles of equal bins, which span the samples."""
    density: Floats
    mean: float
    sigma: float
    interval: tuple[float, float]
    """The central 90%."""
    shape: str
    """`one-peak`, `several-peaks`, or `flat` if it is about as wide as its whole range."""

    @classmethod
    def of(cls, samples: Floats, lower: float, upper: float) -> Self:
        margin = 0.02 * np.ptp(samples) + 1e-9 * (upper - lower)
        span = max(samples.min() - margin, lower), min(samples.max() + margin, upper)
        density, edges = np.histogram(samples, _BINS, span, density=True)
        density, sigma = gaussian_filter1d(density, 1.0), float(samples.std())
        if _has_several_peaks(density):
            shape = "several-peaks"
        else:
            shape = "flat" if sigma > _FLAT * (upper - lower) / 12**0.5 else "one-peak"
        least, most = np.quantile(samples, [0.05, 0.95]).tolist()
        values = (edges[1:] + edges[:-1]) / 2
        return cls(values, density, float(samples.mean()), sigma, (least, most), shape)


def _has_several_peaks(density: Floats) -> bool:
    left, right = np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1]
    rim = np.minimum(left, right)
    return bool(((rim > _LEAST_PEAK * density.max()) & (density < _DIP * rim)).any())

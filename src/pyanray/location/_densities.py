"""The density of each event's position, as one or several modes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import chdtri

from pyanray._jobs import rows_of
from pyanray._types import Bools, Floats, Ints
from pyanray.location._blocks import invert_blocks, quadratic
from pyanray.location._chart import Chart

_PAIRS = list(zip(*np.triu_indices(3), strict=True))


@dataclass(frozen=True, eq=False)
class Densities:
    """An entry for each mode, in order of source. A source's first is at its reported position."""

    source: Ints
    probability: Floats
    mode: Floats
    mean: Floats
    covariance: Floats
    reach: Floats
    """The confidence ellipsoid about the mean, in sigmas of that covariance."""
    outward: Floats
    """With `mode`, the `Chart` in which the next two describe it better."""
    chart_mean: Floats
    chart_covariance: Floats

    @classmethod
    def gaussian(cls, source: Ints, chart: Chart, covariance: Floats, confidence: float) -> Self:
        ones, zeros = np.ones(len(source)), np.zeros((len(source), 3))
        reach = ones * np.sqrt(chdtri(3, 1 - confidence))
        moments = chart.origin.copy(), covariance.copy(), reach
        return cls(source, ones, chart.origin, *moments, chart.outward, zeros, covariance.copy())

    @property
    def chart(self) -> Chart:
        return Chart(self.mode, self.outward)

    @property
    def is_first(self) -> Bools:
        return np.diff(self.source, prepend=-1) > 0

    def take(self, which: Ints | Bools) -> Self:
        return rows_of(self, which)

    def holds(self, points: Floats) -> Bools:
        """For each mode, whether its ellipsoid holds its source's point."""
        apart = (points[self.source] - self.mean)[:, None]
        return np.asarray(quadratic(apart, invert_blocks(self.covariance))[:, 0] <= self.reach**2)

    def table(self) -> pd.DataFrame:
        """The mean, the covariance, and the ellipsoid's semi-axes with the longest first."""
        columns = {f"mean_{axis}": values for axis, values in zip("xyz", self.mean.T, strict=True)}
        columns |= {f"cov_{'xyz'[i]}{'xyz'[j]}": self.covariance[:, i, j] for i, j in _PAIRS}
        variances, axes = np.linalg.eigh(np.nan_to_num(self.covariance))
        for number, i in enumerate((2, 1, 0), start=1):
            east, north, down = (axes[:, :, i] * np.where(axes[:, 2:, i] < 0, -1, 1)).T
            columns[f"axis{number}"] = self.reach * np.sqrt(np.maximum(variances[:, i], 0))
            columns[f"axis{number}_azimuth"] = np.degrees(np.arctan2(east, north)) % 360
            columns[f"axis{number}_plunge"] = np.degrees(np.arctan2(down, np.hypot(east, north)))
        return pd.DataFrame(columns)

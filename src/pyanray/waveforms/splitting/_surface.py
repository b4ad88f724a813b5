"""One window's misfit by angle and lag, with its minimum and confidence region."""

from dataclasses import dataclass
from functools import cached_property
from math import hypot
from typing import Self

import numpy as np

from pyanray._types import Floats
from pyanray.rays import kernel
from pyanray.waveforms._frames import wrapped
from pyanray.waveforms.splitting._pair import Pair
from pyanray.waveforms.splitting._settings import method_code

_REGION_ZOOMS = 4
_SHORT_LAG = 4.0  # samples
_ACROSS = np.linspace(0, 1, 33)


@dataclass(frozen=True)
class Minimum:
    angle: float
    lag: float
    misfit: float


@dataclass(frozen=True)
class Region:
    limit: float
    """The misfit on its edge."""
    angle_width: float
    lag_width: float


@dataclass(frozen=True, eq=False)
class Surface:
    harmonics: Floats
    """Of the covariance, at each whole lag: see fortran/waveforms/covariances.f90."""
    longest: float
    angles: Floats
    method: str

    @classmethod
    def of(cls, pair: Pair, first: int, last: int, n_angles: int, method: str) -> Self:
        k = np.empty((pair.n_lags, 9))
        traces = {"n_samples": pair.traces.shape[1], "traces": pair.traces}
        kernel.call("harmonics", **traces, first=first, last=last, n_lags=len(k), k=k)
        return cls(k, pair.longest, np.arange(n_angles) * 180 / n_angles - 90, method)

    def at(self, angles: Floats, lags: Floats) -> Floats:
        """Shape (lags, angles)."""
        misfit = np.empty((len(lags), len(angles)))
        arrays = kernel.sized(k=self.harmonics, angles=angles, lags=lags)
        kernel.call("surface", **arrays, method=method_code(self.method), misfit=misfit)
        return misfit

    @cached_property
    def lags(self) -> Floats:
        return np.minimum(np.arange(np.ceil(self.longest) + 1), self.longest)

    @cached_property
    def grid(self) -> Floats:
        return self.at(self.angles, self.lags)

    @property
    def uncorrected_eigenvalues(self) -> tuple[float, float]:
        mean, *swing = self.harmonics[0, :3].tolist()
        return max(mean - hypot(*swing), 0.0), max(mean + hypot(*swing), 1e-300)

    @cached_property
    def _floor(self) -> Floats:
        """Rows of each angle, its best short lag and the misfit there.

        A delay far below the period fixes little but delay x sin(2 angle from the polarisation).
        The valley along that curve can be too thin for any grid.
        """
        lags, step = np.linspace(0, min(2 * _SHORT_LAG, self.longest), 65, retstep=True)
        grid = self.at(self.angles, lags)
        row = np.clip(grid.argmin(axis=0), 1, len(lags) - 2)
        before, at, after = np.take_along_axis(grid, row + np.array([[-1], [0], [1]]), axis=0)
        shift = (before - after) / np.maximum(2 * (before - 2 * at + after), 1e-100)
        best = np.clip(lags[row] + step * np.clip(shift, -1, 1), 0, self.longest)
        return np.column_stack([self.angles, best, self.at(self.angles, best).diagonal()])

    def minimum(self) -> Minimum:
        """Between the nodes."""
        row, column = divmod(int(np.argmin(self.grid)), len(self.angles))
        best = np.array([self.angles[column], self.lags[row], self.grid[row, column]])
        if best[1] <= _SHORT_LAG:
            best = min(best, self._floor[np.argmin(self._floor[:, 2])].copy(), key=lambda at: at[2])
        kernel.call(
            "refine_minimum",
            **kernel.sized(k=self.harmonics),
            angle_step=180 / len(self.angles),
            longest=self.longest,
            method=method_code(self.method),
            best=best,
        )
        angle, lag, misfit = best.tolist()
        return Minimum(wrapped(angle), lag, misfit)

    def region(self, best: Minimum, limit: float) -> Region:
        """The extent of all that lies below the limit, islands included."""
        angles, lags, grid = self.angles, self.lags, self.grid
        steps = np.array([180 / len(angles), 1.0])
        known = np.array([[best.angle, best.lag, best.misfit]])
        if best.lag <= _SHORT_LAG:
            known = np.vstack([known, self._floor[self._floor[:, 2] <= limit]])
        for zoom in range(_REGION_ZOOMS + 1):
            inside = grid <= limit
            turns = wrapped(np.append(angles[inside.any(axis=0)], known[:, 0]) - best.angle)
            shifts = np.append(lags[inside.any(axis=1)], known[:, 1])
            low, high = np.array([[turns.min(), shifts.min()], [turns.max(), shifts.max()]])
            if (high - low > 12 * steps).all() or zoom == _REGION_ZOOMS:
                break
            margin = 2 * steps
            low = np.maximum(low - margin, [-90, 0])
            high = np.minimum(high + margin, [90, self.longest])
            angles, lags = low[:, None] + (high - low)[:, None] * _ACROSS
            angles, steps = angles + best.angle, (high - low) * _ACROSS[1]
            grid = self.at(angles, lags)
        return Region(limit, *np.minimum(high - low + steps, [180, self.longest]).tolist())

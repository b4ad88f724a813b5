"""One window's misfit by angle and lag, with its minimum and confidence region."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from scipy import interpolate

from pyanray._types import Floats
from pyanray.rays import _kernel
from pyanray.waveforms.splitting._pair import Pair
from pyanray.waveforms.splitting._settings import METHODS

_ZOOM = np.linspace(-1.5, 1.5, 19)  # in steps of the grid before
_MOST_ZOOMS, _REGION_ZOOMS = 12, 4
_ACROSS = np.linspace(0, 1, 33)

_Angle = TypeVar("_Angle", float, Floats)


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
    harmonics: interpolate.BSpline
    """They vary as smoothly with the lag as the traces do with time."""
    longest: float
    angles: Floats
    method: str

    @classmethod
    def of(cls, pair: Pair, first: int, last: int, n_angles: int, method: str) -> Self:
        k = np.empty((pair.n_lags, 9))
        traces = {"n_samples": pair.traces.shape[1], "traces": pair.traces}
        _kernel.call("harmonics", **traces, first=first, last=last, n_lags=len(k), k=k)
        spline = interpolate.make_interp_spline(np.arange(len(k)), k, check_finite=False)
        return cls(spline, pair.longest, np.arange(n_angles) * 180 / n_angles - 90, method)

    def at(self, angles: Floats, lags: Floats) -> Floats:
        """Shape (lags, angles)."""
        surface = np.empty((len(lags), len(angles)))
        nodes = _kernel.sized(k=self.harmonics(lags), angles=np.asarray(angles, dtype=float))
        _kernel.call("misfits", **nodes, method=METHODS.index(self.method) + 1, surface=surface)
        return surface

    @cached_property
    def lags(self) -> Floats:
        return np.minimum(np.arange(np.ceil(self.longest) + 1), self.longest)

    @cached_property
    def grid(self) -> Floats:
        return self.at(self.angles, self.lags)

    def minimum(self, finest: float) -> Minimum:
        """On ever finer grids, down to that share of the first one's steps."""
        angles, lags, grid, scale = self.angles, self.lags, self.grid, 1.0
        for _ in range(_MOST_ZOOMS):
            row, column = divmod(int(np.argmin(grid)), len(angles))
            angle, lag, misfit = angles[column], lags[row], grid[row, column]
            # A valley may lead out of the finer grid, which then follows it.
            is_on_edge = column in (0, len(angles) - 1) or row in (0, len(lags) - 1)
            if angles is not self.angles and not (is_on_edge and 0 < lag < self.longest):
                scale *= _ZOOM[1] - _ZOOM[0]
            if scale <= finest:
                break
            angles = angle + scale * _ZOOM * 180 / len(self.angles)
            lags = np.clip(lag + scale * _ZOOM, 0, self.longest)
            grid = self.at(angles, lags)
        return Minimum(wrapped(float(angle)), float(lag), float(misfit))

    def region(self, best: Minimum, limit: float) -> Region:
        """The extent of all that lies below the limit, islands included."""
        angles, lags, grid = self.angles, self.lags, self.grid
        steps = np.array([180 / len(angles), 1.0])
        for zoom in range(_REGION_ZOOMS + 1):
            inside = grid <= limit
            turns = wrapped(np.append(angles[inside.any(axis=0)], best.angle) - best.angle)
            shifts = np.append(lags[inside.any(axis=1)], best.lag)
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


def wrapped(angle: _Angle) -> _Angle:
    """From -90 degrees up to 90."""
    return (angle + 90) % 180 - 90

"""One interval of a log, reduced to a medium that is constant or linear in depth."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats
from pyanray.elastic import Thomsen
from pyanray.rocks._backus import backus

ENOUGH_SAMPLES = 10
_TREND_COVERAGE = 0.5  # with less, a trend would be mostly extrapolation

# A step this many times longer than those around it is a gap in the log.
_GAP_RATIO, _STEP_WINDOW = 10, 11


@dataclass(frozen=True)
class Interval:
    """The samples that have both velocities, between two depths."""

    top: float
    bottom: float
    depth: Floats
    thickness: Floats
    """Of rock that each sample stands for."""
    curves: Floats
    """Rows of vp, vs and density. Density may be NaN."""

    @classmethod
    def split(cls, depth: Floats, curves: Floats, tops: Floats) -> list[Self]:
        """An interval for each top. The last ends where the log does."""
        has_both = ~np.isnan(curves[0] + curves[1])
        half, whole = _reaches(depth)
        # Where only one velocity goes on, the rest of the log counts as not covered.
        has_either = ~np.isnan(curves[:2]).all(axis=0)
        end = np.max((depth + half[1:])[has_either], initial=tops[-1])
        intervals = []
        for top, bottom in zip(tops, [*tops[1:], end], strict=True):
            rows = np.flatnonzero((depth >= top) & (depth < bottom))
            up, down = half[rows], half[rows + 1]
            # A sample counts only in its own layer, whose outermost ones reach to its faces.
            up[:1] = np.minimum(depth[rows] - top, whole[rows])[:1]
            down[-1:] = np.minimum(bottom - depth[rows], whole[rows + 1])[-1:]
            kept = rows[has_both[rows]]
            thickness = (up + down)[has_both[rows]]
            intervals.append(cls(top, bottom, depth[kept], thickness, curves[:, kept]))
        return intervals

    @property
    def coverage(self) -> float:
        """The share of the interval that the samples stand for."""
        return float(self.thickness.sum() / (self.bottom - self.top))

    @property
    def density_coverage(self) -> float:
        """The share of that which has a density too."""
        return float(np.average(~np.isnan(self.curves[2]), weights=self.thickness))

    def average(self) -> Thomsen:
        """With a density of 1 if none was logged."""
        return self._backus(self.curves)

    def graded_average(self) -> tuple[Thomsen, Floats] | None:
        """The medium at mid-depth, and what multiplies its vp0, vs0 and density at the two faces.

        The beds are averaged once each curve's trend is divided out, so the trend itself is not
        taken for layering. None if the samples are too few, or the trends lead to no solid.
        """
        place = (2 * self.depth - self.top - self.bottom) / (self.bottom - self.top)
        rises = np.array([[self._rise(place, curve)] for curve in self.curves])
        rises[2] = np.nan_to_num(rises[2])
        if not (np.abs(rises) < 1).all():
            return None
        level = self.curves / (1 + rises * place)
        if (level[0] <= level[1] * np.sqrt(4 / 3)).any():
            return None
        return self._backus(level), 1 + rises * [-1, 1]

    def _rise(self, place: Floats, curve: Floats) -> float:
        """The best line's relative change from mid-depth to the bottom, or NaN if unsupported."""
        known = ~np.isnan(curve)
        coverage = self.thickness[known].sum() / (self.bottom - self.top)
        if coverage < _TREND_COVERAGE or known.sum() < ENOUGH_SAMPLES:
            return np.nan
        slope, middle = np.polyfit(place[known], curve[known], 1, w=np.sqrt(self.thickness[known]))
        return float(slope / middle)

    def _backus(self, curves: Floats) -> Thomsen:
        vp, vs, density = curves
        known = ~np.isnan(density)
        mean = np.average(density[known], weights=self.thickness[known]) if known.any() else 1.0
        return backus(vp, vs, np.where(known, density, mean), self.thickness)


def _reaches(depth: Floats) -> tuple[Floats, Floats]:
    """How far a sample reaches into each step, the two beyond the ends included.

    The first is if it shares the step with its neighbour, and the second if it does not.
    """
    step = np.diff(depth)
    padded = np.pad(step, _STEP_WINDOW // 2, "reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(padded, _STEP_WINDOW), axis=1)
    is_gap = step > _GAP_RATIO * usual
    half = np.pad(np.where(is_gap, usual, step) / 2, 1, "edge")
    return half, np.where(np.pad(is_gap, 1, constant_values=True), half, 2 * half)

"""The P and S arrivals at one station."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, signal

from pyanray._types import Floats, Ints
from pyanray.waveforms.arrivals._onsets import EDGE, Onset, onset_of
from pyanray.waveforms.arrivals._tuning import Tuning

Span = tuple[float, float]
ANY_TIME = (-math.inf, math.inf)

_BEFORE = 4  # short windows, with which the next is compared
_WEAKEST_P = 1 / 3  # the power of the greatest jump, below which an earlier one is noise
_WEAKEST_S = 0.2  # of the greatest energy across the ray
_ACROSS = 0.4  # the least share of an S wave's energy that lies across the P wave's motion


@dataclass(frozen=True, eq=False)
class Station:
    """A station's live components during an event, filtered and with no gaps."""

    data: Floats
    interval: float
    start: float
    tuning: Tuning

    def first_arrival(self, span: Span = ANY_TIME) -> Onset | None:
        places, heights = self._within(span, *self._jumps)
        if not len(places):
            return None
        first = places[np.argmax(heights >= heights.max() ** _WEAKEST_P)]
        return self._refined(self.data, first)

    def strongest_arrival(self, span: Span) -> Onset | None:
        places, _ = self._within(span, *self._jumps)
        return self._first_strong(self.data, places, 0)

    def shear_after(self, p: Onset, span: Span = ANY_TIME) -> Onset | None:
        """The first strong arrival that moves across the P wave's motion."""
        if len(self.data) < 2:
            return None
        first = self._sample(p.time)
        across = self._axes(p)[1:] @ self.data
        places, heights = _jumps(across[:, first:], self._short, self.tuning.threshold)
        places, _ = self._within(span, places + first, heights)
        is_shear = self._energy(across, places) >= _ACROSS * self._energy(self.data, places)
        return self._first_strong(across, places[is_shear], first)

    def steepness(self, onset: Onset) -> float:
        """The cosine of the angle between the motion and the last component, the vertical."""
        return float(abs(self._axes(onset)[0, -1]))

    @cached_property
    def _short(self) -> int:
        return max(round(self.tuning.sta / self.interval), 2 * EDGE)

    @cached_property
    def _jumps(self) -> tuple[Ints, Floats]:
        return _jumps(self.data, self._short, self.tuning.threshold)

    def _sample(self, time: float) -> int:
        return max(round((time - self.start) / self.interval), 0)

    def _axes(self, onset: Onset) -> Floats:
        motion = self.data[:, self._sample(onset.time) :][:, : self._short]
        return np.asarray(np.linalg.eigh(motion @ motion.T)[1].T[::-1])

    def _within(self, span: Span, places: Ints, heights: Floats) -> tuple[Ints, Floats]:
        times = self.start + self.interval * places
        is_inside = (times >= span[0] - self.tuning.sta) & (times <= span[1])
        return places[is_inside], heights[is_inside]

    def _energy(self, rows: Floats, places: Ints) -> Floats:
        return np.array([(rows[:, place : place + 2 * self._short] ** 2).sum() for place in places])

    def _first_strong(self, rows: Floats, places: Ints, earliest: int) -> Onset | None:
        if not len(places):
            return None
        energy = self._energy(rows, places)
        return self._refined(rows, places[np.argmax(energy >= _WEAKEST_S * energy.max())], earliest)

    def _refined(self, rows: Floats, place: int, earliest: int = 0) -> Onset:
        """The onset near a jump, from the combinations of components that jump most."""
        first = max(place - _BEFORE * self._short, earliest)
        before, after = rows[:, first:place], rows[:, place : place + self._short]
        loud, quiet = (each @ each.T / each.shape[1] for each in (after, before))
        gains, axes = linalg.eigh(loud, _steadied(quiet, 1e-10 * np.trace(loud)))
        turned = axes[:, gains >= gains[-1] / 4].T @ rows[:, first : place + self._short + EDGE]
        peak = place - first + int(np.argmax((turned[:, place - first :] ** 2).sum(axis=0)))
        onset = onset_of(turned[:, : peak + max(self._short // 3, EDGE) + 1], self.interval)
        return replace(onset, time=self.start + first * self.interval + onset.time)


def _jumps(rows: Floats, short: int, threshold: float) -> tuple[Ints, Floats]:
    """The peaks of trace(inverse(C before) C after) / rows, where C is the covariance.

    It is an STA/LTA that also sees a change of direction.
    """
    places = np.arange(short, rows.shape[1] - short + 1, step := max(short // 8, 1))
    if not len(places) or not rows.any():
        return places[:0], np.empty(0)
    rows = rows / np.abs(rows).max()
    sums = np.cumsum(np.einsum("in,jn->nij", rows, rows), axis=0)
    sums = np.concatenate([np.zeros_like(sums[:1]), sums])
    first = np.maximum(places - _BEFORE * short, 0)
    before = (sums[places] - sums[first]) / (places - first)[:, None, None]
    after = (sums[places + short] - sums[places]) / short
    ratio = np.einsum("nii->n", np.linalg.solve(_steadied(before, 1e-8), after)) / len(rows)
    peaks, _ = signal.find_peaks(np.r_[0, ratio, 0], threshold, distance=max(short // step, 1))
    return places[peaks - 1], ratio[peaks - 1]


def _steadied(covariance: Floats, floor: float) -> Floats:
    """So that a direction in which a short window happens to be quiet does not count for much."""
    level = 0.02 * np.einsum("...ii", covariance) + floor
    return np.asarray(covariance + np.multiply.outer(level, np.eye(covariance.shape[-1])))

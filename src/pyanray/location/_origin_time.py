"""Origin times (Yu section 2.5).

Every strategy takes t0 as a weighted mean of pick minus travel time over some of a source's
picks. So t0 moves with the model and the hypocentre, and the same mean of the travel times'
derivatives must be taken off them to give the Jacobian.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from pyanray._types import Bools, Floats, Ints
from pyanray.location._losses import Loss
from pyanray.rays import PHASES
from pyanray.survey import Picks

_MAX_REWEIGHTINGS = 60


@dataclass(frozen=True, eq=False)
class OriginTimes:
    group: Ints
    """Picks of one group share an origin time."""
    counts: Bools
    """Whether a pick enters its group's mean. None does where t0 is held."""

    @classmethod
    def of(cls, picks: Picks, strategy: str) -> Self:
        counts = np.isnan(picks.t0)
        if strategy == "per-phase":
            return cls(picks.source.astype(np.intp) * len(PHASES) + picks.phase, counts)
        if strategy in ("p-only", "first-pick"):
            # A source with no P pick uses what it has.
            counts &= picks.is_p | (picks.by_source(picks.is_p) == 0)[picks.source]
        if strategy == "first-pick":  # Gajek Eq. 30
            order = np.lexsort((picks.time, ~counts, picks.source))
            earliest = np.zeros(len(picks), dtype=bool)
            earliest[order[np.flatnonzero(np.diff(picks.source, prepend=-1))]] = True
            counts &= earliest
        return cls(picks.source, counts)

    def unknowns(self, picks: Picks) -> Floats:
        """How many origin times are estimated for each source."""
        is_first = np.zeros(len(picks), dtype=bool)
        firsts = (
            np.unique(self.group, return_index=True)[1] if self._runs is None else self._runs[:-1]
        )
        is_first[firsts] = True
        return picks.by_source(is_first & np.isnan(picks.t0))

    def estimate(self, picks: Picks, lag: Floats, loss: Loss) -> tuple[Floats, Floats]:
        """From each pick's time minus its travel time: its t0, and its share in that t0."""
        precision = self.counts / picks.sigma**2
        if not loss.is_robust:
            share = precision / np.maximum(self._totals(precision), 1e-300)
            return np.where(np.isnan(picks.t0), self._totals(share * lag), picks.t0), share
        t0 = self.median(picks, lag)
        for _ in range(_MAX_REWEIGHTINGS):
            weight = loss.weight((lag - t0) / picks.sigma)
            total = np.maximum(self._totals(precision * weight), 1e-300)
            # Newton's step, unless it is nearly twice the reweighted mean's, which could climb.
            curvature = np.maximum(self._totals(precision * loss.curvature(weight)), total / 1.9)
            step = self._totals(precision * weight * (lag - t0)) / curvature
            t0 = t0 + step
            if (np.abs(step) <= loss.tolerance * picks.sigma).all():
                break
        return t0, precision * weight / total

    def centred(self, derivatives: Floats, share: Floats) -> Floats:
        """As `remove_origin`, in place, for a few contiguous columns."""
        for column in derivatives.T:
            column -= self._totals(share * column)
        return derivatives

    def median(self, picks: Picks, lag: Floats) -> Floats:
        """For each pick, a t0 that outliers do not move."""
        return np.where(np.isnan(picks.t0), self.middle(lag), picks.t0)

    def middle(self, lag: Floats) -> Floats:
        """For each pick, the median of its group's lags that count, rounded a little."""
        # One sort of plain numbers, each a group's number and then its lag squeezed within 1.
        squeezed = np.where(self.counts, lag / (1 + np.abs(lag)), 1)
        ordered = np.sort(4.0 * self.group + squeezed)
        size = np.bincount(self.group)
        middle = np.cumsum(size) - size + np.bincount(self.group, self.counts).astype(int) // 2
        median = np.clip(
            ordered[np.minimum(middle, len(lag) - 1)] - 4.0 * np.arange(len(size)), -1, 1
        )
        median /= np.maximum(1 - np.abs(median), 1e-15)
        return np.asarray(median[self.group])

    def _totals(self, values: Floats) -> Floats:
        """For each pick, the sum over its group."""
        if self._runs is None:
            return np.asarray(np.bincount(self.group, values)[self.group])
        return np.repeat(np.add.reduceat(values, self._runs[:-1]), np.diff(self._runs))

    @cached_property
    def _runs(self) -> Ints | None:
        """Where each group begins, and the last ends, if each is one run of picks."""
        steps = np.diff(self.group, prepend=-1, append=self.group[-1:] + 1)
        return np.flatnonzero(steps) if len(self.group) and steps.min() >= 0 else None


def remove_origin(derivatives: Floats, group: Ints, share: Floats) -> Floats:
    """From derivatives of travel time to those of the predicted pick, t0 included."""
    mean = sparse.csc_array((share, group, np.arange(len(group) + 1)))
    return np.asarray(derivatives - (mean @ derivatives)[group])

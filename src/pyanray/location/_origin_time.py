"""Origin times (Yu section 2.5).

Every strategy takes t0 as a weighted mean of pick minus travel time over some of a source's
picks. So t0 moves with the model and the hypocentre, and the same mean of the travel times'
derivatives must be taken off them to give the Jacobian.
"""

from dataclasses import dataclass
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
            return cls(picks.source * len(PHASES) + picks.phase, counts)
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
        is_first[np.unique(self.group, return_index=True)[1]] = True
        return picks.by_source(is_first & np.isnan(picks.t0))

    def estimate(self, picks: Picks, lag: Floats, loss: Loss) -> tuple[Floats, Floats]:
        """From each pick's time minus its travel time: its t0, and its share in that t0."""
        precision = self.counts / picks.sigma**2
        t0 = self.median(picks, lag) if loss.is_robust else np.nan_to_num(picks.t0)
        for _ in range(_MAX_REWEIGHTINGS):
            weight = loss.weight((lag - t0) / picks.sigma)
            total = np.maximum(np.bincount(self.group, precision * weight), 1e-300)
            pull = np.bincount(self.group, precision * weight * (lag - t0))
            # Newton's step, unless it is nearly twice the reweighted mean's, which could climb.
            curvature = np.bincount(self.group, precision * loss.curvature(weight))
            step = (pull / np.maximum(curvature, total / 1.9))[self.group]
            t0 = t0 + step
            if not loss.is_robust or (np.abs(step) <= 1e-5 * picks.sigma).all():
                break
        return t0, precision * weight / total[self.group]

    def median(self, picks: Picks, lag: Floats) -> Floats:
        """For each pick, a t0 that outliers do not move."""
        order = np.lexsort((lag, ~self.counts, self.group))
        size = np.bincount(self.group)
        middle = np.cumsum(size) - size + np.bincount(self.group[self.counts], None, len(size)) // 2
        return np.where(np.isnan(picks.t0), lag[order[middle[self.group]]], picks.t0)


def remove_origin(derivatives: Floats, group: Ints, share: Floats) -> Floats:
    """From derivatives of travel time to those of the predicted pick, t0 included."""
    mean = sparse.csc_array((share, group, np.arange(len(group) + 1)))
    return np.asarray(derivatives - (mean @ derivatives)[group])

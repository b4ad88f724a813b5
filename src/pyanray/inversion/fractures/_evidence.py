"""What the fits of a search add up to: whether there are fractures, and which."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from pyanray._types import Floats
from pyanray.inversion._errors import Errors
from pyanray.inversion._setup import term_of
from pyanray.inversion.fractures._background import Background
from pyanray.inversion.fractures._problem import FractureProblem, Trial
from pyanray.inversion.fractures._region import ONE_UNKNOWN, TWO_UNKNOWNS, ConfidenceRegion

_FALSE_ALARM = 1e-3  # the chance of detecting fractures in noise
_DISTINCT = 30.0  # degrees between strikes


@dataclass(frozen=True, eq=False)
class Evidence:
    problem: FractureProblem
    unfractured: Trial
    best: Trial
    others: list[Trial]
    """At other strikes, if the strike was searched."""

    @cached_property
    def errors(self) -> Errors:
        return self.problem.errors(self.best, turns=self.problem.strike is None)[1]

    @property
    def variance(self) -> float:
        """What the residuals say that the costs of the trials must be divided by."""
        return max(term_of(self.errors.fit.problem).misfit.noise[0].variance_factor, 1.0)

    @cached_property
    def background(self) -> Background:
        return Background.of(self.problem, self.best, self.variance)

    def excess(self, trial: Trial) -> float:
        """Its chi-squared above the best, at the noise that the residuals show."""
        return 2 * (trial.cost - self.best.cost) / self.variance

    @property
    def threshold(self) -> float:
        """The chi-squared that fractures must gain."""
        return float(chdtri(3 if self.problem.strike is None else 2, _FALSE_ALARM))

    @cached_property
    def covariance(self) -> Floats:
        """Of the best ZN and ZT. A background that is seen to be wrong is not taken as exact."""
        covariance, background = self.errors.uncertainty.covariance[:2, :2], self.background
        if not background.is_wrong:
            return covariance
        return covariance + background.covariance + np.outer(background.shift, background.shift)

    def stands_out(self, compliances: Floats, covariance: Floats) -> bool:
        """Whether zero lies outside the confidence region of such an estimate."""
        return not ConfidenceRegion(compliances[None], covariance[None], np.zeros(1)).contains(0, 0)

    @cached_property
    def is_detected(self) -> bool:
        """They must gain more than chance, and more than any systematic error that is seen."""
        best, background = self.best.compliances, self.background
        if self.excess(self.unfractured) < self.threshold:
            return False
        if background.is_wrong:
            # The linear step is only rough, so most of the fractures must survive it.
            survives = np.maximum(best + background.shift, 0)
            is_kept = survives.sum() > 0.5 * best.sum()
            return bool(is_kept) and self.stands_out(survives, background.covariance)
        return self.stands_out(best, self.covariance)

    @cached_property
    def beyond_ratio(self) -> Trial | None:
        """The best fit with no limit on ZN/ZT, if the limit is what holds the best."""
        zn, zt = self.best.compliances
        if not zn or zn / self.problem.max_ratio < zt * (1 - 1e-6) or zt == 0:
            return None
        return replace(self.problem, max_ratio=np.inf).fit(self.best, self.problem.strike is None)

    @cached_property
    def turned(self) -> Trial | None:
        """The fit with a given strike set free, if that is clearly better."""
        if self.problem.strike is None or np.isnan(self.problem.strike):
            return None
        # The misfit often has a second minimum at right angles, which no descent would reach.
        across = self.problem.fit(replace(self.unfractured, strike=(self.best.strike + 90) % 180))
        starts = [start for start in (self.best, across) if start.compliances.any()]
        trials = [self.problem.fit(start, turns=True) for start in starts]
        trial = min([across, *trials], key=self.excess)
        return trial if -self.excess(trial) > self.threshold else None

    def turn_to(self, trial: Trial) -> float:
        return (trial.strike - self.best.strike + 90) % 180 - 90

    @property
    def rival(self) -> Trial | None:
        """The best fit at a quite different strike, if the picks allow it."""
        rivals = [trial for trial in self.others if abs(self.turn_to(trial)) > _DISTINCT]
        rival = min(rivals, key=self.excess, default=None)
        return rival if rival and self.excess(rival) < 2 * ONE_UNKNOWN else None

    @property
    def strike_interval(self) -> tuple[float, float] | None:
        """At 95%, if it was searched and found. It may run past 0 or 180."""
        if self.problem.strike is not None or not self.is_detected:
            return None
        reach = min(float(np.sqrt(ONE_UNKNOWN * self.errors.uncertainty.covariance[2, 2])), 90.0)
        allowed = [trial for trial in self.others if self.excess(trial) < ONE_UNKNOWN]
        turns = [-reach, reach, *map(self.turn_to, allowed)]
        return self.best.strike + min(turns), self.best.strike + max(turns)

    @cached_property
    def region(self) -> ConfidenceRegion:
        widening = self.covariance - self.errors.uncertainty.covariance[:2, :2]
        ellipses = [(self.best.compliances, self.covariance, 0.0)]
        for trial in [*self.others, *filter(None, [self.beyond_ratio])]:
            # With nothing detected no strike is preferred, and a limit must hold for them all.
            excess = max(self.excess(trial), 0.0) * self.is_detected
            if excess < TWO_UNKNOWNS:
                covariance = self.problem.uncertainty(trial).covariance[:2, :2] + widening
                ellipses.append((trial.compliances, covariance, excess))
        if not self.is_detected:
            ellipses.append((np.zeros(2), self.covariance, 0.0))
        return ConfidenceRegion(*map(np.array, zip(*ellipses, strict=True)))

    @property
    def intervals(self) -> Floats:
        """The region's, but infinite where linear errors reach beyond any rock."""
        intervals = self.region.intervals
        return np.where(
            intervals < 100 * self.problem.setup.model.block.scale[0], intervals, np.inf
        )

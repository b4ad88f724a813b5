"""An inversion's errors: the sandwich, the profiles of its weakest parameters, and its rivals."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._estimation import Point, Profile, Uncertainty, weakest_profiles
from pyanray.inversion._joint import Fit, avoiding_slow_models, is_spent, settle
from pyanray.inversion._restarts import IMPROBABLE, Restarts, distinct, tempering
from pyanray.inversion._setup import Setup, term_of

_PROFILED_PICKS = 100_000  # summed over the profiles; a large survey's errors are nearly linear
_FEWEST_PROFILES, _THOROUGH_PROFILES = 2, 3
_MAX_RESUMPTIONS = 3


@dataclass(frozen=True, eq=False)
class Errors:
    fit: Fit
    """With its final noise."""
    uncertainty: Uncertainty
    rivals: tuple[Point, ...] = ()
    """Other minima that fit about as well, and lay outside the errors before those were widened."""
    is_confirmed: bool = True

    @classmethod
    def linearised(cls, fit: Fit) -> Self:
        problem, point = fit.problem, fit.point
        # A robust loss changes its width with the noise, and so the residuals.
        for _ in range(1 + term_of(problem).misfit.noise[0].loss.is_robust):
            problem, point = problem.with_noise_at(point)
        return cls(replace(fit, problem=problem, point=point), Uncertainty.of(problem, point))

    @classmethod
    def with_profiles(cls, setup: Setup, fit: Fit) -> Self:
        """A dent in a valley can stop a descent, so it resumes from any lower point they find."""
        for resumptions_left in reversed(range(_MAX_RESUMPTIONS + 1)):
            most = _PROFILED_PICKS // fit.effort
            errors = cls.linearised(fit)
            fit, uncertainty = errors.fit, errors.uncertainty
            if is_spent(setup, fit):
                break
            places = np.arange(len(setup.model.block))
            parts = avoiding_slow_models(fit.problem), fit.point, uncertainty.normal, places
            counts = max(most, _FEWEST_PROFILES), min(most // 2, _THOROUGH_PROFILES)
            is_better = fit.is_beaten_by if resumptions_left else lambda _: False
            uncertainty, better = uncertainty.with_profiles(
                weakest_profiles(*parts, *counts), Profile.squared_error, is_better
            )
            if better is None:
                break
            fit = settle(setup, fit.moved_to(better))
        return cls(fit, uncertainty)

    def with_rivals(self, restarts: Restarts) -> Self:
        """Widened to reach the other minima, each by its probability."""
        best, temper = self.fit.point, tempering(self.fit)
        close = [each for each in restarts.others if each.cost < best.cost + IMPROBABLE * temper]
        rivals = distinct(best, close, self.uncertainty.sigma)
        odds = np.exp(-np.maximum([each.cost - best.cost for each in rivals], 0) / temper)
        uncertainty = self.uncertainty.with_rivals(best, rivals, odds / (1 + odds.sum()))
        likely = tuple(each for each, chance in zip(rivals, odds, strict=True) if chance > 0.01)
        return type(self)(self.fit, uncertainty, likely, restarts.is_confirmed)

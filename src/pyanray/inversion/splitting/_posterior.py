"""Samples of the models that the data allow, with an even prior between the bounds.

About each local minimum the cost is taken as quadratic in the 13 moduli, in which splitting is
nearly linear. The moduli are exact in the parameters, so curved trade-offs, bounds and rival
strikes remain. Profile likelihoods on exact rays add what that quadratic misses.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtrit

from pyanray._estimation import Profile, Uncertainty, weakest_profiles
from pyanray._estimation.sampling import tempered_samples
from pyanray._types import Floats
from pyanray.inversion.splitting._search import descend
from pyanray.inversion.splitting._term import Fit, SplittingTerm

LEVEL = 0.95

_PROFILES = 2  # of the parameters that are fixed least
_CLEARLY_LOWER = 0.5  # in cost: what a step of one sigma gains


def posterior(term: SplittingTerm, minima: list[Fit], seed: int) -> tuple[Fit, Floats]:
    """The best fit, and samples of the free parameters. `minima` has the best first."""
    parameters, problem, best = term.parameters, term.problem, minima[0]
    point = problem.at(best.values)
    errors = Uncertainty.of(problem, point)
    student = _student_factor(best, absorbed=np.trace(errors.resolution))
    errors = replace(errors, parts={"noise": student * errors.covariance})
    places = np.arange(len(best.values))
    errors, better = errors.with_profiles(
        weakest_profiles(problem, point, errors.normal, places, _PROFILES, _PROFILES),
        Profile.second_moment,
        lambda other: other.cost < best.cost - _CLEARLY_LOWER,
    )
    if better is not None:  # a ray beside a singularity jumps, and can stop a descent short
        lower = term.fit(descend(term, better.values).values)
        return posterior(term, [lower, *minima[1:]], seed)
    by_parameter = parameters.derivatives(best.values)
    missed = by_parameter.T @ (errors.covariance - errors.parts["noise"]) @ by_parameter
    quadratics = [_quadratic(fit, missed / student) for fit in minima]

    def cost(points: Floats) -> Floats:
        moduli, exists = parameters.moduli(points)
        changes = [fit.changes(moduli) for fit in minima]
        nearest = np.argmin([(change**2).sum(axis=1) for change in changes], axis=0)
        costs = np.choose(nearest, [each(c) for each, c in zip(quadratics, changes, strict=True)])
        return np.where(exists, costs / (student * best.design_effect), np.inf)

    return best, tempered_samples(cost, parameters.box, parameters.wraps, best.values, seed)


def _student_factor(fit: Fit, absorbed: float) -> float:
    """On variances, because the scatter of each kind of value is itself only an estimate."""
    count = max(fit.inlier_probability.sum() / 2, 2)
    freedom, tail = max(count - absorbed / 2, 2), (1 + LEVEL) / 2
    return float(count / freedom * (stdtrit(freedom, tail) / ndtri(tail)) ** 2)


def _quadratic(fit: Fit, missed: Floats) -> Callable[[Floats], Floats]:
    """The cost near a fit, by changes of the moduli, with `missed` added to their covariance."""
    slopes = fit.slopes(fit.exact.sensitivity).reshape(-1, len(missed))
    weighted = slopes.T * fit.weight.ravel()
    # Woodbury's identity, since the curvature need not have an inverse.
    softened = np.linalg.solve(np.eye(len(missed)) + weighted @ slopes @ missed, weighted)
    hessian, gradient = softened @ slopes, -softened @ fit.residual.ravel()
    return lambda change: fit.cost + ((gradient + change @ hessian / 2) * change).sum(axis=1)

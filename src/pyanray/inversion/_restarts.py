"""Restarts from other models, since a descent finds only the minimum nearest to its start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyanray._estimation import Point, beyond_chance
from pyanray._terms import PICK_KINDS
from pyanray._types import Floats, quiet
from pyanray.inversion._angles import facing
from pyanray.inversion._joint import (
    INDEPENDENT,
    Fit,
    approach,
    avoiding_slow_models,
    is_spent,
    iterate,
    settle,
)
from pyanray.inversion._setup import FEW_ITERATIONS, Setup, term_of, with_threads

IMPROBABLE = 8.0
"""In cost over `tempering`: a minimum that is so much worse than the best is no rival."""

_FEWEST, _MOST = 3, 24
_MOST_EFFORT = 250_000  # summed over the descents, by `Fit.effort` where each ends
_UNSEEN = 0.2  # of all starts, the share that may be left to lead to minima that were not found
_SPREADS = (0.3, 0.6, 0.45, 1.0)  # of the parameters' scales, in turn
_FAIR = 9.0  # times the best cost
_NEARBY = 6  # restarts from within the errors
_DISTINCT = 3.0  # sigmas
_ROUGHLY = 0.01  # a gain that a restart may leave


@dataclass(frozen=True, eq=False)
class Restarts:
    others: tuple[Point, ...] = ()
    """Where the other descents ended."""
    is_confirmed: bool = True
    """Whether there were starts enough to make a better minimum unlikely."""


def tempering(fit: Fit) -> float:
    """How many picks are worth one, when two minima are compared.

    Whatever the residuals have beyond the stated noise may be systematic, and then a lower cost
    is weak evidence for one model over a quite different one.
    """
    misfit = term_of(fit.problem).misfit
    excess = float(beyond_chance(misfit.noise[0].variance_factor, len(misfit.picks) / 2))
    return 1 + max(len(misfit.picks) / INDEPENDENT - 1, 0) * excess / (1 + excess)


def distinct(best: Point, others: Sequence[Point], sigma: Floats) -> list[Point]:
    """Those that lie outside the errors of the best, and of each other, from the lowest up."""
    found = [best]
    for other in sorted(others, key=lambda point: point.cost):
        apart = np.array([best.unknowns.difference(other.values, each.values) for each in found])
        if (np.abs(apart) > _DISTINCT * sigma).any(axis=1).all():
            found.append(other)
    return found[1:]


def restart(setup: Setup, fit: Fit) -> tuple[Fit, Restarts]:
    """The best of several descents. The more minima they find, the more of them are made.

    After n descents that found w minima, a share of about w (w + 1) / (n (n - 1)) of all starts
    leads to others (Boender and Rinnooy Kan 1987). Exact data that are fitted exactly need no
    restart, and the shooting engine is too slow for one.
    """
    is_quick = term_of(fit.problem).misfit_at(fit.point).model._has_parallel_beds
    is_cut_short = is_spent(setup, fit) and setup.project.inversion.max_iterations < FEW_ITERATIONS
    if is_cut_short or fit.point.fits.cost.sum() < 1e-6 or not is_quick or not setup.model.block:
        return fit, Restarts()
    rng = np.random.default_rng(setup.settings.seed)
    ends: list[Point] = []
    scout = replace(setup, progress=quiet, settings=replace(setup.settings, scheme="joint"))
    sigma, unseen, effort = np.sqrt(np.diag(_covariance(fit))), 1.0, 0
    # Another scheme is first checked against the joint one, from the user's own start.
    for number in range(-(setup.settings.scheme != "joint"), _MOST):
        setup.progress("restarting", max(number, 0), None)
        centre = fit.point.values if number >= 0 and number % 2 else fit.problem.unknowns.start
        start = _drawn(setup, fit, centre, _SPREADS[number % len(_SPREADS)] * (number >= 0), rng)
        if np.isinf(start.cost):
            continue
        found = _descended(scout, fit, start)
        effort += found.effort
        if fit.is_beaten_by(found.point):
            history = [fit.history[0], *found.history[1:]]
            ends, fit = [*ends, fit.point], settle(setup, replace(found, history=history))
            ends = [_beside(setup, fit, each) for each in ends]
            sigma = np.sqrt(np.diag(_covariance(fit)))
        else:
            ends.append(found.point)
        # A descent that stuck at a far worse fit says only that its start was too wild.
        fair = [each for each in ends if each.cost < _FAIR * fit.point.cost]
        n, w = 1 + len(fair), 1 + len(distinct(fit.point, fair, sigma))
        unseen = w * (w + 1) / max(n * (n - 1), 1)
        # A fit that is worse than the noise may be so because a better one has been missed.
        if unseen < _UNSEEN / min(tempering(fit), 4) or (effort > _MOST_EFFORT and n > _FEWEST):
            break
    if not setup.is_pilot:  # whose best model only starts the fit to all of the picks
        fit = _across_cusps(setup, scout, fit, rng)
    return fit, Restarts(tuple(ends), unseen < _UNSEEN)


def _descended(scout: Setup, fit: Fit, start: Point) -> Fit:
    """The firm damping of the first steps pulls toward this start, not toward the user's."""
    unknowns = fit.problem.unknowns
    problem = with_threads(fit.problem, 1 if scout.is_crowded() else scout.misfit.threads)
    problem = avoiding_slow_models(problem, fit.effort)
    problem = replace(problem, unknowns=unknowns.replace(start=start.values))
    found = approach(scout, Fit(problem, start, fit.minima))
    found = replace(found, problem=replace(found.problem, unknowns=unknowns))
    found = iterate(scout, found, tolerance=_ROUGHLY)
    return replace(found, problem=fit.problem, point=_beside(scout, fit, found.point))


def _beside(setup: Setup, fit: Fit, point: Point) -> Point:
    """With the noise of the fit and its way to measure angles, so that the two compare."""
    values = facing(setup.model.parameters, setup.project.model, point, fit.point)
    return fit.problem.at(values, point.local)


def _across_cusps(setup: Setup, scout: Setup, fit: Fit, rng: np.random.Generator) -> Fit:
    """A pick that has taken the branch across a cusp pays a penalty, which no gradient shows the
    way out of. Models within the errors may have it on the right side."""
    for _ in range(_NEARBY):
        picks = term_of(fit.problem).misfit_at(fit.point).evaluate(fit.point.local)[1]
        if not 0 < (picks.kind == PICK_KINDS.index("cusp")).sum() <= _NEARBY:
            break
        reduced = fit.problem.linearise(fit.point).for_errors
        step = 1.5 * rng.multivariate_normal(0 * fit.point.values, _covariance(fit), method="eigh")
        start = fit.problem.at(fit.point.values + step, fit.point.local - reduced.follow @ step)
        if np.isfinite(start.cost):
            near = Fit(fit.problem, start, fit.minima, damping=1e-4)
            end = iterate(scout, near, tolerance=_ROUGHLY, estimates_noise=False).point
            fit = settle(setup, fit.moved_to(end)) if fit.is_beaten_by(end) else fit
    return fit


def _covariance(fit: Fit) -> Floats:
    return fit.problem.damped_covariance(fit.problem.linearise(fit.point))


def _drawn(
    setup: Setup, fit: Fit, centre: Floats, spread: float, rng: np.random.Generator
) -> Point:
    """A model about the centre. Half of each parameter's variance is common to its layers."""
    block, names = setup.model.block, setup.model.parameters.names
    common = {name: rng.normal() for name in dict.fromkeys(names)}
    step = (rng.normal(size=len(block)) + np.array([common[name] for name in names])) / 2**0.5
    step *= np.minimum(spread * block.scale, block.prior_sigma)
    step = np.where(block.period > 0, block.period * rng.uniform(-0.5, 0.5, len(block)), step)
    # Every SV pick would seem to lie across a cusp, by the noise of a model that fits.
    term = term_of(avoiding_slow_models(fit.problem, fit.effort))
    term = replace(term, misfit=replace(term.misfit, matches_cusps=False), is_rough=True)
    problem = replace(fit.problem, events=term)
    for share in (1, 0.5, 0.25):  # until it can exist
        values = centre.copy()
        values[: len(block)] += share * step
        if np.isfinite((point := problem.at(values, fit.point.local)).cost):
            break
    return point

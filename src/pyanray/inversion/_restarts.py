"""Restarts from other models, since a descent finds only the minimum nearest to its start."""

from dataclasses import dataclass, replace

import numpy as np

from pyanray._estimation import Point, beyond_chance
from pyanray._terms import PICK_KINDS
from pyanray._types import Floats, quiet
from pyanray.inversion._joint import INDEPENDENT, Fit, approach, is_spent, iterate, settle
from pyanray.inversion._setup import Setup, term_of

IMPROBABLE = 8.0
"""In cost over `tempering`: a minimum that is so much worse than the best is no rival."""

_FEWEST, _MOST = 3, 12
_SPREADS = (0.3, 0.5, 0.15)  # of the parameters' scales, in turn
_NEARBY = 6  # restarts from within the errors
_DISTINCT = 3.0  # sigmas
_ROUGHLY = 0.01  # a gain that a restart may leave


@dataclass(frozen=True, eq=False)
class Restarts:
    others: tuple[Point, ...] = ()
    """Where the other descents ended."""
    is_confirmed: bool = True
    """Whether a second start led to a fit about as good as the best."""


def tempering(fit: Fit) -> float:
    """How many picks are worth one, when two minima are compared.

    Whatever the residuals have beyond the stated noise may be systematic, and then a lower cost
    is weak evidence for one model over a quite different one.
    """
    misfit = term_of(fit.problem).misfit
    excess = float(beyond_chance(misfit.noise[0].variance_factor, len(misfit.picks) / 2))
    return 1 + max(len(misfit.picks) / INDEPENDENT - 1, 0) * excess / (1 + excess)


def are_distinct(one: Point, other: Point, sigma: Floats) -> bool:
    return bool((np.abs(one.unknowns.difference(one.values, other.values)) > _DISTINCT * sigma).any())


def restart(setup: Setup, fit: Fit) -> tuple[Fit, Restarts]:
    """The best of several descents. They go on until the best fit has been reached twice.

    Exact data that are fitted exactly need none, and the shooting engine is too slow for them.
    """
    is_quick = term_of(fit.problem).misfit_at(fit.point).model.is_flat_monoclinic
    is_exact = fit.point.fits.cost.sum() < 1e-6
    if is_spent(setup, fit) or is_exact or not is_quick or not len(setup.model.block):
        return fit, Restarts()
    rng, ends = np.random.default_rng(setup.settings.seed), []
    scout = replace(setup, progress=quiet, settings=replace(setup.settings, scheme="joint"))
    is_confirmed = False
    for number in range(-(setup.settings.scheme != "joint"), _MOST):
        setup.progress("restarting", max(number, 0), None)
        start = fit.problem.at(fit.problem.unknowns.start, fit.point.local)
        if number >= 0:
            centre = fit.point.values if number % 2 else start.values
            start = _drawn(setup, fit, centre, _SPREADS[number % len(_SPREADS)], rng)
        if np.isinf(start.cost):
            continue
        before, (fit, end) = fit, _better_of(setup, fit, _descended(scout, fit, start))
        ends.append(end)
        if fit.problem is not before.problem:  # the noise has changed
            ends = [fit.problem.at(each.values, each.local) for each in ends]
        if len(ends) >= _FEWEST:
            sigma, nearly = np.sqrt(np.diag(_covariance(fit))), fit.point.cost + 2 * tempering(fit) ** 0.5
            if is_confirmed := any(e.cost < nearly or not are_distinct(e, fit.point, sigma) for e in ends):
                break
    return _across_cusps(setup, scout, fit, rng), Restarts(tuple(ends), is_confirmed or not ends)


def _descended(scout: Setup, fit: Fit, start: Point) -> Point:
    """The firm damping of the first steps pulls toward this start, not toward the user's."""
    unknowns = fit.problem.unknowns
    problem = replace(fit.problem, unknowns=unknowns.replace(start=start.values))
    found = approach(scout, Fit(problem, start, fit.minima))
    found = replace(found, problem=replace(found.problem, unknowns=unknowns))
    end = iterate(scout, found, tolerance=_ROUGHLY).point
    return fit.problem.at(end.values, end.local)  # with the same noise, so that costs compare


def _better_of(setup: Setup, fit: Fit, end: Point) -> tuple[Fit, Point]:
    """The better one, iterated to its end, and the other."""
    return (settle(setup, fit.moved_to(end)), fit.point) if fit.is_beaten_by(end) else (fit, end)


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
            fit, _ = _better_of(setup, fit, end)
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
    for share in (1, 0.5, 0.25):  # until it can exist
        values = centre.copy()
        values[: len(block)] += share * step
        if np.isfinite((point := fit.problem.at(values, fit.point.local)).cost):
            break
    return point

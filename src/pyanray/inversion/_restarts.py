"""Restarts from other models, since a descent finds only the minimum nearest to its start."""

from dataclasses import dataclass, replace

import numpy as np

from pyanray._estimation import Point, beyond_chance
from pyanray._types import Floats, quiet
from pyanray.inversion._joint import INDEPENDENT, Fit, approach, is_spent, iterate, settle
from pyanray.inversion._setup import Setup, term_of

IMPROBABLE = 8.0
"""In cost over `tempering`: a minimum that is so much worse than the best is no rival."""

_FEWEST, _MOST = 3, 12
_SPREADS = (0.3, 0.5, 0.15)  # of the parameters' scales, in turn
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


def restart(setup: Setup, fit: Fit) -> tuple[Fit, Restarts]:
    """The best of several descents. They go on until the best fit has been reached twice.

    Exact data that are fitted exactly need none, and the shooting engine is too slow for them.
    """
    model = term_of(fit.problem).misfit_at(fit.point).model
    is_exact = fit.point.fits.cost.sum() < 1e-6
    if (
        is_spent(setup, fit)
        or is_exact
        or not model.is_flat_monoclinic
        or not len(setup.model.block)
    ):
        return fit, Restarts()
    rng, ends = np.random.default_rng(setup.settings.seed), []
    scout = replace(setup, progress=quiet, settings=replace(setup.settings, scheme="joint"))
    is_confirmed = False
    for number in range(_MOST):
        setup.progress("restarting", number, None)
        centre = fit.point.values if number % 2 else fit.problem.unknowns.start
        if (start := _drawn(setup, fit, centre, _SPREADS[number % len(_SPREADS)], rng)) is None:
            continue
        # The firm damping of the first steps pulls toward the new start, not toward the user's.
        unknowns = fit.problem.unknowns
        found = Fit(
            replace(fit.problem, unknowns=unknowns.replace(start=start.values)), start, fit.minima
        )
        found = approach(scout, found)
        found = replace(found, problem=replace(found.problem, unknowns=unknowns))
        found = iterate(scout, found, tolerance=_ROUGHLY)
        end = fit.problem.at(found.point.values, found.point.local)  # with the same noise
        level = min(2 * fit.point.fits.cost.sum() / len(setup.misfit.picks), 1.0)
        if end.cost < fit.point.cost - level:
            end, fit = fit.point, settle(setup, fit.moved_to(end))
            ends = [fit.problem.at(each.values, each.local) for each in ends]
            end = fit.problem.at(end.values, end.local)
        ends.append(end)
        is_confirmed = min(each.cost for each in ends) < fit.point.cost + 2 * tempering(fit) ** 0.5
        if is_confirmed and len(ends) >= _FEWEST:
            break
    return fit, Restarts(tuple(ends), is_confirmed or not ends)


def _drawn(
    setup: Setup, fit: Fit, centre: Floats, spread: float, rng: np.random.Generator
) -> Point | None:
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
            return point
    return None

"""Samples of the models that the data allow, with an even prior between the bounds.

About each hollow the cost is taken as quadratic in the 13 moduli, in which splitting is nearly
linear. The moduli are exact in the parameters, so curved valleys, bounds and rival strikes remain.
Sequential Monte Carlo cools a population from the prior, and so weighs those rivals.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri, stdtrit

from pyanray._estimation.sampling import Cost
from pyanray._types import Floats
from pyanray.inversion.splitting._fit import Fit
from pyanray.inversion.splitting._unknowns import Unknowns

LEVEL = 0.95

_WALKERS = 400
_COOLINGS = 100
_KEPT = 8  # populations
_LEAST_CURVATURE = 0.2
_EVEN_PRIOR = 12.0  # the precision of a value that lies anywhere from 0 to 1


def posterior_samples(fits: list[Fit], shared_error: float, seed: int) -> Floats:
    """Points of the unknowns. `fits` has the best first."""
    unknowns, rng = fits[0].unknowns, np.random.default_rng(seed)
    discount = _discount(fits[0])
    bowls = [_bowl(fit, discount, discount.mean() * (fit.cost - fits[0].cost)) for fit in fits]

    def cost(points: Floats) -> Floats:
        moduli, exists = unknowns.moduli(points)
        changes = [fit.changes(moduli) for fit in fits]
        nearest = np.argmin([(change**2).sum(axis=1) for change in changes], axis=0)
        costs = np.choose(nearest, [bowl(c) for bowl, c in zip(bowls, changes, strict=True)])
        return np.where(exists, costs / shared_error, np.inf)

    points = rng.random((_WALKERS, len(unknowns.names)))
    points[0] = np.where(unknowns.is_periodic, fits[0].point % 1, fits[0].point)  # it can exist
    costs, coldness = cost(points), 0.0
    for _ in range(_COOLINGS):
        is_possible = np.isfinite(costs)
        points, costs = points[is_possible], costs[is_possible]
        step = _cooling_step(costs - costs.min(), 1 - coldness)
        weights = np.cumsum(np.exp(-step * (costs - costs.min())))
        drawn = np.searchsorted(
            weights / weights[-1], (rng.random() + np.arange(_WALKERS)) / _WALKERS
        )
        coldness += step
        points, costs = _walk(unknowns, cost, points[drawn], costs[drawn], coldness, rng)
        if coldness > 1 - 1e-12:
            break
    kept = []
    for _ in range(_KEPT):
        points, costs = _walk(unknowns, cost, points, costs, 1.0, rng)
        kept.append(points)
    return np.vstack(kept)


def shortest_interval(samples: Floats) -> tuple[float, float]:
    """That holds `LEVEL` of the samples. Unlike a central one, it can reach a bound."""
    ordered, inside = np.sort(samples), int(np.ceil(LEVEL * len(samples)))
    first = int(np.argmin(ordered[inside:] - ordered[:-inside]))
    return float(ordered[first]), float(ordered[first + inside])


def _discount(fit: Fit) -> Floats:
    """What the angles and the anisotropies are worth, given that their scatters were fitted too.

    The parameters absorb some of each scatter, and what is left is known only as in Student's t.
    """
    information = fit.information()
    precision = information.sum(axis=0) + _EVEN_PRIOR * np.eye(len(fit.point))
    absorbed = np.einsum("kab,ba->k", information, np.linalg.inv(precision))
    count = np.maximum(fit.noise.trust(fit.misfit).sum(axis=1), 2)
    freedom, tail = np.maximum(count - absorbed, 2), (1 + LEVEL) / 2
    return np.asarray(freedom / count * (ndtri(tail) / stdtrit(freedom, tail)) ** 2)[:, None]


def _bowl(fit: Fit, discount: Floats, floor: float) -> Callable[[Floats], Floats]:
    """The cost near a fit, as a function of the changes in the moduli."""
    slopes = fit.slopes / fit.noise.sigma
    trust, scaled = fit.noise.trust(fit.misfit), fit.misfit / fit.noise.sigma
    # Values that may or may not be outliers flatten the cost.
    doubt = (trust * (1 - trust) * scaled**2).sum(axis=1) / (trust.sum(axis=1) + 1e-9)
    weights = discount * trust * np.maximum(1 - doubt, _LEAST_CURVATURE)[:, None]
    gradient = -np.einsum("akr,kr->a", slopes, discount * trust * scaled)
    hessian = np.einsum("akr,bkr->ab", slopes, slopes * weights)
    return lambda change: floor + ((gradient + change @ hessian / 2) * change).sum(axis=1)


def _cooling_step(excess: Floats, most: float) -> float:
    """The largest that leaves half of the population effective."""

    def spare(step: float) -> float:
        weights = np.exp(-step * excess)
        return float(weights.sum() ** 2 / (weights**2).sum() - len(excess) / 2)

    return most if spare(most) >= 0 else float(brentq(spare, 0, most, xtol=1e-30, rtol=1e-3))


def _walk(
    unknowns: Unknowns,
    cost: Cost,
    points: Floats,
    costs: Floats,
    coldness: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Metropolis steps along differences between walkers, which have the posterior's shape."""
    points, costs = points.copy(), costs.copy()
    for _ in range(2 + len(unknowns.names)):
        stride = unknowns.difference(*points[rng.integers(_WALKERS, size=(2, _WALKERS))])
        there = points + stride * 10 ** rng.uniform(-1.2, 0.1, (_WALKERS, 1))
        there = np.where(unknowns.is_periodic, there % 1, there)
        is_inside = ((there >= 0) & (there <= 1)).all(axis=1)
        proposed = np.full(_WALKERS, np.inf)
        proposed[is_inside] = cost(there[is_inside])
        moves = proposed < costs + rng.exponential(size=_WALKERS) / coldness
        points[moves], costs[moves] = there[moves], proposed[moves]
    return points, costs

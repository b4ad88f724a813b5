"""Sequential Monte Carlo: a population cools from an even prior to the posterior.

Unlike a single chain, it gives each of several peaks its due share.
"""

import numpy as np
from scipy.optimize import brentq

from pyanray._estimation.sampling._ensemble import Box, Cost
from pyanray._types import Bools, Floats

_WALKERS = 400
_MAX_COOLINGS = 100
_KEPT = 8  # populations


def tempered_samples(cost: Cost, box: Box, wraps: Bools, start: Floats, seed: int = 0) -> Floats:
    """Samples of the density exp(-cost) in the box, with shape (n, dimensions).

    `wraps` marks the sides that join up, as an angle's do. `start` is a point of finite cost.
    """
    rng = np.random.default_rng(seed)

    def walk(unit: Floats, costs: Floats, coldness: float) -> None:
        """Metropolis steps along differences between walkers, which have the posterior's shape."""
        for _ in range(2 + len(box)):
            stride = np.subtract(*unit[rng.integers(_WALKERS, size=(2, _WALKERS))])
            stride -= wraps * np.rint(stride)
            there = unit + stride * 10 ** rng.uniform(-1.2, 0.1, (_WALKERS, 1))
            there -= wraps * np.floor(there)
            is_inside = ((there >= 0) & (there <= 1)).all(axis=1)
            proposed = np.full(_WALKERS, np.inf)
            proposed[is_inside] = cost(box.from_unit(there[is_inside]))
            moves = proposed < costs + rng.exponential(size=_WALKERS) / coldness
            unit[moves], costs[moves] = there[moves], proposed[moves]

    unit = np.vstack([box.to_unit(start), rng.random((_WALKERS - 1, len(box)))])
    unit -= wraps * np.floor(unit)
    costs, coldness = cost(box.from_unit(unit)), 0.0
    unit, costs = unit[np.isfinite(costs)], costs[np.isfinite(costs)]
    for _ in range(_MAX_COOLINGS):
        step = _cooling_step(costs - costs.min(), 1 - coldness)
        total = np.cumsum(np.exp(-step * (costs - costs.min())))
        drawn = np.searchsorted(total / total[-1], (rng.random() + np.arange(_WALKERS)) / _WALKERS)
        unit, costs, coldness = unit[drawn], costs[drawn], coldness + step
        walk(unit, costs, coldness)
        if coldness > 1 - 1e-12:
            break
    kept = []
    for _ in range(_KEPT):
        walk(unit, costs, 1.0)
        kept.append(box.from_unit(unit))
    return np.vstack(kept)


def _cooling_step(excess: Floats, most: float) -> float:
    """The largest that leaves half of the population effective."""

    def spare(step: float) -> float:
        weights = np.exp(-step * excess)
        return float(weights.sum() ** 2 / (weights**2).sum() - len(excess) / 2)

    return most if spare(most) >= 0 else float(brentq(spare, 0, most, xtol=1e-30, rtol=1e-3))

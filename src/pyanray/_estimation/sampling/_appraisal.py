"""The appraisal stage of the Neighbourhood Algorithm (Sambridge 1999b).

The cost anywhere is taken as that of the nearest point of the ensemble. Random walks sample the
density that this implies, so no cost is computed, and it does not matter where the search happened
to crowd its points. The walks are Metropolis's, which need one look-up in a tree for each step.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pyanray._estimation.sampling._cells import Metric, promising
from pyanray._estimation.sampling._ensemble import Ensemble
from pyanray._estimation.sampling._marginal import Marginal
from pyanray._types import Floats

_WALKERS = 400
_STEPS = 120
_WARM_UP = 40  # steps that are not kept
_LEAPS = 0.15  # the share of steps that are long enough to reach another peak
_SLACK = 1.0  # a look-up may stop at a point twice as far as the nearest; few are not the nearest


@dataclass(frozen=True, eq=False)
class Appraisal:
    samples: Floats
    """Of the posterior, with shape (n, dimensions). Neighbouring rows are independent."""
    costs: Floats
    """What the ensemble says that each sample costs."""
    marginals: tuple[Marginal, ...]


def appraise(ensemble: Ensemble, seed: int = 0) -> Appraisal:
    """Samples the density exp(-cost) in the box. Some point must have a finite cost."""
    rng, box, costs = np.random.default_rng(seed), ensemble.box, ensemble.costs
    unit, dimensions = box.to_unit(ensemble.points), len(box)
    order = np.argsort(costs, kind="stable")
    typical = order[promising(costs[order], min(_WALKERS, len(costs) // 10 + 2), dimensions, rng)]
    metric = Metric.of(unit[typical])
    tree = KDTree(metric.whiten(unit), leafsize=32, balanced_tree=False)

    starts = rng.choice(typical, _WALKERS)
    here, cost = unit[starts], costs[starts]
    samples, sampled = np.empty((_STEPS, *here.shape)), np.empty((_STEPS, _WALKERS))
    for step in range(_STEPS):
        guides = here if 0 < step < _WARM_UP else samples[_WARM_UP - 1] if step else unit[typical]
        there = here + _strides(guides, rng)
        is_inside = ((there >= 0) & (there <= 1)).all(axis=1)
        proposed = np.full(_WALKERS, np.inf)
        proposed[is_inside] = costs[tree.query(metric.whiten(there[is_inside]), eps=_SLACK)[1]]
        moves = proposed < cost + rng.exponential(size=_WALKERS)
        here[moves], cost[moves] = there[moves], proposed[moves]
        samples[step], sampled[step] = here, cost

    kept = box.from_unit(samples[_WARM_UP:].reshape(-1, dimensions))
    marginals = tuple(map(Marginal.of, kept.T, box.lower, box.upper))
    return Appraisal(kept, sampled[_WARM_UP:].ravel(), marginals)


def _strides(guides: Floats, rng: np.random.Generator) -> Floats:
    """Differences of two points of the posterior have its shape, and span its peaks."""
    first, second = guides[rng.integers(len(guides), size=(2, _WALKERS))]
    length = 2.38 / np.sqrt(2 * guides.shape[1]) * rng.uniform(0.2, 1.4, _WALKERS)
    length[rng.random(_WALKERS) < _LEAPS] = 1
    return np.asarray(length[:, None] * (first - second))

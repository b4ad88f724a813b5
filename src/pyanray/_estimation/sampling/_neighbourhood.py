"""The sampler of the Neighbourhood Algorithm (Sambridge 1999a)."""

import numpy as np
from scipy.spatial.distance import cdist

from pyanray._estimation.sampling._cells import Metric, promising
from pyanray._estimation.sampling._ensemble import Box, Cost, Ensemble
from pyanray._types import Floats, Ints

# A cell's walls are those with its nearest neighbours among the latest points. With all points,
# the time would grow as their square.
_NEIGHBOURS = 128
_LATEST = 3000

_SHAPERS = 20  # points for each dimension, that shape the metric


def neighbourhood_search(
    cost: Cost,
    box: Box,
    *,
    models: int = 20_000,
    batch: int = 250,
    cells: int = 50,
    seed: int = 0,
    noise_cost: float = np.inf,
) -> Ensemble:
    """Tries `models` points, `batch` in each call of `cost`, in the `cells` most promising cells.

    noise_cost: what a fit as good as the noise would cost. While the best costs more, the
        posterior is taken to be that much wider.
    """
    rng, dimensions = np.random.default_rng(seed), len(box)
    unit, costs = np.empty((models, dimensions)), np.empty(models)
    order = np.empty(0, dtype=int)  # of the points so far, from the best
    for done in range(0, models, batch):
        new = slice(done, min(done + batch, models))
        count = new.stop - done
        if done and np.isfinite(costs[order[0]]):
            ranked = costs[order] / max(costs[order[0]] / noise_cost, 1)
            unit[new] = _resample(unit[:done], order, ranked, count, min(cells, count), rng)
        else:
            unit[new] = rng.random((count, dimensions))
        costs[new] = np.nan_to_num(cost(box.from_unit(unit[new])), nan=np.inf, posinf=np.inf)
        order = np.append(order, np.arange(done, new.stop))
        order = order[np.argsort(costs[order], kind="stable")]  # fast, as most are in order
    return Ensemble(box, box.from_unit(unit), costs, np.arange(models) // batch)


def _resample(
    unit: Floats, order: Ints, ranked: Floats, count: int, cells: int, rng: np.random.Generator
) -> Floats:
    dimensions = unit.shape[1]
    chosen = order[promising(ranked, cells, dimensions, rng)]
    shapers = max(len(chosen), min(_SHAPERS * dimensions, len(unit) // 5))
    metric = Metric.of(unit[order[promising(ranked, shapers, dimensions, rng)]])

    centres = metric.whiten(unit[chosen])
    others = np.vstack([metric.whiten(unit[-_LATEST:]), centres])
    most = min(_NEIGHBOURS, len(others) - 1)
    nearest = np.argpartition(cdist(centres, others, "sqeuclidean"), most)[:, : most + 1]
    sweeps = -(-count // len(chosen))
    found = _walk(unit[chosen], others[nearest] - centres[:, None], metric, sweeps, rng)
    return found.reshape(-1, dimensions)[:count]


def _walk(
    centres: Floats, neighbours: Floats, metric: Metric, sweeps: int, rng: np.random.Generator
) -> Floats:
    """A uniform random walk in each cell, one axis at a time. A sweep of the axes gives a point.

    `neighbours` has shape (cell, neighbour, axis), and is whitened and taken from the centre.
    """
    count, dimensions = centres.shape
    # Each wall is a limit on normal . step: a neighbour's bisector, or a side of the box.
    sides = np.broadcast_to(metric.axes[:, None], (dimensions, count, dimensions))
    normals = np.concatenate([neighbours.transpose(2, 0, 1), sides, -sides], axis=2)
    room = np.hstack([(neighbours**2).sum(axis=2) / 2, 1 - centres, centres])

    here, found = centres.copy(), np.empty((sweeps, count, dimensions))
    for sweep in range(sweeps):
        for axis, normal in zip(metric.axes, normals, strict=True):
            closeness = normal / np.maximum(room, 1e-100)
            step = rng.uniform(1 / closeness.min(axis=1), 1 / closeness.max(axis=1))
            room -= step[:, None] * normal
            here += step[:, None] * axis
        found[sweep] = here
    return np.clip(found, 0, 1)

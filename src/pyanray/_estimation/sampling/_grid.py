"""The nested grid search (Gajek 2021, section 4.2)."""

import numpy as np

from pyanray._estimation.sampling._ensemble import Box, Cost, Ensemble
from pyanray._types import Floats


def grid_points(dimensions: int, nodes: int) -> Floats:
    """An even grid from side to side of the unit box. The last coordinate varies fastest."""
    return np.indices([nodes] * dimensions).reshape(dimensions, -1).T / (nodes - 1)


def nested_grid_search(
    cost: Cost, box: Box, *, nodes: int = 5, levels: int = 12, shrink: float = 0.4
) -> Ensemble:
    """Tries `levels` grids, each narrower by the share `shrink` and around the best point yet."""
    grid = grid_points(len(box), nodes)
    unit, costs = np.empty((levels, *grid.shape)), np.full((levels, len(grid)), np.inf)
    corner, side = np.zeros(len(box)), 1.0
    for level in range(levels):
        unit[level] = corner + side * grid
        costs[level] = np.nan_to_num(cost(box.from_unit(unit[level])), nan=np.inf, posinf=np.inf)
        side *= 1 - shrink
        corner = np.clip(unit.reshape(-1, len(box))[costs.argmin()] - side / 2, 0, 1 - side)
    rounds = np.repeat(np.arange(levels), len(grid))
    return Ensemble(box, box.from_unit(unit.reshape(-1, len(box))), costs.ravel(), rounds)

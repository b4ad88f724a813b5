"""A model as a block of nodes that follow its interfaces."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyanray._types import Floats
from pyanray.io._formats._vtk_text import block
from pyanray.models import Grid, LayeredModel, Model3D

_MEDIUM = ("vp0", "vs0", "epsilon", "delta", "gamma", "density")
_NODES, _LEVELS = 41, 11  # along each side of a 3-D model, and down each of its gridded layers


def model_block(model: LayeredModel, points: Floats) -> Iterator[str]:
    """A block about the points. An interface has a level for each side, so it stays sharp."""
    margin = max(0.1 * np.ptp(points, axis=0).max(), 10)
    least, greatest = points.min(axis=0) - margin, points.max(axis=0) + margin
    surfaces, grids = (model.interfaces, model.grids) if isinstance(model, Model3D) else ({}, {})
    x, y = np.meshgrid(*np.linspace(least, greatest, _NODES if surfaces or grids else 2).T[:2])
    tops = np.moveaxis(model.tops_at(x, y), -1, 0)
    floor = np.full(x.shape, max(greatest[2], tops[-1].max() + margin))
    faces = np.maximum.accumulate([*tops, floor])
    ends, nodes, values = model.ends(*_MEDIUM), [], []
    for layer in range(len(model)):
        grid = grids.get(layer + 1)
        for share in np.linspace(0, 1, _LEVELS if grid else 2):
            nodes.append(np.dstack([x, y, (1 - share) * faces[layer] + share * faces[layer + 1]]))
            linear = (1 - share) * ends[layer, 0] + share * ends[layer, 1]
            medium = _in_grid(grid, nodes[-1]) if grid else np.tile(linear, (*x.shape, 1))
            values.append(np.dstack([medium, np.full(x.shape, layer + 1)]))
    table = pd.DataFrame(np.reshape(values[::-1], (-1, 7)), columns=[*_MEDIUM, "layer"])
    return block(np.array(nodes[::-1]), table)


def _in_grid(grid: Grid, points: Floats) -> Floats:
    """Thomsen's parameters in the x-z plane, and the density."""
    from scipy.interpolate import NdBSpline

    knots, coefficients = grid._spline
    inside = np.clip(points, [t[0] for t in knots], [t[-1] for t in knots])
    spline = NdBSpline(tuple(knots), coefficients[..., [0, 2, 11, 15, 18, 20, 21]], 3)
    a11, a13, a33, a44, a55, a66, density = np.moveaxis(spline(inside), -1, 0)
    delta = ((a13 + a55) ** 2 - (a33 - a55) ** 2) / (2 * a33 * (a33 - a55))
    epsilon, gamma = (a11 - a33) / (2 * a33), (a66 - a44) / (2 * a44)
    return np.dstack([np.sqrt(a33), np.sqrt(a55), epsilon, delta, gamma, density])

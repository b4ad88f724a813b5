"""Global searches of a box, for any cost function, and the densities that their ensembles imply.

A cost function takes points with shape (n, dimensions) and returns n costs: minus the logarithm of
a density, such as half of chi-squared. It is infinite at a point that cannot exist.

>>> import numpy as np
>>> def cost(points):
...     return (((points - [3.0, -1.0]) / 0.1) ** 2).sum(axis=1) / 2
>>> ensemble = neighbourhood_search(cost, Box([0, -5], [10, 5]), models=3000)
>>> ensemble.best.round(1)
array([ 3., -1.])
>>> [round(each.sigma, 1) for each in appraise(ensemble).marginals]
[0.1, 0.1]
"""

from pyanray._estimation.sampling._appraisal import Appraisal, appraise
from pyanray._estimation.sampling._ensemble import Box, Cost, Ensemble
from pyanray._estimation.sampling._grid import grid_points, nested_grid_search
from pyanray._estimation.sampling._marginal import Marginal
from pyanray._estimation.sampling._neighbourhood import neighbourhood_search
from pyanray._estimation.sampling._tempering import tempered_samples

__all__ = [
    "Appraisal",
    "Box",
    "Cost",
    "Ensemble",
    "Marginal",
    "appraise",
    "grid_points",
    "neighbourhood_search",
    "nested_grid_search",
    "tempered_samples",
]

"""Symmetric 3 by 3 blocks, one for each source."""

import numpy as np

from pyanray._types import Floats
from pyanray.survey import Picks


def normal_blocks(
    picks: Picks, derivatives: Floats, weight: Floats, residual: Floats
) -> tuple[Floats, Floats]:
    """Gauss-Newton's Hessian, and minus the gradient."""
    hessian, descent = np.empty((picks.n_sources, 3, 3)), np.empty((picks.n_sources, 3))
    for i in range(3):  # a column at a time stays in the cache
        weighted = derivatives[:, i] * weight
        descent[:, i] = picks.by_source(weighted * residual)
        for j in range(i + 1):
            hessian[:, i, j] = hessian[:, j, i] = picks.by_source(weighted * derivatives[:, j])
    return hessian, descent


def invert_blocks(hessian: Floats, damping: Floats | float = 0.0) -> Floats:
    """A direction that a block cannot see gets a huge, finite variance.

    The damping is the same along every axis, so that no step is taken in such a direction.
    """
    size = np.trace(hessian, axis1=1, axis2=2) / 3
    ridge = (damping + 1e-12) * size + 1e-30
    return np.linalg.inv(hessian + ridge[:, None, None] * np.eye(3))


def root_of(covariance: Floats) -> Floats:
    """A matrix that turns standard normal vectors into errors with this covariance."""
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0))[..., None, :])


def quadratic(offsets: Floats, matrices: Floats) -> Floats:
    """Each offset, of shape (source, any, 3), times its source's matrix times itself."""
    return np.asarray(((offsets @ matrices) * offsets).sum(axis=-1))

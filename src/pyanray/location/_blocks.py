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
    (a, b, c), (_, d, e), (_, _, f) = hessian.transpose(1, 2, 0)
    ridge = (damping + 1e-12) * (a + d + f) / 3 + 1e-30
    # From the factors L D L', written out: many times faster than LAPACK on such small blocks.
    first = a + ridge
    u, v = b / first, c / first
    second = np.maximum(d + ridge - u * b, ridge / 2)
    w = (e - v * b) / second
    third = np.maximum(f + ridge - v * c - w**2 * second, ridge / 2)
    t = u * w - v
    xx, xy, xz = 1 / first + u**2 / second + t**2 / third, -u / second - t * w / third, t / third
    yy, yz = 1 / second + w**2 / third, -w / third
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, 1 / third]]).transpose(2, 0, 1)


def root_of(covariance: Floats) -> Floats:
    """A matrix that turns standard normal vectors into errors with this covariance."""
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0))[..., None, :])


def outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]


def quadratic(offsets: Floats, matrices: Floats) -> Floats:
    """Each offset, of shape (source, any, 3), times its source's matrix times itself."""
    return np.asarray(((offsets @ matrices) * offsets).sum(axis=-1))

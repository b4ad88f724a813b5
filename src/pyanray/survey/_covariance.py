"""What a matrix must be to pass for a covariance, wherever one is given."""

from collections.abc import Sequence

import numpy as np

from pyanray._types import Floats

MARGIN = 1e-3
"""Of a correlation. It lets through a matrix that a spreadsheet has rounded."""


def covariance_fault(matrix: Floats, labels: Sequence[str]) -> tuple[str, int | None] | None:
    """The cause, and the row at fault if there is one."""
    for row in np.flatnonzero(~np.isfinite(matrix).all(axis=1)).tolist():
        return "a covariance is blank or infinite; it needs finite numbers", row
    for row in np.flatnonzero(np.diag(matrix) < 0).tolist():
        return f"the variance of {labels[row]} is negative", row
    sigma = np.sqrt(np.diag(matrix))
    scale = np.maximum(np.outer(sigma, sigma), np.finfo(float).tiny)
    for row in np.flatnonzero((np.abs(matrix - matrix.T) > MARGIN * scale).any(axis=1)).tolist():
        return f"the row of {labels[row]} differs from its column; a covariance is symmetric", row
    is_too_large = (np.abs(matrix) > (1 + MARGIN) * scale).any()
    if is_too_large or np.linalg.eigvalsh(matrix / scale).min(initial=0) < -MARGIN:
        return "this is no covariance: some sum of parameters has a negative variance", None
    return None

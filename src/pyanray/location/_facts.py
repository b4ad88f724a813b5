"""What is kept of each source's fit once its picks are put away."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Bools, Floats
from pyanray.location._array import ArrayShape
from pyanray.location._blocks import invert_blocks
from pyanray.location._forward import PICK_KINDS
from pyanray.location._losses import MEDIAN_TO_SIGMA
from pyanray.location._misfit import Fit, Misfit


@dataclass(frozen=True, eq=False)
class Facts:
    """An entry for each source."""

    moves: Bools
    n_unknowns: Floats
    t0: Floats
    """Where each phase has its own, P's."""
    rms: Floats
    level: Floats
    """The mean square of the weighted residuals, in sigmas."""
    robust_scatter: Floats
    """Of the residuals, in sigmas, under a robust loss, whose weights hide it from `level`."""
    squares: Floats
    """The sum of the squared residuals, in sigmas, whatever the loss."""
    scatter: Floats
    """The sums of `Loss.scatter_terms`, for the times and then for the azimuths."""
    azimuth_scatter: Floats
    has_cusps: Bools
    hessian: Floats
    drift: Floats
    """What one sigma of error in the origin time does to the position."""
    shape: ArrayShape

    @classmethod
    def of(cls, misfit: Misfit, fit: Fit, moves: Bools, n_unknowns: Floats) -> Self:
        picks, z = misfit.picks, misfit.standard_residuals(fit)
        t0, drift = fit.t0[picks.starts[:-1]], np.zeros((picks.n_sources, 3))
        if misfit.strategy == "per-phase":
            counts = picks.is_p | (picks.by_source(picks.is_p) == 0)[picks.source]
            t0 = picks.by_source(fit.t0 * counts) / picks.by_source(counts)
        if misfit.takes_t0_from_few:
            pull = misfit.origin_noise(fit, fit.by_position)
            drift = np.einsum("sij,sj->si", invert_blocks(fit.hessian), pull)
        typical = np.zeros(picks.n_sources)
        if misfit.loss.is_robust:  # it can bring as many residuals to zero as there are unknowns
            middle = np.minimum((picks.counts + n_unknowns - 1) // 2, picks.counts - 1).astype(int)
            typical = np.abs(z[np.lexsort((np.abs(z), picks.source))[picks.starts[:-1] + middle]])
        return cls(
            moves,
            n_unknowns,
            t0,
            rms=np.sqrt(picks.by_source(fit.residual**2) / picks.counts),
            level=picks.by_source(fit.weight * fit.residual**2) / picks.counts,
            robust_scatter=MEDIAN_TO_SIGMA * typical,
            squares=picks.by_source(z**2),
            scatter=np.column_stack([*map(picks.by_source, misfit.loss.scatter_terms(z).T)]),
            azimuth_scatter=misfit.azimuth_scatter(fit.positions),
            has_cusps=picks.by_source(fit.kind == PICK_KINDS.index("cusp")) > 0,
            hessian=fit.hessian,
            drift=drift,
            shape=ArrayShape.of(picks, misfit.receivers),
        )

"""The normal equations, in blocks, with each event's hypocentre eliminated.

    | shared  cross' | | step of the shared unknowns |   | descent       |
    | cross   events | | steps of the hypocentres    | = | event descent |

`events` is block diagonal, so its Schur complement costs time and memory linear in events.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from pyanray._types import Bools, Floats, Ints
from pyanray.inversion._unknowns import Unknowns
from pyanray.location._misfit import Fit, Misfit, invert_blocks
from pyanray.location._origin_time import remove_origin

_ENTRIES = 250_000  # of the Jacobian that are held at once


def jacobian_batches(
    misfit: Misfit, fit: Fit, unknowns: Unknowns
) -> Iterator[tuple[Ints, slice, Floats]]:
    """Some sources, their picks, and those picks' derivatives by the shared unknowns."""
    picks, n_model = misfit.picks, len(unknowns.parameters)
    ends = np.cumsum(picks.counts)
    for sources in picks.batches(_ENTRIES // max(len(unknowns), 1)):
        rows = slice(ends[sources[0]] - picks.counts[sources[0]], ends[sources[-1]])
        jacobian = np.zeros((rows.stop - rows.start, len(unknowns)))
        jacobian[:, :n_model] = unknowns.derivatives(fit.by_model[rows])
        if len(unknowns.channels):
            column = n_model + np.searchsorted(unknowns.channels, picks.channel[rows])
            jacobian[np.arange(len(jacobian)), column] = 1
        group = misfit.origin.group[rows]
        yield sources, rows, remove_origin(jacobian, group - group.min(), fit.share[rows])


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """Without the priors on the shared unknowns."""

    shared: Floats
    cross: Floats
    """With shape (source, 3, unknown), and zero for a coordinate that is held."""
    events: Floats
    descent: Floats
    event_descent: Floats

    @classmethod
    def of(cls, misfit: Misfit, fit: Fit, unknowns: Unknowns, free: Bools) -> Self:
        """`free` has shape (source, 3), and says which coordinates may move."""
        n = len(unknowns)
        shared, cross, descent = np.zeros((n, n)), np.zeros((len(free), 3, n)), np.zeros(n)
        for sources, rows, jacobian in jacobian_batches(misfit, fit, unknowns):
            weighted = jacobian * fit.weight[rows, None]
            shared += jacobian.T @ weighted
            descent += fit.residual[rows] @ weighted
            coordinate = 3 * (misfit.picks.source[rows, None] - sources[0]) + np.arange(3)
            by_position = sparse.csc_array(
                (
                    fit.by_position[rows].ravel(),
                    coordinate.ravel(),
                    3 * np.arange(len(jacobian) + 1),
                ),
                shape=(3 * len(sources), len(jacobian)),
            )
            cross[sources] = (by_position @ weighted).reshape(len(sources), 3, n)
        events = fit.hessian * (free[:, :, None] & free[:, None, :])
        return cls(shared, cross * free[:, :, None], events, descent, fit.descent * free)

    def reduce(self) -> "Reduced":
        inverse = invert_blocks(self.events)
        follow = inverse @ self.cross
        own_step = np.einsum("sij,sj->si", inverse, self.event_descent)
        return Reduced(
            hessian=self.shared - np.tensordot(self.cross, follow, axes=([0, 1], [0, 1])),
            descent=self.descent - np.einsum("sij,si->j", self.cross, own_step),
            follow=follow,
        )


@dataclass(frozen=True, eq=False)
class Reduced:
    """The equations of the shared unknowns, when the events move to keep their best fit."""

    hessian: Floats
    descent: Floats
    follow: Floats
    """Minus the derivative of each hypocentre by the shared unknowns."""


def invert_scaled(hessian: Floats, scale: Floats) -> Floats:
    """The inverse of a symmetric matrix that may be singular, and whose units may differ.

    A direction that it cannot see gets a variance of at least 1e8 times the square of the scale.
    """
    unit = 1 / np.sqrt(np.maximum(np.diag(hessian), 1 / scale**2))
    values, vectors = np.linalg.eigh(hessian * np.outer(unit, unit))
    vectors = vectors * unit[:, None]
    faintest = 1e-8 * ((vectors / scale[:, None]) ** 2).sum(axis=0)
    return np.asarray((vectors / np.maximum(values, np.maximum(faintest, 1e-15))) @ vectors.T)


def bounded_step(
    hessian: Floats, descent: Floats, at_lower: Bools, at_upper: Bools, scale: Floats
) -> Floats:
    """Newton's step, with the unknowns that press on a bound held."""
    free = ~((at_lower & (descent <= 0)) | (at_upper & (descent >= 0)))
    while True:
        step = np.zeros(len(descent))
        step[free] = invert_scaled(hessian[np.ix_(free, free)], scale[free]) @ descent[free]
        outward = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not outward.any():
            return step
        free &= ~outward

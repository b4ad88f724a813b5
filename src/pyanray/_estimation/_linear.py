"""The normal equations, with each event's own unknowns eliminated.

    | shared  cross' | | step of the shared unknowns |   | downhill        |
    | cross   events | | steps of the events         | = | events downhill |

`events` is block diagonal, so its Schur complement costs time and memory linear in events.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import sparse

from pyanray._estimation._blocks import Unknowns
from pyanray._estimation._terms import EventEquations, Rows
from pyanray._types import Bools, Floats, Ints

_ENTRIES = 100_000  # of a Jacobian, that are held at once and fit in the cache


def group_sums(group: Ints, factors: Floats, n_groups: int) -> Any:
    """The matrix that sums rows by group. Factors of shape (row, k) give k sums for each."""
    width = factors.size // max(len(group), 1) or 1
    places = group
    if width > 1:  # a column at a time, since NumPy is slow along a short axis
        first = width * group
        places = np.column_stack([first + k for k in range(width)]).ravel()
    kind = np.promote_types(places.dtype, np.int32)  # SciPy would convert indices that differ
    parts = factors.ravel(), places, np.arange(0, width * len(group) + 1, width, dtype=kind)
    return sparse.csc_array(parts, shape=(width * n_groups, len(group)))


def remove_offsets(values: Floats, group: Ints, share: Floats) -> Floats:
    """Each row, less the weighted mean of its group."""
    group = group - group.min()
    means = group_sums(group, share, int(group.max()) + 1) @ values
    spread: Floats = means.take(group, axis=0)
    return np.subtract(values, spread, out=spread)


def jacobian_batches(rows: Rows, unknowns: Unknowns) -> Iterator[tuple[slice, Floats]]:
    """The rows of a few events at a time, with their derivatives by all the shared unknowns."""
    cuts = np.arange(0, len(rows.residual), max(_ENTRIES // max(len(unknowns), 1), 1000))
    if rows.event is not None:
        cuts = np.unique(np.searchsorted(rows.event, rows.event[cuts]))
    for first, last in pairwise([*cuts, len(rows.residual)]):
        some, shape = slice(first, last), (last - first, len(unknowns))
        parts = {name: part[some] for name, part in rows.jacobians.items()}
        whole = [part for part in parts.values() if part.shape == shape]
        if whole and rows.offsets is not None and not sparse.issparse(whole[0]):
            jacobian = whole[0]  # it is copied below
        else:
            jacobian = np.zeros(shape)
            for name, part in parts.items():
                dense = part.toarray() if sparse.issparse(part) else part
                jacobian[:, unknowns.places[name]] = dense
        if rows.offsets is not None:
            jacobian = remove_offsets(jacobian, rows.offsets[0][some], rows.offsets[1][some])
        yield some, jacobian


def event_sums(rows: Rows, some: slice) -> tuple[slice, Any]:
    """The events of a batch, and their own derivatives as a matrix of shape (3 events, row)."""
    assert rows.event is not None
    assert rows.by_event is not None
    event = rows.event[some]
    first, last = int(event[0]), int(event[-1]) + 1
    return slice(first, last), group_sums(event - first, rows.by_event[some], last - first)


@dataclass(frozen=True, eq=False)
class Reduced:
    """The equations of the shared unknowns, when the events move to keep their best fit."""

    hessian: Floats
    downhill: Floats
    follow: Floats
    """Minus the derivative of each event by the shared unknowns: (event, 3, unknown)."""
    event_inverse: Floats


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """Of the data alone, without the priors on the shared unknowns."""

    rows: Sequence[Rows]
    shared: Floats
    downhill: Floats
    """The negative gradient."""
    cross: Floats
    events: EventEquations | None

    @classmethod
    def of(
        cls, all_rows: Sequence[Rows], unknowns: Unknowns, events: EventEquations | None = None
    ) -> Self:
        n, n_events = len(unknowns), 0 if events is None else len(events.hessian)
        shared, downhill, cross = np.zeros((n, n)), np.zeros(n), np.zeros((n_events, 3, n))
        for rows in all_rows:
            for some, jacobian in jacobian_batches(rows, unknowns) if rows.jacobians else ():
                weighted = jacobian * rows.weight[some, None]
                shared += jacobian.T @ weighted
                downhill += rows.residual[some] @ weighted
                if rows.by_event is not None:
                    owners, sums = event_sums(rows, some)
                    cross[owners] += (sums @ weighted).reshape(cross[owners].shape)
        return cls(all_rows, shared, downhill, cross, events)

    @cached_property
    def mean_square(self) -> float:
        """Of the residuals of the first kind of data, in the noise that its weights assume.

        It is Winsorised, so that a pick with a wrong hour does not set the damping.
        """
        squares = self.rows[0].weight * self.rows[0].residual ** 2
        rank = int(0.99 * (len(squares) - 1))
        return float(np.minimum(squares, 10 * np.partition(squares, rank)[rank]).mean())

    @cached_property
    def for_a_step(self) -> Reduced:
        return self._reduced(is_sliding=True)

    @cached_property
    def for_errors(self) -> Reduced:
        """A bound or a kink holds an event only against a small step."""
        return self._reduced(is_sliding=False)

    def _reduced(self, is_sliding: bool) -> Reduced:
        if self.events is None:
            return Reduced(self.shared, self.downhill, self.cross, np.zeros((0, 3, 3)))
        free = self.events.sliding if is_sliding else self.events.free
        hessian = free @ self.events.hessian @ free
        stiff = np.trace(hessian, axis1=1, axis2=2)[:, None, None] * (np.eye(3) - free)
        inverse = free @ invert_blocks(hessian + stiff) @ free
        follow = inverse @ self.cross
        flat = (3 * len(follow), len(self.downhill))
        return Reduced(
            self.shared - self.cross.reshape(flat).T @ follow.reshape(flat),
            self.downhill - self.events.downhill.ravel() @ follow.reshape(flat),
            follow,
            inverse,
        )


def invert_blocks(blocks: Floats) -> Floats:
    """Of symmetric 3 by 3 matrices. A direction that one cannot see gets a huge, finite value."""
    ridge = 1e-12 * np.trace(blocks, axis1=-2, axis2=-1) / 3 + 1e-30
    return np.asarray(np.linalg.inv(blocks + ridge[..., None, None] * np.eye(3)), dtype=float)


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
    hessian: Floats, downhill: Floats, at_lower: Bools, at_upper: Bools, scale: Floats
) -> Floats:
    """Newton's step, with the unknowns that press on a bound held."""
    free = ~((at_lower & (downhill <= 0)) | (at_upper & (downhill >= 0)))
    while True:
        step = np.zeros(len(downhill))
        step[free] = invert_scaled(hessian[free][:, free], scale[free]) @ downhill[free]
        outward = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not outward.any():
            return step
        free &= ~outward

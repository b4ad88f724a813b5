"""What a model costs in a search: Gauss-Newton's misfit, at the best hypocentres for that model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._types import Bools, Floats
from pyanray.errors import ModelError
from pyanray.inversion._normal import NormalEquations, invert_scaled
from pyanray.inversion._unknowns import Unknowns
from pyanray.inversion.search._bulk import Bulk
from pyanray.location._events import Events
from pyanray.location._misfit import Misfit
from pyanray.location._refine import refine
from pyanray.location._region import Region

_EVENT_STEPS = 10
_EVENT_TOLERANCE = 1e-3  # of an event's cost


@dataclass(frozen=True, eq=False)
class ModelCosts:
    """All that a worker needs. The costs are without the priors on the model."""

    misfit: Misfit
    unknowns: Unknowns
    terms: Unknowns | None
    """The station terms alone, if they are free."""
    region: Region
    moves: Bools
    positions: Floats
    """Where the events set out from, in every model."""
    bulk: Bulk | None

    @classmethod
    def of(cls, events: Events, unknowns: Unknowns, positions: Floats) -> Self:
        # Looking across cusps guides a descent. A search needs no guide, and it is costly.
        misfit = replace(unknowns.apply(events.misfit, unknowns.start), matches_cusps=False)
        terms = None
        if len(unknowns.channels):
            held = events.project.replace(free=(), shared=(), continuous=(), previous=None)
            terms = Unknowns.of(held, misfit)
        bulk = None if events.moves.any() else Bulk.of(misfit, unknowns, positions)
        return cls(misfit, unknowns, terms, events.region, events.moves, positions, bulk)

    @property
    def job_size(self) -> int:
        """Models for a job of some tens of milliseconds or more."""
        return max((5000 if self.bulk is None else 64_000) // len(self.misfit.picks), 1)

    def __call__(self, values: Floats) -> Floats:
        costs = np.full(len(values), np.nan) if self.bulk is None else self.bulk.costs(values)
        for row in np.flatnonzero(np.isnan(costs)):
            costs[row] = self._of_one(values[row])
        return costs

    def _of_one(self, values: Floats) -> float:
        try:
            misfit = self.unknowns.apply(self.misfit, values)
        except ModelError:
            return np.inf
        positions, costs = refine(
            misfit, self.positions, self.region, self.moves, _EVENT_STEPS, _EVENT_TOLERANCE
        )
        cost = float(costs.sum())
        return cost if np.isinf(cost) else cost - self._gain_of_terms(misfit, positions)

    def _gain_of_terms(self, misfit: Misfit, positions: Floats) -> float:
        """Times are linear in the station terms, so one step fits them."""
        if self.terms is None:
            return 0.0
        free = np.repeat(self.moves[:, None], 3, axis=1)
        reduced = NormalEquations.of(misfit, misfit.at(positions), self.terms, free).reduce()
        inverse = invert_scaled(reduced.hessian + self.terms.prior_precision, self.terms.plausible)
        return float(reduced.descent @ inverse @ reduced.descent) / 2


def prior_costs(unknowns: Unknowns, values: Floats) -> Floats:
    n = len(unknowns.parameters)
    away, precision = (values - unknowns.prior_mean)[:, :n], unknowns.prior_precision[:n, :n]
    return np.asarray((np.einsum("ni,ij->nj", away, precision) * away).sum(axis=1) / 2)

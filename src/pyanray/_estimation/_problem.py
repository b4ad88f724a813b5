"""Unknowns and terms together: the objective, and its linearisation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from pyanray._estimation._blocks import State, Unknowns
from pyanray._estimation._linear import NormalEquations, invert_scaled
from pyanray._estimation._terms import EventEquations, Rows, Term
from pyanray._types import Floats
from pyanray.errors import ModelError

_NO_EVENTS = np.zeros((0, 3))


class EventTerm(Protocol):
    """Data that also depend on each event's own unknowns, and can find those by themselves.

    Its fits have a `position` and a `cost` for each event, and whatever else it needs.
    """

    def descend(self, state: State, keeps_rays: bool) -> tuple[Any, Any]:
        """The fit of each event at its nearest minimum, and what `linearise` could use again."""

    def search(self, state: State, fits: Any, which: Any) -> Any:
        """The fits, with the chosen events moved to any better minimum nearby."""

    def linearise(
        self, state: State, fits: Any, rays: Any
    ) -> tuple[Sequence[Rows], EventEquations]: ...

    def with_noise_of(self, fits: Any, slack: float) -> Self:
        """With the noise that those residuals show; itself, if that is within the slack."""


@dataclass(frozen=True, eq=False)
class Point(State):
    """A state in which every event is at a minimum of its own."""

    cost: float
    """Of the data and the priors."""
    fits: Any
    """The event term's."""
    rays: Any = None
    """Those that found the fits, with their derivatives. They are as large as a Jacobian."""


@dataclass(frozen=True, eq=False)
class Problem:
    unknowns: Unknowns
    terms: Sequence[Term] = ()
    events: EventTerm | None = None
    barriers: Sequence[Term] = ()
    """These steady the iterations, as Tikhonov's damping does. Both scale with the misfit, so that
    exact data give the exact answer, and neither enters the errors."""

    def at(self, values: Floats, local: Floats = _NO_EVENTS, keeps_rays: bool = False) -> Point:
        """With the events descended from `local`. Its cost is infinite if it cannot exist.

        A point that `keeps_rays` is linearised without tracing them again.
        """
        values = np.clip(values, self.unknowns.lower, self.unknowns.upper)
        state = State(self.unknowns, values, local)
        try:
            fits, rays = self.events.descend(state, keeps_rays) if self.events else (None, None)
            return self.with_fits(state, fits, rays)
        except ModelError:
            return Point(self.unknowns, values, local, np.inf, None)

    def with_fits(self, state: State, fits: Any, rays: Any = None) -> Point:
        cost = float(self.unknowns.prior_cost(state.values))
        if fits is not None:
            state, cost = State(self.unknowns, state.values, fits.position), cost + fits.cost.sum()
        cost += sum(term.cost(state) for term in self.terms)
        return Point(self.unknowns, state.values, state.local, float(cost), fits, rays)

    def linearise(self, point: Point) -> NormalEquations:
        parts = point, point.fits, point.rays
        rows, events = self.events.linearise(*parts) if self.events else ((), None)
        rows = [*rows, *(each for term in self.terms for each in term.linearise(point))]
        return NormalEquations.of(rows, self.unknowns, events)

    def with_noise_at(self, point: Point, slack: float = 0.0) -> tuple[Self, Point]:
        """With the noise that the point's residuals show, and the point as it then is."""
        events = self.events and self.events.with_noise_of(point.fits, slack)
        if events is self.events:
            return self, point
        problem = replace(self, events=events)
        return problem, problem.at(point.values, point.local, keeps_rays=True)

    def damped_cost(self, point: Point, mean_square: float) -> float:
        """By which two minima are compared: of equal fits, the nearer to the start is better."""
        pull = (
            self.unknowns.damping @ self.unknowns.difference(point.values, self.unknowns.start) ** 2
        )
        return float(point.cost + mean_square * pull / 2)

    def damped_covariance(self, normal: NormalEquations) -> Floats:
        """Linearised, with the scales as priors on what has none, and 0 for what is held."""
        unknowns = self.unknowns
        hessian = normal.for_errors.hessian + unknowns.prior_precision + np.diag(unknowns.damping)
        free, covariance = np.flatnonzero(unknowns.lower < unknowns.upper), np.zeros_like(hessian)
        covariance[np.ix_(free, free)] = invert_scaled(hessian[free][:, free], unknowns.scale[free])
        return covariance

    def holding(self, which: Any, values: Floats) -> Self:
        """With some of the unknowns held at their entries of those values."""
        lower, upper = self.unknowns.lower.copy(), self.unknowns.upper.copy()
        lower[which] = upper[which] = values[which]
        return replace(self, unknowns=self.unknowns.replace(lower=lower, upper=upper))

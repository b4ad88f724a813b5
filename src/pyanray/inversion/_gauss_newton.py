"""Damped Gauss-Newton iterations (Yu Eq. 2.15 and 3.3).

`joint` moves the model and the events together. `alternating` is Yu's scheme: the events are
relocated, then held while the model steps. Both end at the same minimum.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyanray._types import Bools, Floats, Ints, Progress
from pyanray.errors import ModelError
from pyanray.inversion._angles import idle_azimuths
from pyanray.inversion._barrier import barrier, barrier_terms
from pyanray.inversion._normal import NormalEquations, Reduced, bounded_step
from pyanray.inversion._step_search import search_step
from pyanray.inversion._unknowns import Unknowns
from pyanray.location._events import Events
from pyanray.location._losses import Loss, rms, scatter
from pyanray.location._misfit import Fit, Misfit
from pyanray.location._refine import refine

# Gains in cost, in units of the residuals' variance. A step of one sigma gains 0.5.
_NEGLIGIBLE = 1e-4
_WITHIN_ERROR = 0.5

_ON_INTERFACE = 0.05  # m

_ROUNDING = 1e-11  # of the times: a residual this small is an exact fit
_INDEPENDENT = 30  # residuals of a rough fit are systematic, and worth about this many picks
_MAX_RETRIES = 3
_STEPS_ACROSS = 2
_BEARINGS = 12  # that are tried for an idle azimuth
_MEMORY = 30  # alternations that are extrapolated


@dataclass(frozen=True, eq=False)
class Point:
    """A model and its hypocentres."""

    values: Floats
    positions: Floats
    cost: float


class Solver:
    def __init__(
        self, events: Events, unknowns: Unknowns, positions: Floats, progress: Progress
    ) -> None:
        self.events, self.unknowns, self._progress = events, unknowns, progress
        self.values, self.positions = unknowns.start, positions
        self.history: list[dict[str, float]] = []
        self.converged = False

        self._settings = events.project.inversion
        self._damping = self._settings.damping
        self._base = events.misfit
        self._level = np.inf  # the variance of the residuals, in sigmas squared
        self.anchor = unknowns.start
        self._caution = 1.0  # multiplies the anchor
        self._alternations: list[tuple[Floats, Floats]] = []
        self.record()

    @property
    def iterations(self) -> int:
        return len(self.history) - 1

    @property
    def is_spent(self) -> bool:
        return self.iterations >= self._settings.max_iterations

    def misfit(self, values: Floats | None = None) -> Misfit:
        return self.unknowns.apply(self._base, self.values if values is None else values)

    def rough_step(self) -> float:
        """One cautious iteration, for a poor start. Returns the share of the cost gained.

        Huber's loss, as wide as the residuals, discounts mislocated events and SV picks on the
        wrong branch. A firm anchor keeps them from dragging the weakly seen parameters away.
        """
        picks = self._base.picks
        leniency = max(self._scatter_in_sigmas, 1.0)
        self._base = replace(
            self.events.misfit, loss=Loss("huber", 1.345 * leniency), leniency=leniency
        )
        self._caution, self._level = max(len(picks) / _INDEPENDENT, 1.0), np.inf
        self._alternations.clear()
        here, normal, reduced = self._linearise()
        there = self._step(here, normal, reduced)
        return 1 - there.cost / here.cost if here.cost else 0.0

    def finish(self, negligible: float = _NEGLIGIBLE) -> None:
        """Iterates on the user's own misfit until no step is worth taking."""
        self._base = replace(self.events.misfit, leniency=max(self._scatter_in_sigmas, 1.0))
        self._caution, self._level = 1.0, np.inf
        self._damping = min(self._damping, self._settings.damping)
        exact = _ROUNDING * max(rms(self._base.picks.time), 0.1)
        # Each event keeps gaining a little on its own, which says nothing about the model.
        small = negligible * (1 + self.events.moves.sum() * (self._settings.scheme == "joint"))
        small_gains = 0
        while True:
            here, normal, reduced = self._linearise()
            step, descent = self._solve(reduced.hessian, reduced.descent, 0.0)
            promise = 0.0 if self.history[-1]["rms"] < exact else step @ descent / 2 / self._level
            # At a kink, such as a head wave's crossover, the gradient never vanishes.
            is_stalled = small_gains >= 3
            self.converged = bool(promise < _WITHIN_ERROR * (len(step) + 1 if is_stalled else 1))
            if promise < negligible or is_stalled or self.is_spent:
                return
            there = self._step(here, normal, reduced)
            is_small = here.cost - there.cost < small * self._level
            small_gains = small_gains + 1 + (there is here) if is_small else 0

    def record(self, fit: Fit | None = None) -> None:
        """Counts the present point as an iteration."""
        fit = fit or self.misfit().at(self.positions)
        self.history.append({"rms": rms(fit.residual), "scatter": scatter(fit.residual)})
        self._scatter_in_sigmas = scatter(fit.residual / self._base.picks.sigma)
        self._progress("iterating", self.iterations, None)

    def cost(self, fit: Fit) -> float:
        """Of a fit at the present values, with the priors."""
        return float(fit.cost.sum()) + self._penalty(self.values)

    def across(self, values: Floats, positions: Floats, stiffness: Floats) -> Point | None:
        """About the lowest point near a guess, in the directions that the stiffness leaves free.

        The solver stays where it is. None if the model cannot exist.
        """
        point, scout = self._attempt(values, positions, event_steps=3), copy(self)
        for _ in range(_STEPS_ACROSS):
            if point is None or not np.isfinite(point.cost):
                return None
            scout.values, scout.positions = point.values, point.positions
            misfit = scout.misfit()
            fit = misfit.at(point.positions, self.unknowns.parameters)
            free = scout._free_coordinates(misfit)
            reduced = NormalEquations.of(misfit, fit, self.unknowns, free).reduce()
            step, descent = scout._solve(reduced.hessian + stiffness, reduced.descent, 0.0)
            if step @ descent / 2 < 0.1 * _WITHIN_ERROR * max(self._level, 1):
                break
            there = self._along(point, step, -reduced.follow @ step, 1.0)
            if there is None or not there.cost < point.cost:
                break
            point = there
        return point

    def _linearise(self) -> tuple[Point, NormalEquations, Reduced]:
        self._aim_idle_azimuths()
        misfit = self.misfit()
        fit = misfit.at(self.positions, self.unknowns.parameters)
        if self.iterations:  # events may have been moved since
            self.history.pop()
            self.record(fit)
        level = max(float(np.mean(fit.weight * fit.residual**2)), 1e-300)
        if level < 0.9 * self._level:  # in steps, so that the cost keeps its meaning at the end
            self._level = level
        normal = NormalEquations.of(misfit, fit, self.unknowns, self._free_coordinates(misfit))
        return Point(self.values, self.positions, self.cost(fit)), normal, normal.reduce()

    def _aim_idle_azimuths(self) -> None:
        """With no tilt or no fractures, their azimuth has no gradient and costs nothing to turn.

        It is turned to where they promise to gain most, and is anchored there.
        """
        unknowns = self.unknowns
        for place, period, sizes in idle_azimuths(unknowns.parameters, unknowns.model, self.values):
            turns = period * (np.arange(_BEARINGS) / _BEARINGS - 0.5)
            limits = unknowns.lower[place], unknowns.upper[place]
            bearings = np.unique(np.clip(unknowns.prior_mean[place] + turns, *limits))
            # A tie goes to the least turn.
            bearings = bearings[np.argsort(np.abs(bearings - unknowns.prior_mean[place]))]
            gains = [self._promise_at(place, bearing, sizes) for bearing in bearings]
            self.values, self.anchor = self.values.copy(), self.anchor.copy()
            self.values[place] = self.anchor[place] = bearings[np.argmax(gains)]

    def _promise_at(self, place: int, bearing: float, sizes: Ints) -> float:
        """The gain of the linear problem, in which the given unknowns may only grow."""
        unknowns, values = self.unknowns, self.values.copy()
        values[place] = bearing
        misfit = self.misfit(values)
        fit = misfit.at(self.positions, unknowns.parameters)
        reduced = NormalEquations.of(misfit, fit, unknowns, self._free_coordinates(misfit)).reduce()
        hessian = reduced.hessian + unknowns.prior_precision + np.diag(unknowns.anchor_weight)
        step = bounded_step(
            hessian,
            reduced.descent,
            np.isin(np.arange(len(values)), sizes) | (values <= unknowns.lower),
            values >= unknowns.upper,
            unknowns.plausible,
        )
        doubt = unknowns.prior_weight[place] * (bearing - unknowns.prior_mean[place]) ** 2
        return float(step @ reduced.descent - doubt) / 2

    def _free_coordinates(self, misfit: Misfit) -> Bools:
        """An event that has settled on an interface or a limit would not follow a small step."""
        held = self.events.region.touches(self.positions)
        distance = np.abs(self.positions[:, 2:] - misfit.forward.model.top[1:])
        held[:, 2] |= distance.min(axis=1, initial=np.inf) < _ON_INTERFACE
        return self.events.moves[:, None] & ~held

    def _pulls(self) -> list[tuple[Floats, Floats]]:
        unknowns = self.unknowns
        anchor = (self.anchor, np.diag(self._caution * self._level * unknowns.anchor_weight))
        return [(unknowns.prior_mean, unknowns.prior_precision), anchor]

    def _penalty(self, values: Floats) -> float:
        pulls = sum((values - mean) @ weight @ (values - mean) for mean, weight in self._pulls())
        return float(pulls) / 2 + self._level * barrier(self.unknowns, values)

    def _solve(self, hessian: Floats, descent: Floats, damping: float) -> tuple[Floats, Floats]:
        """The step, with the unknowns that press on a bound held, and minus the gradient."""
        for centre, weight in self._pulls():
            hessian = hessian + weight
            descent = descent + weight @ (centre - self.values)
        hessian = hessian + damping * np.diag(np.diag(hessian))
        stiffness, push = barrier_terms(self.unknowns, self.values)
        hessian, descent = hessian + self._level * stiffness, descent + self._level * push

        at_lower, at_upper = self.values <= self.unknowns.lower, self.values >= self.unknowns.upper
        return bounded_step(hessian, descent, at_lower, at_upper, self.unknowns.plausible), descent

    def _step(self, here: Point, normal: NormalEquations, reduced: Reduced) -> Point:
        """Moves to a lower point, damping more each time that the search finds none."""
        is_joint = self._settings.scheme == "joint" or not self.events.moves.any()
        system = (reduced.hessian, reduced.descent) if is_joint else (normal.shared, normal.descent)
        for _ in range(_MAX_RETRIES):
            step, descent = self._solve(*system, self._damping)
            # However confident the linear problem is, no unknown leaps past what is plausible.
            step /= np.abs(step / self.unknowns.plausible).max(initial=1)
            attempt = partial(self._along, here, step, -reduced.follow @ step if is_joint else None)
            length, there = search_step(attempt, here.cost, -float(step @ descent))
            if length > 0.6:
                self._damping = max(self._damping / 10, 1e-12)
            else:
                self._damping = min(max(self._damping * (4 if length else 30), 1e-5), 1e3)
            if there is not None:
                break
        there = there or here
        if not is_joint:
            there = self._relocate(here, there, self._solve(normal.shared, reduced.descent, 0.0)[0])
        if there is not here:
            self.values, self.positions = there.values, there.positions
            self.record()
        return there

    def _along(
        self, start: Point, step: Floats, shift: Floats | None, length: float
    ) -> Point | None:
        values = start.values + length * step
        if shift is None:
            return self._attempt(values, start.positions, event_steps=0)
        # A few steps of their own keep the events in the valley, across kinks and cusps.
        return self._attempt(values, start.positions + length * shift, event_steps=3)

    def _attempt(self, values: Floats, positions: Floats, event_steps: int) -> Point | None:
        """None if the model cannot exist."""
        values = np.clip(values, self.unknowns.lower, self.unknowns.upper)
        try:
            misfit = self.misfit(values)
        except ModelError:
            return None
        region, moves = self.events.region, self.events.moves
        positions = np.where(moves[:, None], region.clip(positions), positions)
        positions, cost = refine(misfit, positions, region, moves, event_steps, 1e-8)
        return Point(values, positions, float(cost.sum()) + self._penalty(values))

    def _relocate(self, before: Point, after: Point, full_step: Floats) -> Point:
        """Ends an alternation. Alone these creep, so the last few are extrapolated (Anderson)."""
        best = self._attempt(after.values, after.positions, event_steps=20) or after
        scale = self.unknowns.plausible
        self._alternations.append((before.values / scale, full_step / scale))
        starts, steps = (
            np.array(part) for part in zip(*self._alternations[-_MEMORY:], strict=True)
        )
        if len(starts) > 1:
            mix = np.linalg.lstsq(np.diff(steps, axis=0).T, steps[-1], rcond=1e-9)[0]
            goal = (starts[-1] + steps[-1] - mix @ np.diff(starts + steps, axis=0)) * scale
            for share in (1.0, 0.3):
                values = best.values + share * (goal - best.values)
                leap = self._attempt(values, best.positions, event_steps=20)
                if leap is not None and leap.cost < best.cost:
                    return leap
            del self._alternations[: len(self._alternations) // 2]
        return best if best.cost < before.cost else before

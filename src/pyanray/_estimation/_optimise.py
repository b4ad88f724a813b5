"""Levenberg-Marquardt with Yu's line search (Yu Eq. 2.15 and 3.3): the one optimiser.

Each trial lets the events descend by themselves, which keeps them in the misfit's valley across
kinks and cusps. The steps of the shared unknowns allow for that through the Schur complement.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from pyanray._estimation._linear import NormalEquations, bounded_step, invert_scaled
from pyanray._estimation._noise import rms, scatter
from pyanray._estimation._problem import Point, Problem
from pyanray._types import Floats

Trial = TypeVar("Trial")

_WITHIN_ERROR = 0.5  # the gain of a step of one sigma
_CREEPING = 0.02  # a gain: steps that promise far more, and get only this, are stuck on a kink
_EXACT = 1e-9  # a mean square: residuals so small are rounding
_NOISE_SLACK = 0.03  # the noise is left alone while it changes less, so that costs compare
_ROWS_FOR_A_KINK = 300  # each kink leaves the gradient a little wrong, whatever the step
_MAX_RETRIES = 3
_MAX_TRIALS = 5


@dataclass(frozen=True)
class Schedule:
    """How to iterate. Gains are in cost, over the mean square of the residuals."""

    max_iterations: int = 100
    damping: float = 0.01
    """The first lambda of Yu Eq. 2.15."""
    tolerance: float = 1e-4
    """A step that promises to gain less is not worth taking."""
    alternates: bool = False
    """Whether steps are found with the events held, as in Yu's scheme."""
    firmness: float = 1.0
    """Multiplies Tikhonov's damping."""
    centre: Floats | None = None
    """Of that damping, if it is not the start."""
    ceiling: float = np.inf
    """A descent that plainly cannot get below this cost is given up."""
    estimates_noise: bool = True
    least_share: float = 0.0
    """Of the cost: a step that gains less is the last."""
    tests_last_step: bool = True
    """Whether it is linearised after `max_iterations`, for `converged` and the history."""
    on_step: Callable[[], None] = field(default=lambda: None)


@dataclass(frozen=True, eq=False)
class Solution:
    problem: Problem
    """With the noise that the residuals last showed."""
    point: Point
    history: Sequence[tuple[float, float]]
    """The RMS and scatter of the first kind of data, at the start and after each iteration."""
    converged: bool
    damping: float

    @property
    def iterations(self) -> int:
        return len(self.history) - 1


class _Objective:
    """The cost with its damping and barriers, and its quadratic about a point."""

    def __init__(self, problem: Problem, point: Point, schedule: Schedule, level: float) -> None:
        unknowns = problem.unknowns
        self.problem, self.point, self.normal = problem, point, problem.linearise(point)
        # It falls in steps, so that the objective keeps its meaning at the end.
        now = max(self.normal.mean_square, _EXACT)
        self.level = level if 0.9 * level < now < level / 0.9 else now
        self._centre = unknowns.start if schedule.centre is None else schedule.centre
        self._pull = schedule.firmness * self.level * unknowns.damping
        self._curvature = unknowns.prior_precision + np.diag(self._pull)
        self._push = unknowns.prior_precision @ (unknowns.prior_mean - point.values)
        self._push += self._pull * (self._centre - point.values)
        rows = [each for barrier in problem.barriers for each in barrier.linearise(point)]
        walls = NormalEquations.of(rows, unknowns)
        self._walls = self.level * walls.shared
        self.downhill = self.normal.for_a_step.downhill + self._push + self.level * walls.downhill
        self.cost = self(point)

    def __call__(self, point: Point) -> float:
        if np.isinf(point.cost):
            return np.inf
        walls = sum(barrier.cost(point) for barrier in self.problem.barriers)
        pull = self._pull @ (point.values - self._centre) ** 2 / 2
        return float(point.cost + pull + self.level * walls)

    def hessian(self, damping: float = 0.0, holds_events: bool = False) -> Floats:
        data = self.normal.shared if holds_events else self.normal.for_a_step.hessian
        total = data + self._curvature
        return np.asarray(total + damping * np.diag(np.diag(total)) + self._walls)

    def step(self, damping: float = 0.0, holds_events: bool = False) -> Floats:
        unknowns, values = self.problem.unknowns, self.point.values
        at_bounds = values <= unknowns.lower, values >= unknowns.upper
        hessian = self.hessian(damping, holds_events)
        return bounded_step(hessian, self.downhill, *at_bounds, unknowns.scale)

    def combined(self, alternations: list[Floats], damping: float) -> Floats:
        """The best mixture of the last steps that were found with the events held.

        Alone those creep along the trade-off between the model and the events. Mixed, they are
        the method of conjugate gradients.
        """
        scale, latest = self.problem.unknowns.scale, alternations[-1]
        steps = np.array(alternations[-len(scale) :]) * (latest != 0) / scale
        steps /= np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300
        basis = np.linalg.qr(steps[::-1].T)[0] * (scale * (latest != 0))[:, None]
        inverse = invert_scaled(basis.T @ self.hessian(damping) @ basis, np.ones(basis.shape[1]))
        return np.asarray(basis @ inverse @ basis.T @ self.downhill)

    def moved(self, step: Floats, keeps_rays: bool = False) -> Point:
        unknowns, values = self.problem.unknowns, self.point.values
        step = np.clip(values + step, unknowns.lower, unknowns.upper) - values
        shift = self.normal.for_a_step.follow @ step
        return self.problem.at(values + step, self.point.local - shift, keeps_rays)

    def search_along(self, step: Floats, keeps_rays: bool) -> tuple[float, Point | None]:
        # However confident the linear problem is, no unknown leaps by more than its scale.
        step = step / np.abs(step / self.problem.unknowns.scale).max(initial=1)
        slope = -float(step @ self.downhill)
        return line_search(
            lambda length: self.moved(length * step, keeps_rays), self, self.cost, slope
        )


def minimise(problem: Problem, point: Point, schedule: Schedule | None = None) -> Solution:
    """The nearest minimum. It has converged when a full step would move it by under one sigma."""
    schedule = schedule or Schedule()
    damping, level, small_gains, is_last = schedule.damping, np.inf, 0, False
    history: list[tuple[float, float]] = []
    alternations: list[Floats] = []
    while True:
        if schedule.estimates_noise:
            problem, point = problem.with_noise_at(point, _NOISE_SLACK)
        here = _Objective(problem, point, schedule, level)
        level, residual = here.level, here.normal.rows[0].residual
        history.append((rms(residual), scatter(residual)))
        full_step = here.step()
        promise = float(full_step @ here.downhill) / 2 / level
        negligible = schedule.tolerance * (1 + len(residual) / _ROWS_FOR_A_KINK)
        is_spent = len(history) > schedule.max_iterations
        if promise < min(negligible, _WITHIN_ERROR) and not is_spent:
            last = here.moved(full_step) if promise > schedule.tolerance else point
            return Solution(problem, min(point, last, key=here), history, True, damping)

        there = None
        ends_untested = len(history) == schedule.max_iterations and not schedule.tests_last_step
        is_hopeless = point.cost - 3 * promise * level > schedule.ceiling
        if not (is_spent or is_hopeless or is_last or small_gains >= 2):
            if schedule.alternates and here.normal.cross.any():
                alternations.append(here.step(holds_events=True))
            there, damping = _step(here, damping, alternations, keeps_rays=not ends_untested)
        if there is None:
            # At a kink the gradient never vanishes, and the step must stay within the ellipsoid.
            allowed = _WITHIN_ERROR * (1 if is_spent else len(full_step) + 1)
            return Solution(problem, point, history, promise < allowed, damping)
        if ends_untested:
            return Solution(problem, there, history, False, damping)
        gain = here.cost - here(there)
        is_small = gain < (_CREEPING + 10 * negligible) * level and gain < promise * level / 4
        is_mixing = 0 < len(alternations) < len(full_step)
        small_gains = small_gains + 1 if is_small and not is_mixing else 0
        is_last, point = gain < schedule.least_share * here.cost, there
        schedule.on_step()


def _step(
    here: _Objective, damping: float, alternations: list[Floats], keeps_rays: bool
) -> tuple[Point | None, float]:
    """A lower point, and the next lambda. That rises each time that the search finds none."""
    for _ in range(_MAX_RETRIES):
        step = here.combined(alternations, damping) if alternations else here.step(damping)
        length, there = here.search_along(step, keeps_rays)
        if length > 0.6:
            damping = max(damping / 10, 1e-12)
        else:
            damping = min(max(damping * (4 if length else 30), 1e-5 if length else 1e-2), 1e3)
        if there is not None or step @ here.downhill < _WITHIN_ERROR * here.level:
            break
    return there, damping


def line_search(
    attempt: Callable[[float], Trial],
    cost_of: Callable[[Trial], float],
    cost: float,
    slope: float,
    longest: float = 4.0,
) -> tuple[float, Trial | None]:
    """The best length found and its trial, which is None if nothing lowered the cost.

    A parabola through the cost and slope at zero and the cost at the last trial gives the next
    length (Yu Eq. 3.3). A trial that cannot exist has an infinite cost, and the step then shrinks.
    """
    length, best_length, best, least = 1.0, 0.0, None, cost
    for _ in range(_MAX_TRIALS):
        trial, had_one = attempt(length), best is not None
        if (found := cost_of(trial)) < least:
            best_length, best, least = length, trial, found
        bend = (found - cost - slope * length) / length**2
        vertex = -slope / (2 * bend) if bend > 0 else longest
        if had_one or (best is not None and abs(vertex - length) < 0.3 * length):
            break
        if best is not None:
            length = min(vertex, longest)
        elif found == np.inf:
            length *= 0.4
        elif (length := max(vertex, 0.2 * length)) < 0.02:
            break
    return best_length, best

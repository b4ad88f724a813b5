"""The misfit along the trade-off between the model and the events' common depth.

Close to an interface, an event's times change with depth quite unlike those of its neighbours.
That dents the valley's floor. A dent can stop a descent, and its curvature, which the linearised
errors measure, says nothing of how far the valley runs.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from pyanray._types import Floats
from pyanray.inversion._gauss_newton import Point, Solver
from pyanray.inversion._normal import NormalEquations, invert_scaled

Found = TypeVar("Found")

_FIRST_STRIDE = 3.0  # linearised sigmas: where those are right, one stride each way is enough
_MAX_STRIDES = 12
_MAX_WALKS = 3
_STIFF = 1e4  # times the valley's own curvature, which holds a point's place along it

# Changes in cost, in units of the residuals' variance.
_LOWER = 0.02
_FLAT = 1.0
_TWO_SIGMAS = 2.0
_OUT_OF_REACH = 3.5

_TOO_NARROW = 1.3  # an error bar that is short by a smaller factor is left alone


@dataclass(frozen=True, eq=False)
class Valley:
    here: Point
    floor: list[Point]
    """The best fits at other common depths."""
    deepening: Floats
    """The derivative of the events' common depth by the shared unknowns."""
    level: float
    """The variance of the residuals, in sigmas squared."""

    @classmethod
    def of(cls, solver: Solver) -> Self | None:
        """Around the solver's point. None if there is no interface, or no trade-off."""
        moves, unknowns, misfit = solver.events.moves, solver.unknowns, solver.misfit()
        if len(unknowns.model) == 1 or not moves.any():
            return None
        fit = misfit.at(solver.positions, unknowns.parameters)
        level = float(np.mean(fit.weight * fit.residual**2))
        inflation = max(level, 1.0)
        free = np.repeat(moves[:, None], 3, axis=1)
        reduced = NormalEquations.of(misfit, fit, unknowns, free).reduce()
        pulls = unknowns.prior_precision + np.diag(unknowns.anchor_weight)
        deepening = -np.median(reduced.follow[moves, 2], axis=0)
        way = invert_scaled(reduced.hessian / inflation + pulls, unknowns.plausible) @ deepening
        if not (variance := float(deepening @ way)) > 0:
            return None

        here = Point(solver.values, solver.positions, solver.cost(fit))
        step = _FIRST_STRIDE * way / variance**0.5
        stiffness = _STIFF * inflation / variance * np.outer(deepening, deepening)
        floor = [
            point
            for first in (step, -step)
            for point in _walk(solver, here, first, -reduced.follow @ first, stiffness, inflation)
        ]
        return cls(here, floor, deepening, level)

    @property
    def lower_point(self) -> Point | None:
        best = min([self.here, *self.floor], key=lambda point: point.cost)
        return best if best.cost < self.here.cost - _LOWER * self.level else None

    def missing_error(self, covariance: Floats) -> tuple[Floats, Floats] | None:
        """One more sigma of the unknowns and of the hypocentres, if the covariance needs it.

        With it, no point of the floor is more sigmas away than its misfit says, or than two.
        """
        here, variance = self.here, self.deepening @ covariance @ self.deepening
        worst, missing = _TOO_NARROW, None
        for point in self.floor:
            sigmas = np.sqrt(2 * max((point.cost - here.cost) / max(self.level, 1), _TWO_SIGMAS))
            step, shift = point.values - here.values, point.positions - here.positions
            if (factor := abs(self.deepening @ step) / sigmas / np.sqrt(variance)) > worst:
                share = np.sqrt(1 - factor**-2) / sigmas
                worst, missing = factor, (share * step, share * shift)
        return missing


def explore(solver: Solver, descend: Callable[[], Found]) -> tuple[Found, Valley | None]:
    """Descends, and again from any lower point of the valley that it ends in."""
    for walks_left in reversed(range(_MAX_WALKS)):
        found, valley = descend(), Valley.of(solver)
        lower = valley.lower_point if valley else None
        if lower is None or not walks_left or solver.is_spent:
            break
        solver.values, solver.positions = lower.values, lower.positions
        solver.record()
    return found, valley


def _walk(
    solver: Solver, last: Point, step: Floats, shift: Floats, stiffness: Floats, inflation: float
) -> Iterator[Point]:
    """Points of the floor in one direction, until it has clearly risen."""
    moves, ceiling = solver.events.moves, last.cost + _OUT_OF_REACH * inflation
    for _ in range(_MAX_STRIDES):
        # All go down together, or one that an interface has caught would stay behind.
        shift[moves, 2] = np.median(shift[moves, 2])
        length = 1 / np.abs(step / solver.unknowns.plausible).max(initial=1)
        point = solver.across(
            last.values + length * step, last.positions + length * shift, stiffness
        )
        if point is None:
            return
        yield point
        if not point.cost < ceiling or np.array_equal(point.values, last.values):
            return
        growth = 1.4 if abs(point.cost - last.cost) < _FLAT * inflation else 1.0
        step = growth * (point.values - last.values)
        shift = growth * (point.positions - last.positions)
        last = point

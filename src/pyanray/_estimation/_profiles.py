"""Profile likelihoods: the best fit at each value of one unknown.

Linearised errors measure the curvature at the minimum, and say nothing of how far a valley runs.
It may level off beyond a kink, or the minimum may be a mere dent in its floor. So the unknowns that
are fixed least are each walked both ways, until the cost has clearly risen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyanray._estimation._linear import NormalEquations
from pyanray._estimation._optimise import Schedule, minimise
from pyanray._estimation._problem import Point, Problem
from pyanray._types import Bools, Floats, Ints

_FIRST_STRIDE = 4.6  # linearised sigmas: where those are right, one stride each way is enough
_MAX_STRIDES = 12
_END, _FLAT = 9.5, 1.5  # in cost above the minimum; a Gaussian has 10.6 at the first stride
_AS_FORESEEN = 0.9, 1.32  # of a Gaussian's rise: a last stride within these needs no refit
_TAIL = 3.0, 3.9, 4.4  # sigmas: where the tail begins, and between which it ceases to count
_SHORTER = (1, 0.3, 0.1, 0.03)  # shares of a stride, until the model can exist
_STALL = 0.05  # of a stride: a walk that gets no further is at the edge of what can exist
_SAME_DIRECTION = 0.95  # a correlation
_PARTS = 24  # into which each stride is cut, to integrate


@dataclass(frozen=True, eq=False)
class Profile:
    place: int
    """Of its unknown."""
    points: list[Point]
    """In order of that unknown. One of them is the minimum."""
    minimum: Point

    def mixture(self) -> Floats:
        """The mean of w w', under the profile's density, where w interpolates among the points."""
        weights, away, sigmas = self._interpolated()
        return np.asarray(weights.T * _probabilities(away, sigmas) @ weights)

    def second_moment(self) -> float:
        """Of its unknown, about the minimum."""
        _, away, sigmas = self._interpolated()
        return float(_probabilities(away, sigmas) @ away**2)

    def squared_error(self) -> float:
        """The second moment, or more if a tail calls for it.

        An error bar is symmetric, and a profile may be lopsided. So a value that the data reject
        at three or four sigmas must not lie more error bars away than that. A profile that was
        left at the unknown's scale, before it had risen, is taken to go on as it came.
        """
        _, away, sigmas = self._interpolated()
        is_open = np.abs(away) >= self.minimum.unknowns.scale[self.place]
        reach = np.abs(away) / np.maximum(sigmas, np.where(is_open, 1.0, _TAIL[0]))
        tail = reach * np.interp(sigmas, _TAIL[1:], [1, 0])
        return max(self.second_moment(), float(tail.max()) ** 2)

    def _interpolated(self) -> tuple[Floats, Floats, Floats]:
        """At many places: the weights of the points, the distance from the minimum, and the sigmas
        that the cost stands for. Those are taken as linear, which is exact for a Gaussian."""
        away = [point.values[self.place] - self.minimum.values[self.place] for point in self.points]
        rise = np.array([point.cost - self.minimum.cost for point in self.points])
        fine = np.linspace(0, len(away) - 1, _PARTS * len(away))
        weights = np.maximum(1 - np.abs(fine[:, None] - np.arange(len(away))), 0)
        return weights, weights @ away, weights @ np.sqrt(2 * np.maximum(rise, 0))


def _probabilities(away: Floats, sigmas: Floats) -> Floats:
    density = np.exp(-(sigmas**2) / 2) * np.gradient(away)
    return np.asarray(density / max(density.sum(), 1e-300))


def weakest_profiles(
    problem: Problem,
    minimum: Point,
    normal: NormalEquations,
    places: Ints,
    most: int,
    thorough: int = 0,
) -> Iterator[Profile]:
    """Of those unknowns whose errors are the largest share of their scales.

    One that the data leave open needs none, and nor does one that moves with an earlier one. The
    first few are `thorough`: they take nothing from the linearisation on trust.
    """
    unknowns, follow = problem.unknowns, normal.for_errors.follow
    covariance = problem.damped_covariance(normal)
    sigma = np.sqrt(np.diag(covariance))
    is_open, share = sigma >= unknowns.scale / 2, (sigma / unknowns.scale)[places]
    waiting = [int(i) for i in places[np.argsort(-share)] if sigma[i] > 0 and not is_open[i]]
    for number in range(most):
        if not waiting:
            return
        place = waiting[0]
        step = covariance[place] / sigma[place]
        waiting = [each for each in waiting if abs(step[each]) < _SAME_DIRECTION * sigma[each]]
        walk = _Walk(problem, minimum, place, is_open, is_thorough=number < thorough)
        down, up = (
            walk.points(first, -follow @ first) for first in _FIRST_STRIDE * np.outer([-1, 1], step)
        )
        points = sorted([*down, minimum, *up], key=lambda point: point.values[place])
        yield Profile(place, points, minimum)


@dataclass(frozen=True, eq=False)
class _Walk:
    problem: Problem
    minimum: Point
    place: int
    is_open: Bools
    """The unknowns that the data leave open. Their drift is no trend to be continued."""
    is_thorough: bool

    def points(self, step: Floats, shift: Floats) -> Iterator[Point]:
        """One way, until the cost has risen, or the unknown has moved by its whole scale."""
        last, scale, place = self.minimum, self.problem.unknowns.scale, self.place
        for _ in range(_MAX_STRIDES):
            length = 1 / np.abs(2 * step / scale).max(initial=1)
            if (point := self._stride(last, length * step, length * shift)) is None:
                return
            yield point
            rise, moved = point.cost - self.minimum.cost, point.values - self.minimum.values
            if last is self.minimum and rise < _END and self.is_thorough:  # where does it bend?
                yield from filter(
                    None, [self._stride(last, moved / 2, (point.local - last.local) / 2)]
                )
            advance = point.values[place] - last.values[place]
            is_stalled = abs(advance) < _STALL * abs(length * step[place])
            if rise > _END or abs(moved[place]) >= scale[place] or is_stalled:
                return
            growth = 2.0 if point.cost - last.cost < _FLAT else 0.7
            step, shift = growth * (point.values - last.values), growth * (point.local - last.local)
            step[self.is_open], last = 0, point

    def _stride(self, last: Point, step: Floats, shift: Floats) -> Point | None:
        """The best fit with the unknown at its new value. None at a bound, or if none can exist."""
        problem, place = self.problem, self.place
        trials = (problem.at(last.values + s * step, last.local + s * shift) for s in _SHORTER)
        point = next((each for each in trials if np.isfinite(each.cost)), last)
        if point.values[place] == last.values[place]:
            return None
        point = self._freed(last, point)
        least, most = np.multiply(_AS_FORESEEN, self._gaussian_rise(last, point))
        if max(least, _END) <= point.cost - self.minimum.cost <= most and not self.is_thorough:
            return point
        schedule = Schedule(
            max_iterations=6 if self.is_thorough else 1,
            damping=1e-6,
            tolerance=0.05,
            centre=self.minimum.values,
            ceiling=np.inf if self.is_thorough else self.minimum.cost + _END,
            estimates_noise=False,
            tests_last_step=False,
        )
        found = minimise(problem.holding(place, point.values), point, schedule).point
        if self.is_thorough and found is not point:
            found = self._freed(last, found)
        return replace(min(point, found, key=lambda each: each.cost), rays=None)

    def _gaussian_rise(self, last: Point, point: Point) -> float:
        """At the point, by the linearisation at first, and then by the last stride."""
        if last is self.minimum:
            return _FIRST_STRIDE**2 / 2
        before, now = ((each.values - self.minimum.values)[self.place] for each in (last, point))
        return float((last.cost - self.minimum.cost) * (now / before) ** 2)

    def _freed(self, last: Point, point: Point) -> Point:
        """An event that bears much of the rise may be caught at a kink that others have left."""
        if (events := self.problem.events) is None:
            return point
        share = 0.05 if self.is_thorough else 0.25
        resists = point.fits.cost - last.fits.cost > share * max(point.cost - last.cost, _FLAT)
        if not resists.any():
            return point
        return self.problem.with_fits(point, events.search(point, point.fits, resists))

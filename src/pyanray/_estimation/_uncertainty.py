"""The one account of errors.

With A the reduced Hessian of the data and the priors, the covariance is the sandwich A⁻¹ B A⁻¹,
where B is the covariance of the gradient. If the rows are independent and as noisy as their weights
say, B is A. Each way in which they are not adds to it: events that are noisier than the rest,
nuisance unknowns that groups of rows share, and clusters of rows that pull together. What lies
beyond the linearisation, along a profile or at a rival minimum, is then added by its probability.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._estimation._blocks import Unknowns
from pyanray._estimation._linear import (
    NormalEquations,
    Reduced,
    event_sums,
    group_sums,
    invert_scaled,
    jacobian_batches,
)
from pyanray._estimation._noise import beyond_chance, garrote
from pyanray._estimation._problem import Point, Problem
from pyanray._estimation._profiles import Profile
from pyanray._estimation._terms import Rows, SharedError
from pyanray._types import Floats, Ints

_PROFILE_PRECISION = 0.15  # of a variance, from a few strides that are roughly refitted


@dataclass(frozen=True, eq=False)
class Uncertainty:
    normal: NormalEquations
    parts: Mapping[str, Floats]
    """The covariance of the shared unknowns, by cause: `noise`, the name of each shared error,
    `clusters`, `profiles` and `rivals`."""
    shared_sigmas: Mapping[str, float]
    """Of the shared errors whose size was estimated."""
    resolution: Floats
    event_blur: Floats
    """What all this adds to each event's own covariance."""

    @classmethod
    def of(cls, problem: Problem, point: Point) -> Self:
        unknowns, normal = problem.unknowns, problem.linearise(point)
        reduced = normal.for_errors
        inverse = invert_scaled(reduced.hessian + unknowns.prior_precision, unknowns.scale)
        parts, sigmas = {"noise": inverse}, {}
        own = np.zeros((len(reduced.follow), 3, 3))
        for rows in normal.rows:
            pulls = _Pulls(rows, unknowns, reduced, inverse)
            parts["noise"] = parts["noise"] + pulls.of_noisy_events
            for error, shifts in zip(rows.shared_errors, pulls.of_shared_errors, strict=True):
                sigma = error.sigma
                if sigma is None:
                    sigma = sigmas[error.name] = _shared_sigma(rows, error.group)
                shifts = shifts * np.reshape(sigma, (-1, 1))
                parts[error.name] = shifts.T @ shifts
                if error.is_per_event:
                    own += _own_blur(rows, error, reduced, shifts)
            if rows.clusters is not None:
                beyond = pulls.of_clusters(np.asarray(sum(parts.values())))
                parts["clusters"] = parts.get("clusters", 0) + beyond
        held = unknowns.prior_precision + np.diag(unknowns.damping)
        resolution = invert_scaled(reduced.hessian + held, unknowns.scale) @ reduced.hessian
        inherited = reduced.follow @ sum(parts.values()) @ reduced.follow.swapaxes(1, 2)
        return cls(normal, parts, sigmas, resolution, own + inherited)

    @property
    def covariance(self) -> Floats:
        return np.asarray(sum(self.parts.values()))

    @property
    def sigma(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def share_of(self, cause: str) -> Floats:
        """In each unknown's variance."""
        return np.diag(self.parts.get(cause, 0 * self.resolution)) / np.diag(self.covariance)

    def with_profiles(
        self,
        profiles: Iterable[Profile],
        variance_of: Callable[[Profile], float],
        is_better: Callable[[Point], bool],
    ) -> tuple[Self, Point | None]:
        """Widened by each in turn, unless one finds a better fit, from which to resume."""
        widened = self
        for profile in profiles:
            if better := list(filter(is_better, profile.points)):
                return widened, min(better, key=lambda point: point.cost)
            widened = widened.with_profile(profile, variance_of(profile))
        return widened, None

    def with_profile(self, profile: Profile, variance: float) -> Self:
        """Widened by as much as the linearisation falls short of the profile's `variance`.

        A valley that gives way more easily to the noise does so to every other cause of error too
        (Chandler and Bate 2007).
        """
        mixture, place = profile.mixture(), profile.place
        steps = np.array([p.values[place] - profile.minimum.values[place] for p in profile.points])
        total = self.covariance[place, place]
        linear = total - self.parts.get("profiles", 0 * self.resolution)[place, place]
        ratio = variance / self.normal.rows[0].flattening / self.parts["noise"][place, place]
        wanted = linear * (1 + float(garrote(ratio - 1, _PROFILE_PRECISION)))
        missing = max(wanted - total, 0) / max(steps @ mixture @ steps, 1e-300)
        return self._widened("profiles", profile.minimum, profile.points, missing * mixture)

    def with_rivals(self, best: Point, rivals: Sequence[Point], probability: Floats) -> Self:
        return self._widened("rivals", best, rivals, np.diag(probability))

    def _widened(self, cause: str, origin: Point, points: Sequence[Point], mixture: Floats) -> Self:
        if not mixture.any():
            return self
        steps = np.array([origin.unknowns.difference(p.values, origin.values) for p in points])
        shifts = np.stack([point.local - origin.local for point in points], axis=-1)
        return replace(
            self,
            parts={**self.parts, cause: self.parts.get(cause, 0) + steps.T @ mixture @ steps},
            event_blur=self.event_blur + shifts @ mixture @ shifts.swapaxes(1, 2),
        )


def event_errors(normal: NormalEquations, covariance: Floats) -> Floats:
    """`Uncertainty.event_blur`, for events that took no part in fitting the shared unknowns."""
    reduced = normal.for_errors
    blur: Floats = reduced.follow @ covariance @ reduced.follow.swapaxes(1, 2)
    for rows in normal.rows:
        for error in rows.shared_errors:
            if error.is_per_event:
                blur += _own_blur(rows, error, reduced, np.zeros((len(blur), len(covariance))))
    return blur


class _Pulls:
    """How far the solution moves for a change in each row, summed in the ways that are needed."""

    def __init__(self, rows: Rows, unknowns: Unknowns, reduced: Reduced, inverse: Floats) -> None:
        def zeros(group: Ints | None) -> Floats:
            return np.zeros((0 if group is None else int(group.max()) + 1, len(unknowns)))

        self.of_noisy_events = np.zeros_like(inverse)
        self.of_shared_errors = [zeros(error.group) for error in rows.shared_errors]
        self._by_cluster, self._expected = zeros(rows.clusters), zeros(rows.clusters)
        for some, jacobian in _reduced_batches(rows, unknowns, reduced):
            pull, weight = jacobian @ inverse, rows.weight[some]
            for error, total in zip(rows.shared_errors, self.of_shared_errors, strict=True):
                total += group_sums(error.group[some], weight, len(total)) @ pull
            if rows.clusters is not None:
                cluster, n = rows.clusters[some], len(self._expected)
                influence = rows.flattening * weight * rows.residual[some]
                self._by_cluster += group_sums(cluster, influence, n) @ pull
                self._expected += group_sums(cluster, weight, n) @ pull**2
            if rows.excess_variance is not None and rows.event is not None:
                excess = rows.excess_variance[rows.event[some]] * weight
                pull = pull[excess > 0]
                self.of_noisy_events += pull.T * excess[excess > 0] @ pull

    def of_clusters(self, covariance: Floats) -> Floats:
        """The scatter of the clusters' summed pulls (Liang and Zeger 1986), as far as it is real.

        A few clusters may hold most of what is known of an unknown, so each unknown has its own
        degrees of freedom. They are halved, since the worst of many unknowns decides.
        """
        seen = self._by_cluster.T @ self._by_cluster
        shares = self._expected / (self._expected.sum(axis=0) + 1e-300)
        freedom = 0.5 / np.maximum((shares**2).sum(axis=0), 1 / len(shares))
        ratio = np.diag(seen) / np.diag(covariance)
        real = beyond_chance(ratio, freedom) / np.maximum(ratio, 1)
        return np.asarray(real.max(initial=0) * seen)


def _reduced_batches(
    rows: Rows, unknowns: Unknowns, reduced: Reduced
) -> Iterator[tuple[slice, Floats]]:
    """Derivatives by the shared unknowns, with the events following them."""
    if not rows.shared_errors and rows.clusters is None and rows.excess_variance is None:
        return
    for some, jacobian in jacobian_batches(rows, unknowns):
        if rows.by_event is not None:
            owners, sums = event_sums(rows, some)
            jacobian -= sums.T @ reduced.follow[owners].reshape(sums.shape[0], len(unknowns))
        yield some, jacobian


def _own_blur(rows: Rows, error: SharedError, reduced: Reduced, shifts: Floats) -> Floats:
    """An event's own error moves it directly, and again through the shared unknowns."""
    assert rows.by_event is not None
    assert error.sigma is not None
    pull = group_sums(error.group, rows.by_event, len(shifts)) @ rows.weight
    drift = reduced.event_inverse @ (pull.reshape(-1, 3, 1) * np.reshape(error.sigma, (-1, 1, 1)))
    both = drift @ (reduced.follow @ shifts[:, :, None]).swapaxes(1, 2)
    return np.asarray(drift @ drift.swapaxes(1, 2) - both - both.swapaxes(1, 2))


def _shared_sigma(rows: Rows, group: Ints) -> float:
    """By a one-way analysis of variance of the residuals.

    The events' own unknowns take the same share of the freedom between the groups as within them.
    """
    weight, n_rows = np.bincount(group, rows.weight), int(np.count_nonzero(rows.weight))
    n_groups, left = int((weight > 0).sum()), 1 - rows.absorbed / max(n_rows, 1)
    mean = np.bincount(group, rows.weight * rows.residual) / np.maximum(weight, 1e-300)
    if (spare := left * (n_rows - n_groups)) < 1:
        return 0.0
    between = float(weight @ mean**2) / (left * n_groups)
    within = float(rows.weight @ (rows.residual - mean[group]) ** 2) / spare
    # The errors allow for the noise that the weights state, even if the data are better.
    noise = max(within, rows.flattening**-2)
    excess = beyond_chance(between / noise, 1 / (1 / (left * n_groups) + 1 / spare))
    return float(np.sqrt(excess * noise * n_groups / weight.sum()))

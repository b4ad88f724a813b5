"""How well a model and a set of hypocentres explain the picks, and how that would change."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.location import _cusps
from pyanray.location._blocks import invert_blocks as invert_blocks
from pyanray.location._blocks import normal_blocks, quadratic
from pyanray.location._forward import PICK_KINDS, Arrivals, Forward
from pyanray.location._losses import Loss, variance_factor
from pyanray.location._origin_time import OriginTimes
from pyanray.location._side import Side
from pyanray.models import Parameters
from pyanray.survey import Picks, Project

# What a pick with no ray costs, in sigmas: no event should hide in a shadow from its residuals.
_SHADOW_TOLL = 30.0

_PICKS_AT_ONCE = 100_000
_PER_PICK = 9  # of a fit's fields


@dataclass(frozen=True, eq=False)
class Fit:
    """A misfit at given hypocentres. Arrays have an entry for each pick, then for each source."""

    residual: Floats
    """Observed minus predicted, in seconds."""
    azimuth_residual: Floats
    """In radians; NaN where there is no azimuth."""
    weight: Floats
    """One over the variance, as the loss has it."""
    t0: Floats
    share: Floats
    """Of the pick in its origin time."""
    kind: Ints
    by_position: Floats
    """Derivatives of the predicted pick, its origin time included."""
    by_model: Floats
    """Derivatives of the travel time alone."""
    slowness: Floats
    """At the source."""

    positions: Floats
    cost: Floats
    """Half of chi-squared, with priors; infinite if half of the picks have no ray."""
    hessian: Floats
    """Gauss-Newton's, by position."""
    descent: Floats
    """Minus the gradient by position."""

    @property
    def gain(self) -> Floats:
        """In cost, that a full step of each source promises."""
        inverse = invert_blocks(self.hessian)
        return np.asarray(np.einsum("si,sij,sj->s", self.descent, inverse, self.descent) / 2)

    def put(self, sources: Ints, rows: Ints, other: "Fit") -> None:
        """Overwrites some sources, whose picks are in those rows."""
        for i, field in enumerate(fields(self)):
            if (values := getattr(self, field.name)).flags.writeable:
                values[rows if i < _PER_PICK else sources] = getattr(other, field.name)


@dataclass(frozen=True, eq=False)
class Misfit:
    forward: Forward
    receivers: Floats
    picks: Picks
    strategy: str
    loss: Loss
    corrections: Floats
    """Station terms, by channel."""
    prior_depth: Floats
    depth_weight: Floats
    """One over the variance of each source's prior depth; 0 for none."""
    leniency: float = 1.0
    """How many times their sigma the picks scatter: a residual must beat that to be suspect."""
    matches_cusps: bool = True
    azimuth_period: float = 2 * np.pi
    """Half a turn where an azimuth may as well point away from the source."""
    side: Side | None = None

    @classmethod
    def of(cls, project: Project, threads: int | None) -> Self:
        survey, settings = project.survey, project.pick_settings
        depth = survey.positions[:, 2]
        depth_sigma = project.inversion.depth_sigma or np.inf
        side = Side.of(project)
        return cls(
            Forward(project.model, settings.arrivals, threads),
            survey.receivers,
            survey.picks,
            settings.t0,
            Loss.of(settings),
            survey.corrections,
            prior_depth=np.nan_to_num(depth),
            depth_weight=~np.isnan(depth) / depth_sigma**2,
            azimuth_period=np.pi * (1 if settings.ambiguous_azimuths or side else 2),
            side=side,
        )

    @cached_property
    def origin(self) -> OriginTimes:
        return OriginTimes.of(self.picks, self.strategy)

    def take(self, sources: Ints) -> Self:
        """The misfit of the given sources alone, which may repeat."""
        return replace(
            self,
            picks=self.picks.take(sources),
            prior_depth=self.prior_depth[sources],
            depth_weight=self.depth_weight[sources],
        )

    def at(self, positions: Floats, parameters: Parameters | None = None) -> Fit:
        picks = self.picks
        found = self.forward.trace(positions, self.receivers, picks.pairs, picks.phase, parameters)
        residual, t0, share, cost, has_no_ray = self._compare(positions, found, parameters)
        weight = self.loss.weight(residual / picks.sigma) / picks.sigma**2
        weight[has_no_ray] *= 1e-30
        by_position = self.origin.centred(-found.source_slowness, share)
        hessian, descent = normal_blocks(picks, by_position, weight, residual)
        turn = self._turns(positions)
        if picks.has_azimuths:
            self._add_azimuths(positions, turn, hessian, descent)
        hessian[:, 2, 2] += self.depth_weight
        descent[:, 2] -= self.depth_weight * (positions[:, 2] - self.prior_depth)
        return Fit(
            *(residual, turn, weight, t0, share, found.kind, by_position, found.derivatives),
            found.source_slowness,
            *(positions.copy(), cost + self._other_costs(positions, turn), hessian, descent),
        )

    def nudged(self, fit: Fit, step: Floats) -> Fit:
        """The fit after a step so small that the times are linear in it."""
        each = np.repeat(step.T, self.picks.counts, axis=1)
        later, sooner = (
            sum(j[:, i] * each[i] for i in range(3)) for j in (fit.by_position, fit.slowness)
        )
        positions = fit.positions + step
        gain = (
            np.einsum("si,si->s", fit.descent, step)
            - quadratic(step[:, None], fit.hessian)[:, 0] / 2
        )
        return replace(
            fit,
            residual=fit.residual - later * (fit.kind > 0),
            azimuth_residual=self._turns(positions),
            t0=fit.t0 + later + sooner,
            positions=positions,
            cost=np.maximum(fit.cost - gain, 0),
            descent=fit.descent - np.einsum("sij,sj->si", fit.hessian, step),
        )

    def cost_at(self, positions: Floats) -> Floats:
        """Sooner than `at`, and with no other branch tried at a cusp."""
        picks = self.picks
        found = self.forward.trace(
            positions, self.receivers, picks.pairs, picks.phase, vectors=False
        )
        cost = replace(self, matches_cusps=False)._compare(positions, found, None)[3]
        return cost + self._other_costs(positions, self._turns(positions))

    def costs_at(self, points: Floats) -> Floats:
        """At several points for each source, given with shape (source, point, 3)."""
        owners, flat = np.repeat(np.arange(len(points)), points.shape[1]), points.reshape(-1, 3)
        batch, costs = np.cumsum(self.picks.counts[owners]) // _PICKS_AT_ONCE, np.empty(len(owners))
        for rows in np.split(np.arange(len(owners)), np.flatnonzero(np.diff(batch)) + 1):
            costs[rows] = self.take(owners[rows]).cost_at(flat[rows])
        return costs.reshape(points.shape[:2])

    def side_cost(self, positions: Floats) -> Floats:
        """The part of the cost that is the prior on which side of the array an event lies."""
        if self.side is None:
            return np.zeros(positions.shape[:-1])
        return self.side.cost(positions)

    def _compare(
        self, positions: Floats, found: Arrivals, parameters: Parameters | None
    ) -> tuple[Floats, Floats, Floats, Floats, Ints]:
        """Residuals, origin times and shares in them, the cost of the times, and rayless picks."""
        picks, origin = self.picks, self.origin
        has_no_ray = np.flatnonzero(np.isnan(found.time))
        for values in (found.time, found.source_slowness, found.derivatives):
            values[has_no_ray] = 0
        observed = (
            picks.time - self.corrections[picks.channel] if self.corrections.any() else picks.time
        )
        if self.matches_cusps and self.forward.model.may_triplicate:
            lag = observed - found.time
            arguments = (picks, positions, self.receivers, found, lag - origin.median(picks, lag))
            _cusps.match_across_cusps(
                self.forward, *arguments, picks.sigma * self.leniency, parameters
            )
        if has_no_ray.size:
            origin = replace(origin, counts=origin.counts & (found.kind > 0))
        lag = observed - found.time
        t0, share = origin.estimate(picks, lag, self.loss)
        residual = lag - t0
        residual[has_no_ray] = 0

        z = residual / picks.sigma
        at_cusp = np.flatnonzero(found.kind == PICK_KINDS.index("cusp"))
        z[at_cusp] = np.hypot(z[at_cusp], _cusps.THRESHOLD * self.leniency)
        z[has_no_ray] = _SHADOW_TOLL * self.leniency
        cost = picks.by_source(self.loss.cost(z))
        cost[2 * np.bincount(picks.source[has_no_ray], None, len(cost)) >= picks.counts] = np.inf
        return residual, t0, share, cost, has_no_ray

    def _turns(self, positions: Floats) -> Floats:
        """The residuals of the azimuths; NaN where there is none."""
        if not self.picks.has_azimuths:
            return np.broadcast_to(np.nan, len(self.picks))
        turn = self.picks.azimuth - np.arctan2(*self._ways(positions))
        period = self.azimuth_period
        return np.asarray(turn - period * np.rint(turn / period))

    def _ways(self, positions: Floats) -> tuple[Floats, Floats]:
        """East and north, from each pick's receiver to its source."""
        picks = self.picks
        east, north = (
            positions[picks.source, i] - self.receivers[picks.receiver, i] for i in (0, 1)
        )
        return east, north

    def _other_costs(self, positions: Floats, turn: Floats) -> Floats:
        cost = self.depth_weight * (positions[:, 2] - self.prior_depth) ** 2 / 2
        if self.picks.has_azimuths:
            z = np.nan_to_num(turn) / self.picks.azimuth_sigma
            cost += self.picks.by_source(self.loss.cost(z))
        return np.asarray(cost + self.side_cost(positions))

    def _add_azimuths(
        self, positions: Floats, turn: Floats, hessian: Floats, descent: Floats
    ) -> None:
        picks, residual = self.picks, np.nan_to_num(turn)
        east, north = self._ways(positions)
        derivatives = np.stack([north, -east, 0 * east]) / np.maximum(east**2 + north**2, 1e-6)
        weight = ~np.isnan(turn) * self.loss.weight(residual / picks.azimuth_sigma)
        more = normal_blocks(picks, derivatives.T, weight / picks.azimuth_sigma**2, residual)
        hessian += more[0]
        descent += more[1]

    @property
    def takes_t0_from_few(self) -> bool:
        return self.strategy in ("p-only", "first-pick")

    def standard_residuals(self, fit: Fit) -> Floats:
        """In sigmas, and about their own mean: a t0 from few picks shifts all the others."""
        picks = self.picks
        if not self.takes_t0_from_few:
            return fit.residual / picks.sigma
        mean = picks.by_source(fit.weight * fit.residual) / picks.by_source(fit.weight)
        return (fit.residual - np.isnan(picks.t0) * mean[picks.source]) / picks.sigma

    def origin_noise(self, fit: Fit, derivatives: Floats) -> Floats:
        """What one sigma of error in a source's t0 adds to the gradient.

        It vanishes when t0 is the mean of all picks. Otherwise the error of the few that give
        t0 passes to all the rest, and the inverse Hessian alone would be too small.
        """
        pull = self.picks.by_source(derivatives * fit.weight[:, None])
        return pull * self.t0_sigma(fit)[:, None]

    def t0_sigma(self, fit: Fit) -> Floats:
        """The error that the picks' noise gives each origin time, all else being known."""
        return np.sqrt(self.picks.by_source(fit.share**2 / fit.weight))

    def with_wider_azimuths(self, factor: float) -> Self:
        return replace(
            self, picks=replace(self.picks, azimuth_sigma=self.picks.azimuth_sigma * factor)
        )

    def azimuth_scatter(self, positions: Floats) -> Floats:
        """For each source, the sums that `azimuth_factor` takes."""
        z = self._turns(positions) / self.picks.azimuth_sigma
        if not self.picks.has_azimuths:
            return np.zeros((self.picks.n_sources, 4))
        return self.picks.by_source(
            self.loss.scatter_terms(np.nan_to_num(z)) * ~np.isnan(z)[:, None]
        )

    def with_honest_azimuths(self, positions: Floats) -> tuple[Self, float]:
        """Widens the azimuths' sigmas if they scatter more than those say, and by what factor."""
        factor = azimuth_factor(self.azimuth_scatter(positions))
        return self.with_wider_azimuths(factor), factor


def azimuth_factor(scatter: Floats) -> float:
    """How many times their sigma the azimuths scatter, or 1 if less."""
    return float(
        max(variance_factor(scatter.sum(axis=0), int((scatter[:, 0] > 0).sum())), 1) ** 0.5
    )

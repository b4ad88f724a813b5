"""How well a model and a set of hypocentres explain the picks, and how that would change."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pyanray._types import Floats, Ints
from pyanray.location import _cusps
from pyanray.location._forward import PICK_KINDS, Forward
from pyanray.location._losses import Loss
from pyanray.location._origin_time import OriginTimes, remove_origin
from pyanray.models import Parameters
from pyanray.survey import Picks, Project

# What a pick with no ray costs, in sigmas: no event should hide in a shadow from its residuals.
_SHADOW_TOLL = 30.0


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

    @classmethod
    def of(cls, project: Project, threads: int | None) -> Self:
        survey, settings = project.survey, project.pick_settings
        depth = survey.positions[:, 2]
        depth_sigma = project.inversion.depth_sigma or np.inf
        return cls(
            Forward(project.model, settings.arrivals, threads),
            survey.receivers,
            survey.picks,
            settings.t0,
            Loss.of(settings),
            survey.corrections,
            prior_depth=np.nan_to_num(depth),
            depth_weight=~np.isnan(depth) / depth_sigma**2,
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
        picks, loss = self.picks, self.loss
        pairs = np.column_stack([picks.source, picks.receiver])
        found = self.forward.trace(positions, self.receivers, pairs, picks.phase, parameters)
        has_no_ray = np.isnan(found.time)
        for values in (found.time, found.source_slowness, found.derivatives):
            values[has_no_ray] = 0

        observed = picks.time - self.corrections[picks.channel]
        if self.matches_cusps and self.forward.model.may_triplicate:
            lag = observed - found.time
            residual = lag - self.origin.median(picks, lag)
            arguments = (picks, positions, self.receivers, found, residual)
            _cusps.match_across_cusps(
                self.forward, *arguments, picks.sigma * self.leniency, parameters
            )
        origin = replace(self.origin, counts=self.origin.counts & ~has_no_ray)
        t0, share = origin.estimate(picks, observed - found.time, loss)
        residual = np.where(has_no_ray, 0, observed - found.time - t0)
        z = residual / picks.sigma
        weight = loss.weight(z) / picks.sigma**2 * np.where(has_no_ray, 1e-30, 1)
        toll = np.where(found.kind == PICK_KINDS.index("cusp"), _cusps.THRESHOLD * self.leniency, 0)
        toll = np.where(has_no_ray, _SHADOW_TOLL * self.leniency, toll)
        cost = picks.by_source(loss.cost(np.hypot(z, toll)))
        cost[2 * picks.by_source(has_no_ray) >= picks.counts] = np.inf

        by_position = remove_origin(-found.source_slowness, self.origin.group, share)
        hessian, descent = _normal_blocks(picks, by_position, weight, residual)
        turn = self._add_azimuths(positions, cost, hessian, descent)
        sunk = positions[:, 2] - self.prior_depth
        cost += self.depth_weight * sunk**2 / 2
        hessian[:, 2, 2] += self.depth_weight
        descent[:, 2] -= self.depth_weight * sunk
        return Fit(
            *(residual, turn, weight, t0, share, found.kind, by_position, found.derivatives),
            *(positions, cost, hessian, descent),
        )

    def _add_azimuths(
        self, positions: Floats, cost: Floats, hessian: Floats, descent: Floats
    ) -> Floats:
        """Returns their residuals."""
        picks = self.picks
        given = ~np.isnan(picks.azimuth)
        if not given.any():
            return picks.azimuth
        east, north, _ = (positions[picks.source] - self.receivers[picks.receiver]).T
        turn = np.where(given, picks.azimuth - np.arctan2(east, north), 0)
        residual = (turn + np.pi) % (2 * np.pi) - np.pi
        z = residual / picks.azimuth_sigma
        derivatives = np.column_stack([north, -east, 0 * east])
        derivatives /= np.maximum(east**2 + north**2, 1e-6)[:, None]
        weight = given * self.loss.weight(z) / picks.azimuth_sigma**2
        more_hessian, more_descent = _normal_blocks(picks, derivatives, weight, residual)
        cost += picks.by_source(self.loss.cost(z))
        hessian += more_hessian
        descent += more_descent
        return np.where(given, residual, np.nan)

    def with_honest_azimuths(self, positions: Floats) -> tuple[Self, float]:
        """Widens the azimuths' sigmas if they scatter more than those say, and by what factor."""
        picks, given = self.picks, ~np.isnan(self.picks.azimuth)
        if not given.any():
            return self, 1.0
        z = (self.at(positions).azimuth_residual / picks.azimuth_sigma)[given]
        factor = max(self.loss.variance_factor(z, len(np.unique(picks.source[given]))), 1) ** 0.5
        return replace(
            self, picks=replace(picks, azimuth_sigma=picks.azimuth_sigma * factor)
        ), factor


def _normal_blocks(
    picks: Picks, derivatives: Floats, weight: Floats, residual: Floats
) -> tuple[Floats, Floats]:
    weighted = derivatives * weight[:, None]
    hessian = picks.by_source(weighted[:, :, None] * derivatives[:, None, :])
    return hessian, picks.by_source(weighted * residual[:, None])


def invert_blocks(hessian: Floats, damping: Floats | float = 0.0) -> Floats:
    """Inverts 3 by 3 blocks. A direction that a block cannot see gets a huge, finite variance.

    The damping is the same along every axis, so that no step is taken in such a direction.
    """
    size = np.trace(hessian, axis1=1, axis2=2) / 3
    ridge = (damping + 1e-12) * size + 1e-30
    return np.linalg.inv(hessian + ridge[:, None, None] * np.eye(3))

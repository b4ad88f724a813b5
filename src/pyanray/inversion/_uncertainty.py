"""Covariance and resolution, from the reduced normal equations at the solution."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyanray._types import Bools, Floats
from pyanray.inversion._normal import NormalEquations, Reduced, invert_scaled, jacobian_batches
from pyanray.inversion._unknowns import Unknowns
from pyanray.location._blocks import outer
from pyanray.location._events import Events
from pyanray.location._misfit import Fit, Misfit, invert_blocks

# A variance this many times what chance would give is systematic.
_SYSTEMATIC = 4.0


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariance: Floats
    """Of the shared unknowns."""
    resolution: Floats
    event_covariance: Floats
    follow: Floats
    variance_factor: float
    station_scatter: float
    """The size, in seconds, of delays at the receivers that the fit does not model."""
    are_correlated: bool
    """Whether the residuals are, so much that the covariance has been widened."""
    leans_on_depths: Bools
    """For each parameter, whether most of its error is that of the prior depths."""

    @classmethod
    def of(cls, events: Events, misfit: Misfit, fit: Fit, unknowns: Unknowns) -> Self:
        n_unknowns = int(events.n_unknowns.sum()) + len(unknowns)
        variance_factor = misfit.loss.variance_factor(
            events.misfit.standard_residuals(fit), n_unknowns
        )
        inflation = max(variance_factor, 1.0)

        free = np.repeat(events.moves[:, None], 3, axis=1)
        reduced = NormalEquations.of(misfit, fit, unknowns, free).reduce()
        data = reduced.hessian / inflation
        prior = unknowns.prior_precision
        inverse = invert_scaled(data + prior, unknowns.plausible)
        by_origin, by_delay, by_pattern = _shared_errors(events, misfit, fit, unknowns, reduced)
        origin_shift = by_origin @ inverse / inflation**0.5
        covariance = inverse + origin_shift.T @ origin_shift

        # Errors that picks share do not average out. Each is a set of shifts of the solution.
        n_model = len(unknowns.parameters)
        station_scatter = 0.0 if len(unknowns.channels) else _station_scatter(misfit, fit)
        delay_shift = by_delay @ inverse * station_scatter / inflation
        covariance += delay_shift.T @ delay_shift

        # The residuals of a channel may lean one way even after its mean is gone (Liang and Zeger).
        pattern_shift = by_pattern @ inverse / inflation
        excess = (pattern_shift**2).sum(axis=0) / np.diag(covariance)
        are_correlated = bool((excess[:n_model] > _SYSTEMATIC).any())
        covariance += are_correlated * pattern_shift.T @ pattern_shift

        # Starting depths come from one earlier model, so they share an error as large as their own.
        depth_shift = inverse @ (misfit.depth_weight**0.5 @ reduced.follow[:, 2]) / inflation
        covariance += np.outer(depth_shift, depth_shift)
        leans_on_depths = (depth_shift**2 > 0.5 * np.diag(covariance))[:n_model]

        # An event inherits the model's error, and shares with it the error of its own t0.
        own = events.own_covariance(fit) * inflation
        drift = (
            invert_blocks(fit.hessian)
            @ events.misfit.origin_noise(fit, fit.by_position)[:, :, None]
        )
        shared = drift * inflation**0.5 @ (reduced.follow @ origin_shift[:, :, None]).swapaxes(1, 2)
        inherited = reduced.follow @ covariance @ reduced.follow.swapaxes(1, 2)
        event_covariance = own + inherited - shared - shared.swapaxes(1, 2)

        held = np.diag(unknowns.anchor_weight) + prior
        resolution = invert_scaled(data + held, unknowns.plausible) @ data
        parts = (covariance, resolution, event_covariance, reduced.follow)
        return cls(*parts, variance_factor, station_scatter, are_correlated, leans_on_depths)

    def widened(self, step: Floats, shift: Floats) -> Self:
        """By one more error, which moves the shared unknowns and the hypocentres together."""
        return replace(
            self,
            covariance=self.covariance + np.outer(step, step),
            event_covariance=self.event_covariance + outer(shift),
        )


def _shared_errors(
    events: Events, misfit: Misfit, fit: Fit, unknowns: Unknowns, reduced: Reduced
) -> tuple[Floats, Floats, Floats]:
    """Reduced gradients: of one sigma in each t0, of a second on each channel, of its residuals."""
    picks = misfit.picks
    by_origin = np.zeros((picks.n_sources, len(unknowns)))
    by_delay, by_pattern = np.zeros((2, len(misfit.corrections), len(unknowns)))
    for _, rows, jacobian in jacobian_batches(misfit, fit, unknowns):
        follow = reduced.follow[picks.source[rows]]
        jacobian = jacobian - np.einsum("pi,pij->pj", fit.by_position[rows], follow)
        jacobian *= fit.weight[rows, None]
        np.add.at(by_origin, picks.source[rows], jacobian)
        np.add.at(by_delay, picks.channel[rows], jacobian)
        np.add.at(by_pattern, picks.channel[rows], jacobian * fit.residual[rows, None])
    return by_origin * events.misfit.t0_sigma(fit)[:, None], by_delay, by_pattern


def _station_scatter(misfit: Misfit, fit: Fit) -> float:
    """A one-way analysis of variance of the residuals, by channel."""
    _, channel, counts = np.unique(misfit.picks.channel, return_inverse=True, return_counts=True)
    spare = len(channel) - len(counts)
    if spare < len(counts) or len(counts) < 4:
        return 0.0
    weight = np.bincount(channel, fit.weight)
    mean = np.bincount(channel, fit.weight * fit.residual) / weight
    within = fit.weight @ (fit.residual - mean[channel]) ** 2 / spare
    between = weight @ mean**2 / len(counts)
    # Exact data leave smooth residuals, which are systematic but do not matter.
    if between < _SYSTEMATIC * max(float(within), 0.25):
        return 0.0
    return float(np.sqrt((between - within) / weight.mean()))

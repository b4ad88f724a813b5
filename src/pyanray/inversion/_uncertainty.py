"""Covariance and resolution, from the reduced normal equations at the solution."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyanray._types import Floats
from pyanray.inversion._normal import NormalEquations, Reduced, invert_scaled, jacobian_batches
from pyanray.inversion._unknowns import Unknowns
from pyanray.location._events import Events
from pyanray.location._misfit import Fit, Misfit, invert_blocks

# Channels' mean residuals count as real delays when their variance is this many times chance.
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

    @classmethod
    def of(cls, events: Events, misfit: Misfit, fit: Fit, unknowns: Unknowns) -> Self:
        picks = misfit.picks
        n_unknowns = int(events.n_unknowns.sum()) + len(unknowns)
        variance_factor = misfit.loss.variance_factor(fit.residual / picks.sigma, n_unknowns)
        inflation = max(variance_factor, 1.0)

        free = np.repeat(events.moves[:, None], 3, axis=1)
        reduced = NormalEquations.of(misfit, fit, unknowns, free).reduce()
        data = reduced.hessian / inflation
        prior = np.diag(unknowns.prior_weight)
        inverse = invert_scaled(data + prior, unknowns.plausible)
        by_origin, by_channel = _shared_errors(events, misfit, fit, unknowns, reduced)
        origin_shift = by_origin @ inverse / inflation**0.5
        station_scatter = 0.0 if len(unknowns.channels) else _station_scatter(misfit, fit)
        station_shift = by_channel @ inverse * station_scatter / inflation
        covariance = inverse + origin_shift.T @ origin_shift + station_shift.T @ station_shift

        # An event inherits the model's error, and shares with it the error of its own t0.
        own = events.own_covariance(fit) * inflation
        drift = invert_blocks(fit.hessian) @ events.origin_noise(fit, fit.by_position)[:, :, None]
        shared = drift * inflation**0.5 @ (reduced.follow @ origin_shift[:, :, None]).swapaxes(1, 2)
        inherited = reduced.follow @ covariance @ reduced.follow.swapaxes(1, 2)
        event_covariance = own + inherited - shared - shared.swapaxes(1, 2)

        held = np.diag(unknowns.anchor_weight) + prior
        resolution = invert_scaled(data + held, unknowns.plausible) @ data
        parts = (covariance, resolution, event_covariance, reduced.follow)
        return cls(*parts, variance_factor, station_scatter)


def _shared_errors(
    events: Events, misfit: Misfit, fit: Fit, unknowns: Unknowns, reduced: Reduced
) -> tuple[Floats, Floats]:
    """The reduced gradient of one sigma in each source's t0, and of one second on each channel."""
    picks = misfit.picks
    by_origin = np.zeros((picks.n_sources, len(unknowns)))
    by_channel = np.zeros((len(misfit.corrections), len(unknowns)))
    t0_sigma = events.t0_sigma(fit)
    for _, rows, jacobian in jacobian_batches(misfit, fit, unknowns):
        follow = reduced.follow[picks.source[rows]]
        jacobian = jacobian - np.einsum("pi,pij->pj", fit.by_position[rows], follow)
        jacobian *= fit.weight[rows, None]
        np.add.at(by_origin, picks.source[rows], jacobian)
        np.add.at(by_channel, picks.channel[rows], jacobian)
    return by_origin * t0_sigma[:, None], by_channel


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
    if between < _SYSTEMATIC * max(within, 0.25):
        return 0.0
    return float(np.sqrt((between - within) / weight.mean()))
